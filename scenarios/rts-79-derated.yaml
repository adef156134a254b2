name: IEEE Reliability Test System 1979, with derated states
description: >
  As rts-79, but the three largest units may also run at half capacity, as in Allan, Billinton and Abdel-Gawad, 1986.
  The mean times give its shares of time in each state; they, and with them the frequencies, are illustrative.
horizon: 882336 h  # 101 passes of the profile
warmup: 8736 h
replications: 1000
parameters: {peak: 2850, uncertainty: 0%, growth: 0%}
components:
  large-generator:
    parameters: {full: 400, half: 200, between: 1100 h, derated: 100 h, mttr: 100 h}
    capacity: $full
    states: {running: {}, derated: {capacity: $half}, out: {status: failed}}
    transitions:
      - {from: running, to: derated, after: {dist: exponential, mean: $between}}
      - {from: running, to: out, after: {dist: exponential, mean: $between}}
      - {from: derated, to: running, after: {dist: exponential, mean: $derated}}
      - {from: out, to: running, after: {dist: exponential, mean: $mttr}}
units:
  U12: {component: generator, count: 5, with: {capacity: 12, mttf: 2940 h, mttr: 60 h}}
  U20: {component: generator, count: 4, with: {capacity: 20, mttf: 450 h, mttr: 50 h}}
  U50: {component: generator, count: 6, with: {capacity: 50, mttf: 1980 h, mttr: 20 h}}
  U76: {component: generator, count: 4, with: {capacity: 76, mttf: 1960 h, mttr: 40 h}}
  U100: {component: generator, count: 3, with: {capacity: 100, mttf: 1200 h, mttr: 50 h}}
  U155: {component: generator, count: 4, with: {capacity: 155, mttf: 960 h, mttr: 40 h}}
  U197: {component: generator, count: 3, with: {capacity: 197, mttf: 950 h, mttr: 50 h}}
  U350: {component: large-generator, with: {full: 350, half: 175, between: 1150 h, derated: 60 h, mttr: 70 h}}
  U400: {component: large-generator, count: 2}
system:
  structure: {parallel: [U12, U20, U50, U76, U100, U155, U197, U350, U400]}
  demand:
    peak: $peak
    uncertainty: $uncertainty
    growth: $growth
    weekly: [
      86.2, 90, 87.8, 83.4, 88, 84.1, 83.2, 80.6, 74, 73.7, 71.5, 72.7, 70.4, 75, 72.1, 80, 75.4, 83.7,
      87, 88, 85.6, 81.1, 90, 88.7, 89.6, 86.1, 75.5, 81.6, 80.1, 88, 72.2, 77.6, 80, 72.9, 72.6,
      70.5, 78, 69.5, 72.4, 72.4, 74.3, 74.4, 80, 88.1, 88.5, 90.9, 94, 89, 94.2, 97, 100, 95.2]
    daily: [93, 100, 98, 96, 94, 77, 75]
    hourly:
      - weeks: 1-8, 44-52
        weekday: [67, 63, 60, 59, 59, 60, 74, 86, 95, 96, 96, 95, 95, 95, 93, 94, 99, 100, 100, 96, 91, 83, 73, 63]
        weekend: [78, 72, 68, 66, 64, 65, 66, 70, 80, 88, 90, 91, 90, 88, 87, 87, 91, 100, 99, 97, 94, 92, 87, 81]
      - weeks: 18-30
        weekday: [64, 60, 58, 56, 56, 58, 64, 76, 87, 95, 99, 100, 99, 100, 100, 97, 96, 96, 93, 92, 92, 93, 87, 72]
        weekend: [74, 70, 66, 65, 64, 62, 62, 66, 81, 86, 91, 93, 93, 92, 91, 91, 92, 94, 95, 95, 100, 93, 88, 80]
      - weeks: 9-17, 31-43
        weekday: [63, 62, 60, 58, 59, 65, 72, 85, 95, 99, 100, 99, 93, 92, 90, 88, 90, 92, 96, 98, 96, 90, 80, 70]
        weekend: [75, 73, 69, 66, 65, 65, 68, 74, 83, 89, 92, 94, 91, 90, 90, 86, 85, 88, 92, 100, 97, 95, 90, 85]
