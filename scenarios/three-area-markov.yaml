name: Three areas whose load moves between four levels
description: >
  From Jirutitijaroen, PhD dissertation, Texas A&M, 2007, appendix C, tables C.4 and C.5. The loads follow a Markov
  chain. Its long-run chances are not the probabilities that the source prints beside it.
horizon: 10 years
warmup: 30 days
replications: 200
parameters: {mttf: 10 days, mttr: 1 day, tie_failures: 0.0274/day, tie_repairs: 3/day}
components:
  tie:
    parameters: {failures: 0.0274/day, repairs: 3/day}
    capacity: 100
    states: {closed: {}, out: {status: failed}}
    transitions: [{from: closed, to: out, rate: $failures}, {from: out, to: closed, rate: $repairs}]
  load:
    states: {L4: {}, L3: {}, L2: {}, L1: {}}
    transitions:
      - {from: L1, to: L2, rate: 1.3429/day}
      - {from: L1, to: L3, rate: 0.0206/day}
      - {from: L2, to: L1, rate: 0.3394/day}
      - {from: L2, to: L3, rate: 1.9753/day}
      - {from: L2, to: L4, rate: 0.0278/day}
      - {from: L3, to: L1, rate: 0.0085/day}
      - {from: L3, to: L2, rate: 1.3399/day}
      - {from: L3, to: L4, rate: 2.1036/day}
      - {from: L4, to: L2, rate: 0.0452/day}
      - {from: L4, to: L3, rate: 2.2370/day}
units:
  G1: {component: generator, count: 5, with: {capacity: 100, mttf: $mttf, mttr: $mttr}}
  G2: {component: generator, count: 6, with: {capacity: 100, mttf: $mttf, mttr: $mttr}}
  G3: {component: generator, count: 5, with: {capacity: 100, mttf: $mttf, mttr: $mttr}}
  tie: {component: tie, count: 3, with: {failures: $tie_failures, repairs: $tie_repairs}}
  load: {component: load}
system:
  network:
    sources: [G1, G2, G3]
    links:
      - [G1, area-1]
      - [G2, area-2]
      - [G3, area-3]
      - [area-1, tie#1, area-2, tie#2, area-3, tie#3, area-1]
    loads:
      area-1: {demand: {unit: load, states: {L1: 500, L2: 400, L3: 300, L4: 200}}}
      area-2: {demand: {unit: load, states: {L1: 600, L2: 500, L3: 400, L4: 300}}}
      area-3: {demand: {unit: load, states: {L1: 500, L2: 400, L3: 300, L4: 200}}}
    extra_capacity: [100]
