name: Radial feeder with fuses, disconnectors and a tie
description: >
  Four main sections in a row, each with a fused lateral to a load. A fault is isolated after the switching time, and
  the tie closes after 1.5 h. All values are illustrative.
horizon: 100 years
replications: 4000
parameters: {fuse_success: 0.9, tie: true, disconnectors: true, switching: 1 h, value_of_lost_load: 5000}
units:
  main-1: {component: two-state, with: {rate: 0.2/year, repair: 5 h}}
  main-2: {component: two-state, with: {rate: 0.3/year, repair: 5 h}}
  main-3: {component: two-state, with: {rate: 0.1/year, repair: 5 h}}
  main-4: {component: two-state, with: {rate: 0.25/year, repair: 5 h}}
  lateral-1: {component: two-state, with: {rate: 0.15/year, repair: 3 h}}
  lateral-2: {component: two-state, with: {rate: 0.3/year, repair: 3 h}}
  lateral-3: {component: two-state, with: {rate: 0.45/year, repair: 3 h}}
  lateral-4: {component: two-state, with: {rate: 0.2/year, repair: 3 h}}
  fuse: {component: fuse, count: 4, with: {success: $fuse_success, stuck: $switching}}
system:
  network:
    sources: [grid, neighbour]
    switching: $switching
    switches:
      breaker: breaker
      fuse: fuse
      D1: {kind: disconnector, installed: $disconnectors}
      D2: {kind: disconnector, installed: $disconnectors}
      D3: {kind: disconnector, installed: $disconnectors}
      tie: {kind: tie, after: 1.5 h, installed: $tie}
    links:
      - [grid, breaker, main-1, D1, main-2, D2, main-3, D3, main-4, tie, neighbour]
      - [main-1, fuse#1, lateral-1, load-1]
      - [main-2, fuse#2, lateral-2, load-2]
      - [main-3, fuse#3, lateral-3, load-3]
      - [main-4, fuse#4, lateral-4, load-4]
    loads:
      load-1: {customers: 400, demand: 0.8, cost: $value_of_lost_load}
      load-2: {customers: 250, demand: 0.6, cost: $value_of_lost_load}
      load-3: {customers: 300, demand: 0.9, cost: $value_of_lost_load}
      load-4: {customers: 50, demand: 1.2, cost: $value_of_lost_load}
