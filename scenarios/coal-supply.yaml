name: A power station's coal supply line, and what to add to it
description: >
  From Elmakias (ed.), New Computational Methods in Power System Reliability, 2008, examples 3.6 to 3.8. Five stages
  in series, each of machines in parallel. Capacities are shares of the boiler's present full load, not MW. The source
  gives only availabilities, so the mean times, and with them the frequencies, are illustrative.
horizon: 10 years
warmup: 30 days
parameters:
  levels: [1, 0.8, 0.5, 0.2]
  probabilities: [0.48, 0.09, 0.14, 0.29]
  target: system.availability >= 0.99
  retire: []          # old-* designs a new line
  one_kind: false     # true allows one version in each stage
units:
  old-feeder: {component: generator, count: 2, with: {capacity: 0.75, mttf: 988 h, mttr: 12 h}}
  old-conveyor: {component: generator, count: 3, with: {capacity: 0.28, mttf: 997 h, mttr: 3 h}}
  old-stacker: {component: generator, count: 2, with: {capacity: 0.66, mttf: 972 h, mttr: 28 h}}
  old-second-feeder: {component: generator, count: 2, with: {capacity: 0.54, mttf: 983 h, mttr: 17 h}}
  old-second-conveyor: {component: generator, count: 2, with: {capacity: 0.66, mttf: 981 h, mttr: 19 h}}
  feeder-1: {component: generator, count: 0, with: {capacity: 1.2, mttf: 980 h, mttr: 20 h}}
  feeder-2: {component: generator, count: 0, with: {capacity: 1, mttf: 977 h, mttr: 23 h}}
  feeder-3: {component: generator, count: 0, with: {capacity: 0.85, mttf: 982 h, mttr: 18 h}}
  feeder-4: {component: generator, count: 0, with: {capacity: 0.85, mttf: 978 h, mttr: 22 h}}
  feeder-5: {component: generator, count: 0, with: {capacity: 0.48, mttf: 983 h, mttr: 17 h}}
  feeder-6: {component: generator, count: 0, with: {capacity: 0.31, mttf: 920 h, mttr: 80 h}}
  feeder-7: {component: generator, count: 0, with: {capacity: 0.26, mttf: 984 h, mttr: 16 h}}
  conveyor-1: {component: generator, count: 0, with: {capacity: 1, mttf: 995 h, mttr: 5 h}}
  conveyor-2: {component: generator, count: 0, with: {capacity: 0.92, mttf: 996 h, mttr: 4 h}}
  conveyor-3: {component: generator, count: 0, with: {capacity: 0.53, mttf: 997 h, mttr: 3 h}}
  conveyor-4: {component: generator, count: 0, with: {capacity: 0.28, mttf: 997 h, mttr: 3 h}}
  conveyor-5: {component: generator, count: 0, with: {capacity: 0.21, mttf: 998 h, mttr: 2 h}}
  stacker-1: {component: generator, count: 0, with: {capacity: 1, mttf: 971 h, mttr: 29 h}}
  stacker-2: {component: generator, count: 0, with: {capacity: 0.6, mttf: 973 h, mttr: 27 h}}
  stacker-3: {component: generator, count: 0, with: {capacity: 0.4, mttf: 971 h, mttr: 29 h}}
  stacker-4: {component: generator, count: 0, with: {capacity: 0.2, mttf: 976 h, mttr: 24 h}}
  second-feeder-1: {component: generator, count: 0, with: {capacity: 1.15, mttf: 977 h, mttr: 23 h}}
  second-feeder-2: {component: generator, count: 0, with: {capacity: 1, mttf: 978 h, mttr: 22 h}}
  second-feeder-3: {component: generator, count: 0, with: {capacity: 0.91, mttf: 978 h, mttr: 22 h}}
  second-feeder-4: {component: generator, count: 0, with: {capacity: 0.72, mttf: 983 h, mttr: 17 h}}
  second-feeder-5: {component: generator, count: 0, with: {capacity: 0.72, mttf: 981 h, mttr: 19 h}}
  second-feeder-6: {component: generator, count: 0, with: {capacity: 0.72, mttf: 971 h, mttr: 29 h}}
  second-feeder-7: {component: generator, count: 0, with: {capacity: 0.55, mttf: 983 h, mttr: 17 h}}
  second-feeder-8: {component: generator, count: 0, with: {capacity: 0.25, mttf: 982 h, mttr: 18 h}}
  second-feeder-9: {component: generator, count: 0, with: {capacity: 0.25, mttf: 970 h, mttr: 30 h}}
  second-conveyor-1: {component: generator, count: 0, with: {capacity: 1.28, mttf: 984 h, mttr: 16 h}}
  second-conveyor-2: {component: generator, count: 0, with: {capacity: 1, mttf: 983 h, mttr: 17 h}}
  second-conveyor-3: {component: generator, count: 0, with: {capacity: 0.6, mttf: 987 h, mttr: 13 h}}
  second-conveyor-4: {component: generator, count: 0, with: {capacity: 0.51, mttf: 981 h, mttr: 19 h}}
system:
  demand: {levels: $levels, probabilities: $probabilities}
  structure:
    series:
      - parallel: [old-feeder, feeder-1, feeder-2, feeder-3, feeder-4, feeder-5, feeder-6, feeder-7]
      - parallel: [old-conveyor, conveyor-1, conveyor-2, conveyor-3, conveyor-4, conveyor-5]
      - parallel: [old-stacker, stacker-1, stacker-2, stacker-3, stacker-4]
      - parallel: [old-second-feeder, second-feeder-1, second-feeder-2, second-feeder-3, second-feeder-4,
                   second-feeder-5, second-feeder-6, second-feeder-7, second-feeder-8, second-feeder-9]
      - parallel: [old-second-conveyor, second-conveyor-1, second-conveyor-2, second-conveyor-3, second-conveyor-4]
optimize:
  build:
    feeder-1: {price: 0.59}
    feeder-2: {price: 0.535}
    feeder-3: {price: 0.47}
    feeder-4: {price: 0.42}
    feeder-5: {price: 0.4}
    feeder-6: {price: 0.18}
    feeder-7: {price: 0.22}
    conveyor-1: {price: 0.205}
    conveyor-2: {price: 0.189}
    conveyor-3: {price: 0.091}
    conveyor-4: {price: 0.056}
    conveyor-5: {price: 0.042}
    stacker-1: {price: 7.525}
    stacker-2: {price: 4.72}
    stacker-3: {price: 3.59}
    stacker-4: {price: 2.42}
    second-feeder-1: {price: 0.18}
    second-feeder-2: {price: 0.16}
    second-feeder-3: {price: 0.15}
    second-feeder-4: {price: 0.121}
    second-feeder-5: {price: 0.102}
    second-feeder-6: {price: 0.096}
    second-feeder-7: {price: 0.071}
    second-feeder-8: {price: 0.049}
    second-feeder-9: {price: 0.044}
    second-conveyor-1: {price: 0.986}
    second-conveyor-2: {price: 0.825}
    second-conveyor-3: {price: 0.49}
    second-conveyor-4: {price: 0.475}
  build_limits:
    - {among: feeder-*, at_most: 6, one_kind: $one_kind}
    - {among: conveyor-*, at_most: 6, one_kind: $one_kind}
    - {among: stacker-*, at_most: 6, one_kind: $one_kind}
    - {among: second-feeder-*, at_most: 6, one_kind: $one_kind}
    - {among: second-conveyor-*, at_most: 6, one_kind: $one_kind}
  retire: $retire
  minimize: total.investment
  subject_to: $target
  long_run: true
