name: Anything that fails at a constant rate and is repaired
description: >
  A line, a cable, a busbar or a generator, with no ageing and no upkeep. Its values are illustrative; a unit sets its
  own with 'with'. 'repair' is any time.
parameters: {rate: 0.1/year, repair: {dist: exponential, mean: 10 h}, capacity: null, crew: none, cost: 0}
capacity: $capacity
states: {working: {}, broken: {status: failed}}
transitions:
  - {from: working, to: broken, rate: $rate}
repairs:
  repair: {when: broken, takes: $repair, crew: $crew, cost: $cost, result: new}
