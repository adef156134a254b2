name: Eight generators share a repair crew
description: Is a second crew worth having? Every figure is illustrative.
horizon: 32 years
warmup: 2 years
replications: 500
seed: 1

parameters:
  crews: 1                     # try --set crews=2
  repair: {dist: normal, mean: 100 h, sd: 20 h}
  demand: 250                  # MW

components:
  generator:
    capacity: 50
    states:
      running: {}
      out: {status: failed, cost: 400/h}
    transitions:
      - {from: running, to: out, after: {dist: exponential, mean: 1000 h}}
    repairs:
      fix: {when: out, takes: $repair, crew: mechanics, cost: 5000, result: new}

units:
  G: {component: generator, count: 8}

crews:
  mechanics: {count: $crews, cost: 150/h}

system:
  structure: {parallel: [G]}
  demand: $demand
