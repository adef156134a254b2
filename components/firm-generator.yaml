name: Generator whose outages are not modelled
description: >
  It gives its whole capacity at all times. A generator list uses it for a row with an outage rate of 0. The capacity
  is illustrative; a unit sets its own with 'with'.
parameters: {capacity: 100}
capacity: $capacity
states: {running: {}}
