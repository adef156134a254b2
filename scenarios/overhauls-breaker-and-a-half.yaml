name: Breaker overhauls in a breaker-and-a-half scheme
description: >
  How often should breakers that wear be overhauled, once lost load is priced? Two sources serve three feeders. An
  overhaul waits until all else is up, and drops no load by itself. All figures are illustrative.
horizon: 500 years
warmup: 50 years
replications: 400
parameters: {interval: 10 years, value_of_lost_load: 5000, feeder_faults: 0.5/year, overhaul_time: 8 h}
units:
  source: {component: substation-block, count: 2, with: {rate: 0.2/year, switching: 1 h, services: 0/year}}
  feeder: {component: substation-block, count: 3, with: {rate: $feeder_faults, switching: 1 h, services: 0/year}}
  bus: {component: substation-block, count: 2, with: {rate: 0.03/year, switching: 1 h, services: 0/year}}
  breaker: {component: wearing-breaker, count: 8, with: {interval: $interval, overhaul_time: $overhaul_time}}
outage_groups:
  station: {units: [source, feeder, bus, breaker], at_most: 1, counts: all}
system:
  network:
    sources: source
    switches: {breaker: breaker}
    links:
      - [bus#1, breaker#1, source#1, breaker#2, feeder#1, breaker#3, bus#2]
      - [bus#1, breaker#4, source#2, breaker#5, feeder#2, breaker#6, bus#2]
      - [bus#1, breaker#7, feeder#3, breaker#8, bus#2]
    loads:
      load-1: {at: feeder#1, demand: 10, cost: $value_of_lost_load}
      load-2: {at: feeder#2, demand: 10, cost: $value_of_lost_load}
      load-3: {at: feeder#3, demand: 10, cost: $value_of_lost_load}
optimize:
  vary: {interval: 2 years..30 years}
