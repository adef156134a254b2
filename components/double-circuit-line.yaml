name: Two circuits on shared towers
description: >
  The rates are those of Elmakias (ed.), New Computational Methods in Power System Reliability (Springer, 2008),
  example 4.4, for 50 km at 400 kV. The transitions are reconstructed to give its probabilities, and the capacities are
  illustrative. The unit is both circuits with their own breakers, and fails when both are out. Like the book, it takes
  a wrong trip of the healthy circuit as the loss of one only; set wrong_trip_status to failed to count it.
parameters:
  faults: 0.65032/year               # of each circuit, cleared correctly
  repair: 1498/year
  wrong_trips: 0.042/year            # of each circuit: faults that trip the other too
  reclosing: 14798.9/year
  joint_faults: 0.00256/year         # of both, ended by one repair
  joint_repair: 5540/year
  double_faults: 0.0029/year         # of both, with a repair for each
  double_repair: 7219.2/year         # of each, until the first is back
  switch_offs: 1.0101/year           # of the healthy circuit, while its neighbour is in repair
  switch_on: 100/year                # as tabulated; the book's results need 60/year
  switched_off_status: failed        # or planned, or up
  wrong_trip_status: up              # or failed
  both_circuits: 2000                # MW; set the two together
  one_circuit: 1000

states:  # in the book's order, from 1
  both-in: {capacity: $both_circuits}
  a-in-repair: {capacity: $one_circuit}
  b-in-repair: {capacity: $one_circuit}
  both-in-repair: {status: failed, trips: false}
  a-faulted-b-tripped: {status: $wrong_trip_status, capacity: $one_circuit, trips: false}
  b-faulted-a-tripped: {status: $wrong_trip_status, capacity: $one_circuit, trips: false}
  joint-fault: {status: failed, trips: false}
  double-fault: {status: failed, trips: false}
  a-in-repair-b-off: {status: $switched_off_status, capacity: $one_circuit, trips: false}
  b-in-repair-a-off: {status: $switched_off_status, capacity: $one_circuit, trips: false}
transitions:
  - {from: both-in, to: a-in-repair, rate: $faults}
  - {from: both-in, to: b-in-repair, rate: $faults}
  - {from: a-in-repair, to: both-in-repair, rate: $faults}
  - {from: b-in-repair, to: both-in-repair, rate: $faults}
  - {from: a-in-repair, to: both-in, rate: $repair}
  - {from: b-in-repair, to: both-in, rate: $repair}
  - {from: both-in-repair, to: a-in-repair, rate: $repair}
  - {from: both-in-repair, to: b-in-repair, rate: $repair}

  - {from: both-in, to: a-faulted-b-tripped, rate: $wrong_trips}
  - {from: both-in, to: b-faulted-a-tripped, rate: $wrong_trips}
  - {from: a-faulted-b-tripped, to: a-in-repair, rate: $reclosing}
  - {from: b-faulted-a-tripped, to: b-in-repair, rate: $reclosing}

  - {from: both-in, to: joint-fault, rate: $joint_faults}
  - {from: joint-fault, to: both-in, rate: $joint_repair}
  - {from: both-in, to: double-fault, rate: $double_faults}
  - {from: double-fault, to: a-in-repair, rate: $double_repair}
  - {from: double-fault, to: b-in-repair, rate: $double_repair}

  - {from: a-in-repair, to: a-in-repair-b-off, rate: $switch_offs}
  - {from: b-in-repair, to: b-in-repair-a-off, rate: $switch_offs}
  - {from: a-in-repair-b-off, to: a-in-repair, rate: $switch_on}
  - {from: b-in-repair-a-off, to: b-in-repair, rate: $switch_on}
