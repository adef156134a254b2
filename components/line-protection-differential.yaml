name: Line protection by a differential and a distance relay
description: >
  The scheme {z, delta} of Elmakias (ed.), New Computational Methods in Power System Reliability (Springer, 2008),
  section 4.3, with its printed block rates, for 50 km of 161 kV line. It needs the differential block, and either the
  distance block or the second current transformer. It fails when it misses a fault, and not when a block is in repair.
parameters:
  faults: 3.5/year                     # short circuits on the line
  clearing: 0.1 s                      # the mean; the book gives it as an upper bound
  differential: 0.24782/year           # block 1: CT, 3 cables, 2 relays, 2 DC supplies, 2 communication modules, optical channel
  differential_repair: 1419/year
  distance: 0.08201/year               # block 2: VT, 4 cables, 2 relays, 2 DC supplies
  distance_repair: 1460/year
  ct: 0.00281/year                     # block 3: CT, cable
  ct_repair: 1460/year
  restore: 6 h                         # from a miss until it is ready again; illustrative, for the book stops there

states:                                # the book's number
  ready: {}                            # 0
  differential-out: {}                 # 1
  missed: {status: failed}             # 2
  clearing: {}                         # 3
  ct-out: {}                           # 4
  distance-out: {}                     # 5
  clearing-without-distance: {}        # 6
  clearing-without-ct: {}              # 7
transitions:
  - {from: ready, to: differential-out, rate: $differential}
  - {from: ready, to: distance-out, rate: $distance}
  - {from: ready, to: ct-out, rate: $ct}
  - {from: differential-out, to: ready, rate: $differential_repair}
  - {from: distance-out, to: ready, rate: $distance_repair}
  - {from: ct-out, to: ready, rate: $ct_repair}

  - {from: ready, to: clearing, rate: $faults}
  - {from: differential-out, to: missed, rate: $faults}
  - {from: distance-out, to: clearing-without-distance, rate: $faults}
  - {from: ct-out, to: clearing-without-ct, rate: $faults}
  - {from: clearing, to: ready, after: &clearing {dist: exponential, mean: $clearing}}
  - {from: clearing-without-distance, to: ready, after: *clearing}
  - {from: clearing-without-ct, to: ready, after: *clearing}

  # A block fails while a fault is being cleared. Transitions that race add their rates.
  - {from: clearing, to: missed, rate: $differential}
  - {from: clearing, to: clearing-without-distance, rate: $distance}
  - {from: clearing, to: clearing-without-ct, rate: $ct}
  - {from: clearing-without-distance, to: missed, rate: $differential}
  - {from: clearing-without-distance, to: missed, rate: $ct}
  - {from: clearing-without-ct, to: missed, rate: $differential}
  - {from: clearing-without-ct, to: missed, rate: $distance}

  - {from: missed, to: ready, after: {dist: exponential, mean: $restore}}
