name: Roy Billinton Test System, generation
description: >
  The 11 units of Billinton et al., IEEE Trans. Power Systems 4(3), 1989, with the load model of the IEEE Reliability
  Test System 1979. The published indices are for its 8736 hours; desim's are for a year of 8760.
horizon: 882336 h  # 101 passes of the profile
warmup: 8736 h
replications: 1000
parameters: {peak: 185, uncertainty: 0%, growth: 0%}
components:
  generator:
    parameters: {capacity: 5, failures: 2/year, repairs: 198/year}
    capacity: $capacity
    states: {running: {}, out: {status: failed}}
    transitions: [{from: running, to: out, rate: $failures}, {from: out, to: running, rate: $repairs}]
units:
  U5: {component: generator, count: 2, with: {capacity: 5, failures: 2/year, repairs: 198/year}}
  U10: {component: generator, count: 1, with: {capacity: 10, failures: 4/year, repairs: 196/year}}
  U20: {component: generator, count: 4, with: {capacity: 20, failures: 2.4/year, repairs: 157.6/year}}
  U20b: {component: generator, count: 1, with: {capacity: 20, failures: 5/year, repairs: 195/year}}
  U40: {component: generator, count: 1, with: {capacity: 40, failures: 3/year, repairs: 147/year}}
  U40b: {component: generator, count: 2, with: {capacity: 40, failures: 6/year, repairs: 194/year}}
system:
  structure: {parallel: [U5, U10, U20, U20b, U40, U40b]}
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
