name: A real 360 MW coal-fired unit with nine outage levels
description: >
  Elmakias (ed.), New Computational Methods in Power System Reliability (Springer, 2008), example 2.2: mean
  times from 1,498 events of 1985 to 2003. Each level is entered from full output and returns to it, at constant rates.
parameters:
  time_to_trip: {dist: exponential, mean: 749 h}    # from full output to none
  repair: {dist: exponential, mean: 93.5 h}         # and back
  outage_cost: 0                                    # while it gives nothing, such as 5000/h

states:
  full: {capacity: 360}
  at-328: {capacity: 328}
  at-303: {capacity: 303}
  at-282: {capacity: 282}
  at-255: {capacity: 255}
  at-233: {capacity: 233}
  at-204: {capacity: 204}
  at-181: {capacity: 181}
  at-124: {capacity: 124}
  out: {status: failed, cost: $outage_cost}
transitions:
  - {from: full, to: at-328, after: {dist: exponential, mean: 311 h}}
  - {from: at-328, to: full, after: {dist: exponential, mean: 6.9 h}}
  - {from: full, to: at-303, after: {dist: exponential, mean: 1464 h}}
  - {from: at-303, to: full, after: {dist: exponential, mean: 6.7 h}}
  - {from: full, to: at-282, after: {dist: exponential, mean: 2221 h}}
  - {from: at-282, to: full, after: {dist: exponential, mean: 6.0 h}}
  - {from: full, to: at-255, after: {dist: exponential, mean: 1389 h}}
  - {from: at-255, to: full, after: {dist: exponential, mean: 7.8 h}}
  - {from: full, to: at-233, after: {dist: exponential, mean: 3187 h}}
  - {from: at-233, to: full, after: {dist: exponential, mean: 3.9 h}}
  - {from: full, to: at-204, after: {dist: exponential, mean: 1120 h}}
  - {from: at-204, to: full, after: {dist: exponential, mean: 6.4 h}}
  - {from: full, to: at-181, after: {dist: exponential, mean: 1022 h}}
  - {from: at-181, to: full, after: {dist: exponential, mean: 7.7 h}}
  - {from: full, to: at-124, after: {dist: exponential, mean: 1219 h}}
  - {from: at-124, to: full, after: {dist: exponential, mean: 4.3 h}}
  - {from: full, to: out, after: $time_to_trip}
  - {from: out, to: full, after: $repair}
