name: Line protection by two distance relays at each end
description: >
  The scheme {z, z} of Elmakias (ed.), New Computational Methods in Power System Reliability (Springer, 2008),
  section 4.3, with its printed block rates, for 50 km of 161 kV line. It needs one of the two relay blocks at each
  end, and the channel between the ends. It fails when it misses a fault, and not when a block is in repair.
parameters:
  faults: 3.5/year                     # short circuits on the line
  clearing: 0.1 s                      # the mean; the book gives it as an upper bound
  relay: 0.04522/year                  # each of the four blocks 4: CT, VT, 3 cables, DC supply, relay
  relay_repair: 1460/year
  channel: 0.16721/year                # block 5: 2 communication modules, optical channel
  channel_repair: 1400/year
  restore: 6 h                         # from a miss until it is ready again; illustrative, for the book stops there

states:                                # the book's number
  ready: {}                            # 0
  relay-out: {}                        # 1
  missed: {status: failed}             # 2
  clearing: {}                         # 3
  channel-out: {}                      # 4
  clearing-with-relay-out: {}          # 5
  clearing-as-relay-fails: {}          # 6
transitions:
  # Transitions that race add their rates: here, one for each of the four relay blocks.
  - &relay-fails {from: ready, to: relay-out, rate: $relay}
  - *relay-fails
  - *relay-fails
  - *relay-fails
  - {from: ready, to: channel-out, rate: $channel}
  - {from: relay-out, to: ready, rate: $relay_repair}
  - {from: channel-out, to: ready, rate: $channel_repair}

  - {from: ready, to: clearing, rate: $faults}
  - {from: relay-out, to: clearing-with-relay-out, rate: $faults}
  - {from: channel-out, to: missed, rate: $faults}
  - {from: clearing, to: ready, after: &clearing {dist: exponential, mean: $clearing}}
  - {from: clearing-with-relay-out, to: relay-out, after: *clearing}
  - {from: clearing-as-relay-fails, to: ready, after: *clearing}

  # A block fails while a fault is being cleared.
  - &relay-fails-meanwhile {from: clearing, to: clearing-as-relay-fails, rate: $relay}
  - *relay-fails-meanwhile
  - *relay-fails-meanwhile
  - *relay-fails-meanwhile
  - {from: clearing, to: missed, rate: $channel}
  - {from: clearing-with-relay-out, to: missed, rate: $relay}
  - {from: clearing-with-relay-out, to: missed, rate: $channel}
  - {from: clearing-as-relay-fails, to: missed, rate: $relay}
  - {from: clearing-as-relay-fails, to: missed, rate: $channel}

  - {from: missed, to: ready, after: {dist: exponential, mean: $restore}}
