name: Substation with a breaker-and-a-half scheme
description: >
  Two sources and three feeders, with the equipment data of Elmakias (ed.), 2008, examples 4.2 and 4.3. The system is
  down while any feeder is lost. Maintenance starts only when all else is up, and a feeder's own does not count.
horizon: 1000 years
replications: 1000
parameters: {switching: 2 h, clears: 0.95, false_trips: 0.16/year}
units:
  source: {component: substation-block, count: 2, with: {rate: 0.006/year, switching: $switching}}
  feeder: {component: substation-block, count: 3, with: {rate: 0.004/year, switching: $switching}}
  bus: {component: substation-block, count: 2, with: {rate: 0.03/year, switching: $switching}}
  breaker:
    component: substation-breaker
    count: 8
    with: {switching: $switching, clears: $clears, false_trips: $false_trips}
outage_groups:
  station: {units: [source, feeder, bus, breaker], at_most: 1, counts: all, blocked: drop}
system:
  network:
    sources: source
    switches: {breaker: breaker}
    links:
      - [bus#1, breaker#1, source#1, breaker#2, feeder#1, breaker#3, bus#2]
      - [bus#1, breaker#4, source#2, breaker#5, feeder#2, breaker#6, bus#2]
      - [bus#1, breaker#7, feeder#3, breaker#8, bus#2]
    loads:
      load-1: {at: feeder#1, moved_during: feeder#1}
      load-2: {at: feeder#2, moved_during: feeder#2}
      load-3: {at: feeder#3, moved_during: feeder#3}
