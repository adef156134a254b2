name: Oil testing on twelve transformers
description: >
  Twelve transformers wear through three stages and then fail. Oil tests catch most of the wear in time.
  They share the field crews and the spares. Stage means and job costs are from Jirutitijaroen (2007),
  chapter VII; every other figure is illustrative.
horizon: 40 years
replications: 1000
seed: 1
discount_rate: 4%

parameters:                    # try one with --set 'routine=6 months'
  routine: 4 years             # to the next oil test, after a good sample
  follow_up: 1 year            # and after any other
  failure_cost: 100000
  crews: 2
  stock: 1                     # spare transformers in the yard
  lead_time: 9 months          # to get another

units:
  T:
    component: oil-transformer # bundled; to edit its stages and jobs: desim init oil-transformer
    count: 12
    with:                      # the component's own parameters
      routine: $routine
      follow_up: $follow_up
      failure_cost: $failure_cost
      capacity: 40             # MW each
      crew: field
      spare: yard

crews:
  field: {count: $crews, travel: 2 h, cost: 60/h}

spares:
  yard: {stock: $stock, lead_time: $lead_time, holding_cost: 4000/year}

system:                        # any eleven of the twelve carry the load
  structure: {parallel: [T]}
  demand: 440

policies:                      # for desim compare; each says what differs from the above
  test-yearly: {parameters: {routine: 1 year, follow_up: 6 months}}
  test-every-2-years: {parameters: {routine: 2 years}}
  two-spares: {parameters: {stock: 2}}
  run-to-failure: {jobs: {oil-test: off}}
