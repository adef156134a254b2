name: Two schemes of line protection
description: >
  How likely is each to miss a fault? The example of Elmakias (ed.), 2008, section 4.3: 50 km of 161 kV line, with the
  printed block rates. 'mttff' is the mean time to the first miss, and 'failure_probability' the chance of one by the horizon.
horizon: 10 years
replications: 20000
parameters: {faults: 3.5/year, clearing: 0.1 s}
units:
  differential: {component: line-protection-differential, with: {faults: $faults, clearing: $clearing}}
  distance: {component: line-protection-distance, with: {faults: $faults, clearing: $clearing}}
