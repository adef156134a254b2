name: Oil-filled transformer with oil tests, filtering and oil changes
description: >
  After Jirutitijaroen, Some Optimization Problems in Power System Reliability Analysis (Texas A&M, 2007),
  chapter VII. The stage means (10, 7 and 3 years) and the four costs are the dissertation's. The Weibull shape,
  the test intervals, all probabilities and all working times are illustrative.
parameters:
  d1: {dist: weibull, shape: 2, mean: 10 years}     # time in each stage of wear
  d2: {dist: weibull, shape: 2, mean: 7 years}
  d3: {dist: weibull, shape: 2, mean: 3 years}
  routine: 2 years                                  # to the next oil test, after a good sample
  follow_up: 6 months                               # and after any other
  replacement: {dist: lognormal, mean: 20 days, sd: 5 days}
  test_cost: 100
  filter_cost: 1000
  oil_cost: 10000
  failure_cost: 100000
  capacity: null                                    # MW; null is no limit
  crew: null                                        # does the maintenance and the replacement
  spare: null                                       # the pool that a replacement draws on

capacity: $capacity
states: {D1: {}, D2: {}, D3: {}, F: {status: failed}}
transitions:
  - {from: D1, to: D2, after: $d1}
  - {from: D2, to: D3, after: $d2}
  - {from: D3, to: F, after: $d3}
inspections:
  oil-test:
    every: {good: $routine, fair: $follow_up, poor: $follow_up}
    cost: $test_cost
    finds:                                          # a sample can mislead
      D1: {good: 0.95, fair: 0.05}
      D2: {good: 0.3, fair: 0.6, poor: 0.1}
      D3: {good: 0.1, fair: 0.3, poor: 0.6}
    then: {fair: filter-oil, poor: replace-oil}
maintenance:
  filter-oil:
    takes: 1 day
    offline: false
    crew: $crew
    cost: $filter_cost
    result: {D2: {D1: 0.4, D2: 0.6}, D3: {D2: 0.3, D3: 0.7}}
    keep_age: 0.5                                   # filtering undoes half of the wear within a stage
  replace-oil:
    takes: 3 days
    crew: $crew
    cost: $oil_cost
    result: {D2: D1, D3: {D1: 0.5, D2: 0.4, D3: 0.1}}
repairs:
  replace: {when: F, takes: $replacement, crew: $crew, spare: $spare, cost: $failure_cost, result: new}
