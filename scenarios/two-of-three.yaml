name: Two of three channels
description: >
  A protection scheme works while two of its three channels do. A channel wears out in about twenty years and is
  changed within hours, so the scheme is out for a third of a second a year: too seldom for desim run to see,
  and a case for desim rare. Every figure is illustrative.
horizon: 40 years
replications: 1000
seed: 1

parameters:
  life: {dist: weibull, shape: 2, mean: 20 years}
  repair: {dist: lognormal, mean: 12 h, sd: 6 h}

components:
  channel:
    states: {working: {}, out: {status: failed}}
    transitions:
      - {from: working, to: out, after: $life}
    repairs:
      change: {when: out, takes: $repair, result: new}

units:
  C: {component: channel, count: 3}

system:
  structure: {at_least: 2, of: [C]}
