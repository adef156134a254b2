name: Busbar or bay within one protection zone
description: >
  For a network. The rates and times are those of Elmakias (ed.), New Computational Methods in Power System
  Reliability, 2008, examples 4.2 and 4.3, with all times exponential. A repair begins when switching is complete.
parameters: {rate: 0.004/year, switching: 2 h, repair: 2 h, services: 0.4/year, service: 8 h}
states:
  live: {}
  faulted: {status: failed, trips: true}
  isolated: {status: failed}
transitions:
  - {from: live, to: faulted, rate: $rate}
  - {from: faulted, to: isolated, after: {dist: exponential, mean: $switching}}
maintenance:
  service: {rate: $services, takes: {dist: exponential, mean: $service}}
repairs:
  repair: {when: isolated, takes: {dist: exponential, mean: $repair}, result: {isolated: live}}
