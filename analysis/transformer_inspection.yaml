name: Oil tests by the true stage, or by the last finding
description: >
  The model of Jirutitijaroen (2007), section 7.2, with its stage means and costs.
  The probabilities and the repair time are illustrative.
horizon: 2200 years                # simulated averages stand for the long run
warmup: 200 years
replications: 400
seed: 1
parameters:
  i1: 0.5/year                     # by-stage: Poisson tests in D1, D2 and D3
  i2: 1/year
  i3: 2/year
  routine: 2 years                 # by-finding: a fixed time to the next test after C1,
  watch: 1 year                    # after C2,
  urgent: 6 months                 # and after C3 or C4
  d1: {dist: exponential, mean: 10 years}
  d2: {dist: exponential, mean: 7 years}
  d3: {dist: exponential, mean: 3 years}
  keep_age: 0                      # of a stage's wear, when maintenance returns to that stage
components:
  by-stage:
    states: &states {D1: {}, D2: {}, D3: {}, F: {status: failed}}
    transitions: &transitions
      - {from: D1, to: D2, after: $d1}
      - {from: D2, to: D3, after: $d2}
      - {from: D3, to: F, after: $d3}
    inspections:
      oil-test:
        rate: {D1: $i1, D2: $i2, D3: $i3}
        schedule_by: state
        cost: 100
        finds: &finds
          D1: {C1: 0.90, C2: 0.08, C3: 0.02}
          D2: {C1: 0.10, C2: 0.65, C3: 0.20, C4: 0.05}
          D3: {C2: 0.10, C3: 0.50, C4: 0.40}
        then: &then
          C2: {filter-oil: 0.8, replace-oil: 0.2}
          C3: {filter-oil: 0.3, replace-oil: 0.7}
          C4: replace-oil
    maintenance: &maintenance
      filter-oil:
        cost: 1000
        keep_age: $keep_age
        result:
          D1: {D1: 0.95, D2: 0.04, D3: 0.01}
          D2: {D1: 0.70, D2: 0.25, D3: 0.05}
          D3: {D1: 0.10, D2: 0.60, D3: 0.30}
      replace-oil:
        cost: 10000
        keep_age: $keep_age
        result:
          D1: {D1: 0.99, D2: 0.01}
          D2: {D1: 0.95, D2: 0.05}
          D3: {D1: 0.80, D2: 0.15, D3: 0.05}
    repairs: &repairs
      replace: {when: F, takes: {dist: exponential, mean: 3 months}, cost: 100000, result: new}
  by-finding:
    states: *states
    transitions: *transitions
    inspections:
      oil-test:
        every: {C1: $routine, C2: $watch, C3: $urgent, C4: $urgent}
        cost: 100
        finds: *finds
        then: *then
    maintenance: *maintenance
    repairs: *repairs
units:
  by-stage: {component: by-stage}
  by-finding: {component: by-finding}
