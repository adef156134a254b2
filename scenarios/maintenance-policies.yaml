name: Four maintenance policies for a fleet of transformers and breakers
description: >
  Twelve transformers and 24 breakers share the crews. Every policy does the same overhaul, which leaves a unit as
  new; they differ only in what calls for it. The transformer's stage means, test cost and failure cost are from
  Jirutitijaroen (2007), chapter VII. Every other figure is illustrative.
horizon: 400 years             # many lives, so that no policy gains much by where the horizon cuts it off
replications: 100
seed: 1

parameters:                    # as written, everything runs to failure
  transformer_age: never       # overhaul at this age
  breaker_age: never
  transformer_block: never     # overhaul all at this interval, whatever their age
  breaker_block: never
  transformer_test: never      # test at this interval, and overhaul on a poor finding
  breaker_test: never
  detection: {poor: 0.8, good: 0.2}   # what an oil test makes of the last stage
  crews: 1

components:
  transformer:
    states: {D1: {}, D2: {}, D3: {}, F: {status: failed, cost: 40/h}}
    transitions:
      - {from: D1, to: D2, after: {dist: weibull, shape: 2, mean: 10 years}}
      - {from: D2, to: D3, after: {dist: weibull, shape: 2, mean: 7 years}}
      - {from: D3, to: F, after: {dist: weibull, shape: 2, mean: 3 years}}
    inspections:
      oil-test:
        every: $transformer_test
        takes: 2 h
        crew: field
        cost: 100
        finds: {D1: {good: 0.99, poor: 0.01}, D2: {good: 0.95, poor: 0.05}, D3: $detection}
        then: {poor: on-condition}
    maintenance:
      at-age: {every: $transformer_age, takes: 3 weeks, crew: field, cost: 25000, result: new}
      in-block: {every: $transformer_block, calendar: true, takes: 3 weeks, crew: field, cost: 25000, result: new}
      on-condition: {takes: 3 weeks, crew: field, cost: 25000, result: new}
    repairs:
      replace:
        {when: F, takes: {dist: lognormal, mean: 6 weeks, sd: 2 weeks}, crew: field, cost: 100000, result: new}
  breaker:
    degradation: {model: gamma, shape: 0.75/year, scale: 0.4}    # contact wear
    states: {sound: {}, burnt: {above: 6, status: failed, cost: 20/h}}
    inspections:
      gauge:
        every: $breaker_test
        takes: 4 h
        crew: field
        cost: 150
        thresholds: {fine: 0, low: 4.5}
        noise: 0.3
        then: {low: on-condition}
    maintenance:
      at-age: {every: $breaker_age, takes: 1 week, crew: field, cost: 6000, result: new}
      in-block: {every: $breaker_block, calendar: true, takes: 1 week, crew: field, cost: 6000, result: new}
      on-condition: {takes: 1 week, crew: field, cost: 6000, result: new}
    repairs:
      replace:
        {when: burnt, takes: {dist: lognormal, mean: 20 days, sd: 5 days}, crew: field, cost: 30000, result: new}

units:
  T: {component: transformer, count: 12}
  B: {component: breaker, count: 24}

crews:
  field: {count: $crews, travel: 2 h, cost: 20/h}

policies:                      # each at its best intervals; tune them again when you change anything above
  run-to-failure: {}
  age: {parameters: {transformer_age: 11 years, breaker_age: 12 years}}
  block: {parameters: {transformer_block: 10 years, breaker_block: 12 years}}
  condition: {parameters: {transformer_test: 1 year, breaker_test: 2 years}}
