name: A real 360 MW coal unit
description: >
  Elmakias (2008), example 2.2, from the unit's records of 1985 to 2003. Its rates give 0.849 of the time at
  full output and a mean capacity of 317.6 MW. The demand is illustrative.
horizon: 101 years
warmup: 1 year                 # forget that it starts at full output
replications: 5000
seed: 1

parameters:
  demand: 300                  # MW

units:
  G: {component: coal-360}

system: {structure: G, demand: $demand}
