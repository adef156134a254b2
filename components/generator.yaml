name: Generator that is either available or on forced outage
description: >
  The usual unit of adequacy studies, with constant rates. Its forced outage rate is mttr / (mttf + mttr). The values
  are illustrative; a unit sets its own with 'with'.
parameters: {capacity: 100, mttf: 1000 h, mttr: 50 h}
capacity: $capacity
states: {running: {}, out: {status: failed}}
transitions:
  - {from: running, to: out, after: {dist: exponential, mean: $mttf}}
  - {from: out, to: running, after: {dist: exponential, mean: $mttr}}
