name: MV/LV transformer, replaced at an age or on failure
description: >
  The life, both working times, the age and the cost of a planned replacement are from Medjoudj, Bediaf and
  Aissani, Power System Reliability: Mathematical Models and Applications (InTech, 2017), section 3.1.
  The cost of a failure is illustrative.
parameters:
  life: {dist: weibull, shape: 2.45, scale: 4103.99 days}
  age: 2415 days                                    # at which it is retired; never runs it to failure
  planned_time: 3.5 days
  failure_time: 28 days
  planned_cost: 8600
  failure_cost: 43000
  capacity: null                                    # MW; null is no limit
  crew: null                                        # does both kinds of replacement
  spare: null                                       # the pool that both draw on

capacity: $capacity
states: {working: {}, broken: {status: failed}}
transitions:
  - {from: working, to: broken, after: $life}
maintenance:
  retire: {every: $age, takes: $planned_time, crew: $crew, spare: $spare, cost: $planned_cost, result: new}
repairs:
  replace: {when: broken, takes: $failure_time, crew: $crew, spare: $spare, cost: $failure_cost, result: new}
