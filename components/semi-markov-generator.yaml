name: Four-state 100 MW generator with normal repair times
description: >
  Every capacity, rate and time is from Elmakias (ed.), New Computational Methods in Power System Reliability
  (Springer, 2008), example 2.5. It is a textbook unit, not a measured one.
parameters:
  full: 100                    # MW
  high: 70
  half: 50
  first_derating: 1e-3/h
  second_derating: 5e-4/h
  trip: 2e-4/h
  minor_repair: {dist: normal, mean: 240 h, sd: 16 h}
  medium_repair: {dist: normal, mean: 480 h, sd: 48 h}
  major_repair: {dist: normal, mean: 720 h, sd: 120 h}
  outage_cost: 0               # while it gives nothing, such as 5000/h

states:
  full: {capacity: $full}
  high: {capacity: $high}
  half: {capacity: $half}
  out: {status: failed, cost: $outage_cost}
transitions:
  - {from: full, to: high, rate: $first_derating}
  - {from: high, to: half, rate: $second_derating}
  - {from: half, to: out, rate: $trip}
  - {from: high, to: full, after: $minor_repair}
  - {from: half, to: high, after: $medium_repair}
  - {from: out, to: half, after: $major_repair}
