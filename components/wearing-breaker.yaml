name: Circuit breaker that sticks more often as it wears
description: >
  For a network. It wears through three Weibull stages, in which it clears ever fewer faults, and at last shorts. An
  overhaul, a repair after sticking and a replacement all leave it as new. All figures are illustrative.
parameters:
  interval: 8 years            # from one renewal to the next overhaul
  good: {dist: weibull, shape: 2, mean: 8 years}
  worn: {dist: weibull, shape: 2, mean: 7 years}
  stiff: {dist: weibull, shape: 2, mean: 7 years}
  good_clears: 0.999
  worn_clears: 0.95
  stiff_clears: 0.7
  switching: 1 h               # to isolate its own short circuit
  overhaul_time: 8 h
  repair_time: 12 h
  replacement_time: 24 h
  overhaul_cost: 5000
  repair_cost: 10000
  failure_cost: 40000
  crew: none
states:
  good: {clears: $good_clears, otherwise: stuck}
  worn: {clears: $worn_clears, otherwise: stuck}
  stiff: {clears: $stiff_clears, otherwise: stuck}
  stuck: {status: failed, trips: true, then: jammed}
  jammed: {status: failed}
  shorted: {status: failed, trips: true}
  wrecked: {status: failed}
transitions:
  - {from: good, to: worn, after: $good}
  - {from: worn, to: stiff, after: $worn}
  - {from: stiff, to: shorted, after: $stiff}
  - {from: shorted, to: wrecked, after: {dist: exponential, mean: $switching}}
maintenance:
  overhaul: {every: $interval, takes: $overhaul_time, crew: $crew, cost: $overhaul_cost, result: new}
repairs:
  repair: {when: jammed, takes: $repair_time, crew: $crew, cost: $repair_cost, result: new}
  replace: {when: wrecked, takes: $replacement_time, crew: $crew, cost: $failure_cost, result: new}
