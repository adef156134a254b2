name: A register of 80 transformers and 120 breakers
description: >
  A utility's assets as they stand, one row each in asset-register.csv, with shared crews and spares.
  Where a transformer has dissolved-gas readings, they give its state and its next oil test by the tables of
  IEEE C57.104-1991. The register and every figure in this file are illustrative.
start: 2027-01-01
horizon: 20 years
replications: 200
seed: 1
discount_rate: 4%

parameters:                    # try one with --set 'routine=1 year'
  routine: 2 years             # to the next oil test, after a good sample
  interval: 2 years            # between inspections of a breaker
  crews: 2
  stock: 3                     # spare transformers in the yard

register:
  file: asset-register.csv
  with:                        # for every row of a component; a row's own cell comes first
    oil-transformer: {routine: $routine, crew: field, spare: yard}
    oil-breaker: {interval: $interval, crew: field, spare: store}

crews:
  field: {count: $crews, travel: 2 h, cost: 60/h}

spares:
  yard: {stock: $stock, lead_time: 9 months, holding_cost: 4000/year}
  store: {stock: 3, lead_time: 4 months, holding_cost: 1000/year}
