name: Four-state generator with normal repair times
description: Elmakias (2008), example 2.5.
horizon: 105 years
warmup: 5 years
replications: 10000
units:
  G: {component: semi-markov-generator}
system: {structure: G, demand: 60}
