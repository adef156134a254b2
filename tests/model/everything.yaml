name: Everything
horizon: 10 years
warmup: 1 year
replications: 3
seed: 1
discount_rate: 4%
parameters: {p: 1 year, n: 2}
components:
  r: {use: relay}
  c:
    capacity: 10
    parameters: {q: 5}
    processes:
      wear:
        states: {A: {}, B: {capacity: 5, cost: 3/h}, F: {status: failed}}
        transitions:
          - {from: A, to: {B: 0.5, F: 0.5}, after: {dist: weibull, shape: 2, mean: 1 year, location: 1 h}, keep_age: 0.5}
          - {from: B, to: F, after: {dist: mixture, of: [{dist: gamma, shape: 2, mean: 1 y}, {dist: empirical, values: [1 y]}], weights: [0.5, 0.5]}}
      other:
        states: {X: {}, Y: {status: hidden}}
        transitions: [{from: X, to: Y, rate: 1/year, cost: $q}]
    inspections:
      look: {every: {X: $p, bad: 1 month}, process: other, finds: {Y: {bad: 0.9, X: 0.1}}, then: {bad: fix}}
    maintenance:
      fix: {takes: {dist: lognormal, mean: 1 d, sd: 1 h}, crew: k, result: {Y: X}}
      cal: {every: 1 year, calendar: true, first: 1 month, takes: {dist: scipy.fisk, c: 3, unit: h}}
    repairs:
      swap: {when: [F], takes: {dist: normal, mean: 1 d, sd: 1 h}, spare: s, result: new}
units:
  U: {component: c, count: $n, with: {q: 6}, initial: {age: 1 year, state: B, state_age: 1 month}}
  R: {component: r, with: {interval: 2 years}}
crews: {k: {count: 1, travel: {dist: uniform, low: 1 h, high: 2 h}}}
spares: {s: {stock: 1, lead_time: {dist: triangular, low: 1 h, mode: 2 h, high: 3 h}}}
system: {structure: {series: [R, {at_least: 1, of: [U#1, U#2]}]}, demand: 5}
