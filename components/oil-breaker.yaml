name: Oil circuit breaker with three degradations and short-circuit damage
description: >
  The structure is that of Medjoudj, Bediaf and Aissani, Power System Reliability: Mathematical Models and
  Applications (InTech, 2017), section 4. The chapter prints no parameters, so every figure here is illustrative.
parameters:
  interval: 2 years                # between inspections; never for no maintenance
  contact_wear: 0.75/year          # the shape of the gamma process; the level rises by 0.4 for each
  oil_speed: {dist: weibull, shape: 2, scale: 0.18}
  support_speed: {dist: uniform, low: 0.1, high: 0.5}
  short_circuits: 0.6/year
  gauge_noise: 0.3                 # the sd of a reading of contact wear
  replacement: 20 days
  failure_cost: 30000
  capacity: null                   # MW; null is no limit
  crew: null                       # does the maintenance and the replacement
  spare: null                      # the pool that a replacement draws on

capacity: $capacity
processes:
  contacts:
    degradation: {model: gamma, shape: $contact_wear, scale: 0.4}
    states: {sound: {}, worn: {above: 3}, burnt: {above: 6, status: failed}}
  oil:
    degradation: {model: path, speed: $oil_speed, per: 1 year, power: 1.5}
    states: {clear: {}, aged: {above: 8}, carbonised: {above: 16, status: failed}}
  supports:
    degradation: {model: path, speed: $support_speed, per: 1 year}
    states: {firm: {}, loose: {above: 3}, cracked: {above: 6}, broken: {above: 9, status: failed}}
  shocks:
    degradation: {model: shocks, rate: $short_circuits, damage: {dist: exponential, mean: 1}}
    states: {intact: {}, destroyed: {above: 22, status: failed}}
  condition:                       # the last state whose combination holds
    states:
      good: {}
      fair: {when: [[worn], [aged], [loose, cracked]]}
      poor: {when: [[worn, aged], [worn, cracked], [aged, cracked]]}
      unfit: {when: [worn, aged, cracked], status: failed}
inspections:
  gauge-contacts:
    every: $interval
    process: contacts
    thresholds: {fine: 0, low: 3.5}
    noise: $gauge_noise
    cost: 150
    then: {low: renew-contacts}
  test-oil: {every: $interval, process: oil, cost: 100, then: {aged: change-oil}}
  check-supports:
    every: $interval
    process: supports
    finds: {cracked: {cracked: 0.8, loose: 0.2}}
    cost: 50
    then: {cracked: refit-supports}
maintenance:
  renew-contacts: {takes: 8 h, crew: $crew, cost: 2500, result: {sound: sound, worn: sound}}
  change-oil: {takes: 6 h, crew: $crew, cost: 1200, result: {aged: clear}}
  refit-supports: {takes: 12 h, crew: $crew, cost: 1800, result: {loose: firm, cracked: firm}}
repairs:
  replace:
    when: [burnt, carbonised, broken, destroyed, unfit]
    takes: $replacement
    crew: $crew
    spare: $spare
    cost: $failure_cost
    result: new
