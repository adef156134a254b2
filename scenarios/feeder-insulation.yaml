name: Which sections of a feeder to insulate
description: >
  Example 5.3 of Elmakias (ed.), New Computational Methods in Power System Reliability, 2008, with two misprinted parents
  corrected. The table has the source's figures for each type of line, multiplied out by the lengths. A fault trips the
  nearest sectionalizer until the crew arrives and cuts the section out at both ends.
horizon: 100 years
parameters: {switch_2: false, switch_24: false, tie: false}
feeder:
  file: feeder-insulation.csv
  at: bus
  line:
    component: feeder-section
    with:
      rate: {column: faults_per_year, unit: /year}
      arrival: {column: arrival_h, unit: h}
      repair: {column: repair_h, unit: h}
  switch: {kind: recloser, installed: false}
  disconnectors: true
  load: {demand: {column: load_kw, times: 0.001}}
  upgrade:
    price: {column: price}
    with:
      rate: {column: insulated_faults_per_year, unit: /year}
      repair: {column: insulated_repair_h, unit: h}
system:
  network:
    sources: [grid, neighbour]
    nodes: bus
    switches:
      breaker: breaker
      switch-2: {installed: $switch_2}
      switch-24: {installed: $switch_24}
      tie: {kind: tie, after: 0, installed: $tie}
    links:
      - [grid, breaker, bus]
      - [end-25, tie, neighbour]
optimize:
  minimize: system.energy_not_supplied
  subject_to: total.investment <= 100000
