name: Bridge network of five lines
description: >
  No series and parallel blocks can describe it. The illustrative lines are out for 1, 2, 3, 4 and 5 % of the time.
horizon: 100 years
warmup: 1 year
replications: 2000
parameters: {load: 10}
components:
  line:
    parameters: {up: 990 h, down: 10 h}
    states: {working: {}, broken: {status: failed}}
    transitions:
      - {from: working, to: broken, after: {dist: exponential, mean: $up}}
      - {from: broken, to: working, after: {dist: exponential, mean: $down}}
units:
  a: {component: line, with: {up: 990 h, down: 10 h}}
  b: {component: line, with: {up: 980 h, down: 20 h}}
  c: {component: line, with: {up: 970 h, down: 30 h}}
  d: {component: line, with: {up: 960 h, down: 40 h}}
  e: {component: line, with: {up: 950 h, down: 50 h}}
system:
  network:
    sources: grid
    nodes: [north, south]
    links:
      - [grid, a, north, b, town]
      - [grid, c, south, d, town]
      - [north, e, south]
    loads:
      town: {customers: 5000, demand: $load}
