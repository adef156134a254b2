name: Section of a feeder that waits for a crew and is then repaired
description: >
  For a network. A fault trips its zone until the crew arrives and cuts the section out; the repair follows. The
  values are illustrative. 'arrival' and 'repair' are any times.
parameters: {rate: 0.1/year, arrival: 1 h, repair: 2 h, cost: 0}
states:
  live: {}
  faulted: {status: failed, trips: true}
  isolated: {status: failed}
transitions:
  - {from: live, to: faulted, rate: $rate}
  - {from: faulted, to: isolated, after: $arrival}
repairs:
  repair: {when: isolated, takes: $repair, cost: $cost, result: new}
