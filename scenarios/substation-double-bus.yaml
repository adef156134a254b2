name: Substation with a double busbar
description: >
  Two sources and three feeders, with the equipment data of Elmakias (ed.), 2008, examples 4.2 and 4.3. Each bay has one
  breaker, and moves to the other busbar by a normally open link once a fault is isolated. The system is down while
  any feeder is lost. Maintenance starts only when all else is up, and a feeder's own does not count.
horizon: 1000 years
replications: 1000
parameters: {switching: 2 h, clears: 0.95, false_trips: 0.16/year}
units:
  source: {component: substation-block, count: 2, with: {rate: 0.006/year, switching: $switching}}
  feeder: {component: substation-block, count: 3, with: {rate: 0.004/year, switching: $switching}}
  bus: {component: substation-block, count: 2, with: {rate: 0.036/year, switching: $switching}}
  breaker:
    component: substation-breaker
    count: 5
    with: {switching: $switching, clears: $clears, false_trips: $false_trips}
  coupler:
    component: substation-breaker
    with: {switching: $switching, clears: $clears, false_trips: $false_trips}
outage_groups:
  station: {units: [source, feeder, bus, breaker, coupler], at_most: 1, counts: all, blocked: drop}
system:
  network:
    sources: source
    switches:
      breaker: breaker
      coupler: breaker
      # They need no time of their own: a bay's breaker stays open until the fault is isolated.
      tie-1: {kind: tie, after: 0 h}
      tie-2: {kind: tie, after: 0 h}
      tie-3: {kind: tie, after: 0 h}
      tie-4: {kind: tie, after: 0 h}
      tie-5: {kind: tie, after: 0 h}
    links:
      - [bus#1, coupler, bus#2]
      - [source#1, breaker#1, bus#2]
      - [source#2, breaker#2, bus#1]
      - [feeder#1, breaker#3, bus#1]
      - [feeder#2, breaker#4, bus#1]
      - [feeder#3, breaker#5, bus#2]
      - [breaker#1, tie-1, bus#1]
      - [breaker#2, tie-2, bus#2]
      - [breaker#3, tie-3, bus#2]
      - [breaker#4, tie-4, bus#2]
      - [breaker#5, tie-5, bus#1]
    loads:
      load-1: {at: feeder#1, moved_during: feeder#1}
      load-2: {at: feeder#2, moved_during: feeder#2}
      load-3: {at: feeder#3, moved_during: feeder#3}
