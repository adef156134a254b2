name: Generator with forced outages, and planned ones at random times
description: >
  All rates are constant. A planned outage takes 'planned' on average, and comes after 'between' of running, whatever
  the load. The values are illustrative; a unit sets its own with 'with'.
parameters: {capacity: 100, failure_rate: 8.76/year, mttr: 50 h, planned: 3 weeks, between: 7863 h}
capacity: $capacity
states: {running: {}, out: {status: failed}, overhaul: {status: planned}}
transitions:
  - {from: running, to: out, rate: $failure_rate}
  - {from: out, to: running, after: {dist: exponential, mean: $mttr}}
  - {from: running, to: overhaul, after: {dist: exponential, mean: $between}}
  - {from: overhaul, to: running, after: {dist: exponential, mean: $planned}}
