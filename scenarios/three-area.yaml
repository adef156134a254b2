name: Three areas joined by ties that fail
description: >
  From Jirutitijaroen, PhD dissertation, Texas A&M, 2007, appendix C and section 5.4. Units are out for 20 % of the time
  and ties for 10 %. The source gives only those shares, so the mean times, and with them the frequencies, are illustrative.
horizon: 10 years
warmup: 30 days
replications: 500
parameters:
  load_1: 400
  load_2: 500
  load_3: 400
  mttf: 4 days
  tie_mttf: 9 days
  tie_mttr: 1 day
  new_1: 0
  new_2: 0
  new_3: 0
units:
  G1: {component: generator, count: 5, with: {capacity: 100, mttf: $mttf, mttr: 1 day}}
  G2: {component: generator, count: 6, with: {capacity: 100, mttf: $mttf, mttr: 1 day}}
  G3: {component: generator, count: 5, with: {capacity: 100, mttf: $mttf, mttr: 1 day}}
  N1: {component: generator, count: $new_1, with: {capacity: 100, mttf: 17 days, mttr: 3 days}}
  N2: {component: generator, count: $new_2, with: {capacity: 100, mttf: 19 days, mttr: 1 day}}
  N3: {component: generator, count: $new_3, with: {capacity: 100, mttf: 9 days, mttr: 1 day}}
  tie: {component: generator, count: 3, with: {capacity: 100, mttf: $tie_mttf, mttr: $tie_mttr}}
system:
  network:
    sources: [G1, G2, G3, N1, N2, N3]
    links:
      - [G1, area-1, N1]
      - [G2, area-2, N2]
      - [G3, area-3, N3]
      - [area-1, tie#1, area-2, tie#2, area-3, tie#3, area-1]
    loads:
      area-1: {demand: $load_1}
      area-2: {demand: $load_2}
      area-3: {demand: $load_3}
    extra_capacity: [100, 200]
optimize:
  build:                            # prices in millions
    N1: {price: 3, at_most: 4}
    N2: {price: 5, at_most: 4}
    N3: {price: 4, at_most: 4}
  minimize: system.lolp
  subject_to: total.investment <= 10
  long_run: true
