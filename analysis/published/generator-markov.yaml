name: Four-state generator with constant rates
description: Elmakias (2008), example 2.1.
horizon: 201 years
warmup: 1 year
replications: 200
units:
  G: {component: markov-generator}
system: {structure: G, demand: 60}
