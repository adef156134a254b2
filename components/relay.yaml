name: Protection relay whose failure shows only at a proof test
description: Every figure is illustrative.
parameters:
  life: {dist: exponential, mean: 10 years}
  interval: 1 year                                  # between proof tests
  detection: {fault: 0.9, pass: 0.1}                # what a test makes of a dead relay
  swap_time: 8 h
  test_cost: 250
  swap_cost: 2000
  exposure_cost: 0                                  # while it is dead, such as 20000/year
  crew: null                                        # does the swap
  spare: null                                       # the pool that a swap draws on

states:
  armed: {}
  dead: {status: hidden, cost: $exposure_cost}
transitions:
  - {from: armed, to: dead, after: $life}
inspections:
  proof-test: {every: $interval, cost: $test_cost, finds: {armed: pass, dead: $detection}, then: {fault: swap}}
repairs:
  swap: {takes: $swap_time, crew: $crew, spare: $spare, cost: $swap_cost, result: new}
