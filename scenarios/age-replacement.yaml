name: When to retire a distribution transformer
description: >
  Retiring early wastes life, and retiring late risks a dear failure. The life, the times and the planned cost are
  from Medjoudj, Bediaf and Aissani (2017); the failure cost is illustrative.
horizon: 2200 years            # many lives, for the long-run cost a year
warmup: 200 years
replications: 1000
seed: 1

parameters:
  age: 2415 days               # try --set 'age=4 years', or --set age=never
  failure_cost: 43000

units:
  T:
    component: distribution-transformer
    with: {age: $age, failure_cost: $failure_cost}
