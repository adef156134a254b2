name: A breaker and the equipment that it protects, in 16 states
description: >
  The chain is that of Elmakias (ed.), New Computational Methods in Power System Reliability (Springer, 2008),
  section 4.2.3, rebuilt from its balance equations. The book gives it no figures, so these are illustrative. The unit
  is the whole bay, and is down unless both are in service. In a network it trips the zone behind the breaker while
  that is stuck or shorted. All times are exponential.
parameters:
  faults: 0.03/year            # of the protected equipment
  shorts: 0.1/year             # of the breaker itself
  false_trips: 0.16/year
  sticks: 0.05                 # the chance at each fault
  switching: 2 h
  equipment_repair: 2 h
  breaker_repair: 12 h
  capacity: null               # MW

capacity: $capacity
states:                                                   # the book's number
  in-service: {}                                          # 1
  equipment-repair: {status: failed}                      # 2
  short-repair: {status: failed}                          # 3
  equipment-and-stuck-repair: {status: failed}            # 4
  false-trip-repair: {status: failed}                     # 5
  equipment-and-short-repair: {status: failed}            # 6
  equipment-and-false-trip-repair: {status: failed}       # 7
  stuck-repair: {status: failed}                          # 8
  stuck-on-fault: {status: failed, trips: true}           # 9
  shorted: {status: failed, trips: true}                  # 10
  fault-in-short-repair: {status: failed}                 # 11
  fault-cleared: {status: failed}                         # 12
  short-in-equipment-repair: {status: failed, trips: true}  # 13
  false-trip-in-equipment-repair: {status: failed}        # 14
  fault-in-false-trip-repair: {status: failed}            # 15
  false-trip: {status: failed}                            # 16
  called: {status: failed}                                # takes no time: the breaker opens or sticks
transitions:
  - {from: in-service, to: called, rate: $faults}
  - {from: short-repair, to: fault-in-short-repair, rate: $faults}
  - {from: false-trip-repair, to: fault-in-false-trip-repair, rate: $faults}
  - {from: in-service, to: shorted, rate: $shorts}
  - {from: equipment-repair, to: short-in-equipment-repair, rate: $shorts}
  - {from: in-service, to: false-trip, rate: $false_trips}
  - {from: equipment-repair, to: false-trip-in-equipment-repair, rate: $false_trips}

  - {from: fault-cleared, to: equipment-repair, after: &switching {dist: exponential, mean: $switching}}
  - {from: shorted, to: short-repair, after: *switching}
  - {from: false-trip, to: false-trip-repair, after: *switching}
  - {from: fault-in-short-repair, to: equipment-and-short-repair, after: *switching}
  - {from: short-in-equipment-repair, to: equipment-and-short-repair, after: *switching}
  - {from: fault-in-false-trip-repair, to: equipment-and-false-trip-repair, after: *switching}
  - {from: false-trip-in-equipment-repair, to: equipment-and-false-trip-repair, after: *switching}

  - {from: equipment-repair, to: in-service, after: &equipment {dist: exponential, mean: $equipment_repair}}
  - {from: equipment-and-stuck-repair, to: stuck-repair, after: *equipment}
  - {from: equipment-and-short-repair, to: short-repair, after: *equipment}
  - {from: equipment-and-false-trip-repair, to: false-trip-repair, after: *equipment}

  - {from: short-repair, to: in-service, after: &breaker {dist: exponential, mean: $breaker_repair}}
  - {from: false-trip-repair, to: in-service, after: *breaker}
  - {from: equipment-and-stuck-repair, to: equipment-repair, after: *breaker}
  - {from: equipment-and-short-repair, to: equipment-repair, after: *breaker}
  - {from: equipment-and-false-trip-repair, to: equipment-repair, after: *breaker}
repairs:
  call: {when: called, works: $sticks, result: {called: stuck-on-fault}, otherwise: {called: fault-cleared}}
  # Jobs, so that their counts give the frequencies of states 9 and 8.
  isolate-stuck: {when: stuck-on-fault, takes: *switching, result: {stuck-on-fault: equipment-and-stuck-repair}}
  finish-stuck: {when: stuck-repair, takes: *breaker, result: {stuck-repair: in-service}}
