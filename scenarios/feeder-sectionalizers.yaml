name: Where to put sectionalizers on a feeder of 25 sections
description: >
  Example 5.1 of Elmakias (ed.), New Computational Methods in Power System Reliability, 2008, with two misprinted parents
  corrected. The source gives each section's outage hours a year and each load's cost per hour; here every fault lasts
  1 h, and 1000 per hour is 1 MW. As in the source, the blackout of 0.03 h that any fault brings to the whole feeder is
  left out for the lines, where no choice changes it, and counted for the sectionalizers, as 360 a fault.
horizon: 100 years
parameters: {faults: 0.02/year, clears: 1, yearly_cost: 1000/year, count: null, tie: false}
feeder:
  file: feeder-sectionalizers.csv
  at: bus
  line: {component: feeder-section, with: {rate: {column: faults_per_year, unit: /year}, arrival: 1 h, repair: 0}}
  switch: {kind: recloser, cost: $yearly_cost}
  switch_unit: {component: sectionalizer, count: 0, with: {rate: $faults, clears: $clears, lasting: 1 h, cost: 360}}
  load: {demand: {column: cost_per_h, times: 0.001}, cost: 1000}
system:
  network:
    sources: [grid, neighbour]
    nodes: bus
    switches:
      breaker: breaker
      tie: {kind: tie, after: 0, installed: $tie}
    links:
      - [grid, breaker, bus]
      - [end-25, tie, neighbour]
optimize:
  install: {among: switch-*, count: $count}
