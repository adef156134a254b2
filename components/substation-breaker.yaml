name: Circuit breaker that shorts, trips falsely or sticks
description: >
  For a network. The rates and times are those of Elmakias (ed.), New Computational Methods in Power System
  Reliability, 2008, examples 4.2 and 4.3, with all times exponential. A repair begins when switching is complete.
parameters:
  rate: 0.1/year
  false_trips: 0.16/year
  clears: 0.95
  switching: 2 h
  repair: 12 h
  services: 0.1/year
  service: 8 h
states:
  closed: {clears: $clears, otherwise: stuck}
  shorted: {status: failed, trips: true}
  stuck: {status: failed, trips: true, then: isolated}
  isolated: {status: failed}
  tripped: {status: failed}
transitions:
  - {from: closed, to: shorted, rate: $rate}
  - {from: closed, to: tripped, rate: $false_trips}
  - {from: shorted, to: isolated, after: {dist: exponential, mean: $switching}}
  - {from: tripped, to: closed, after: {dist: exponential, mean: $switching}}
maintenance:
  service: {rate: $services, takes: {dist: exponential, mean: $service}}
repairs:
  repair: {when: isolated, takes: {dist: exponential, mean: $repair}, result: {isolated: closed}}
