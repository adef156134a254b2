name: Automatic sectionalizer that may fail to open, and has faults of its own
description: >
  For a network of 'feeder-section' units, as a switch of the kind 'recloser'. It opens with the chance 'clears';
  otherwise the device behind it does, until the crew arrives. Its own faults come at 'rate', trip the device behind it
  for 'lasting', and 'cost' so much each. The values are illustrative.
parameters: {clears: 0.99, rate: 0.02/year, lasting: 1 h, cost: 0}
states:
  closed: {clears: $clears, otherwise: stuck}
  faulted: {status: failed, trips: true}
  stuck: {status: failed, trips: true, then: closed}
transitions:
  - {from: closed, to: faulted, rate: $rate, cost: $cost}
  - {from: faulted, to: closed, after: $lasting}
