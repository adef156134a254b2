name: Four-state 100 MW generator with constant rates
description: >
  Every capacity and rate is from Elmakias (ed.), New Computational Methods in Power System Reliability
  (Springer, 2008), example 2.1. It is a textbook unit, not a measured one.
parameters:
  full: 100                    # MW
  high: 80
  half: 50
  derating: 2/year             # from full to high
  trip: 0.1/year               # from full to out
  outage_cost: 0               # while it gives nothing, such as 5000/h

states:
  full: {capacity: $full}
  high: {capacity: $high}
  half: {capacity: $half}
  out: {status: failed, cost: $outage_cost}
transitions:
  - {from: full, to: high, rate: $derating}
  - {from: full, to: half, rate: 0.3/year}
  - {from: full, to: out, rate: $trip}
  - {from: high, to: half, rate: 1/year}
  - {from: high, to: out, rate: 0.4/year}
  - {from: half, to: out, rate: 0.7/year}
  - {from: high, to: full, rate: 100/year}
  - {from: half, to: high, rate: 80/year}
  - {from: half, to: full, rate: 45/year}
  - {from: out, to: half, rate: 50/year}
  - {from: out, to: high, rate: 40/year}
  - {from: out, to: full, rate: 32/year}
