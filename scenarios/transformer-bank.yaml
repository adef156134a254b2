name: Spares for a bank of three single-phase transformers
description: >
  The bank needs all three phases. A failed one is swapped for a spare, and another is ordered. The layout is that of
  Metaweh, A Cost-Reliability Model with Spares in Electric Power Systems; every figure is illustrative.
horizon: 420 years             # many failures, for long-run figures
warmup: 20 years
replications: 1000
seed: 1

parameters:
  stock: 1                     # try --set stock=2
  lead_time: 3 months
  failure_rate: 0.5/year

components:
  transformer:
    states:
      working: {}
      broken: {status: failed, cost: 200/h}
    transitions:
      - {from: working, to: broken, rate: $failure_rate}
    repairs:
      swap: {when: broken, spare: yard, cost: 50000, result: new}   # add `takes` for the working time

units:
  phase: {component: transformer, count: 3}

spares:
  yard: {stock: $stock, lead_time: $lead_time, holding_cost: 10000/year}

system:
  structure: {series: [phase]}
