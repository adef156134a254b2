name: A bank of three with spares that may fail to switch in
description: >
  After Metaweh, A Cost-Reliability Model with Spares in Electric Power Systems. Over the year, a unit survives with
  probability 0.9928, a failure is switched out with 0.99, and no common cause comes with 0.9994. The system's
  failure_probability is least with five units: further spares add more uncovered failures than they save.
horizon: 1 year
replications: 200000
mttff_budget: 100
parameters: {units: 5, coverage: 0.99}     # three of the units carry the load
components:
  transformer:
    states: {working: {}, faulted: {status: failed}, isolated: {status: failed}, uncovered: {status: failed}}
    transitions:
      - {from: working, to: faulted, rate: 0.007226045/year}
    repairs:
      switch: {when: faulted, works: $coverage, result: {faulted: isolated}, otherwise: {faulted: uncovered}}
units:
  T: {component: transformer, count: $units}
common_causes:
  site-event: {rate: 0.00060018/year, units: T, result: isolated}
  uncleared-fault: {when: uncovered, units: T, result: isolated}
system:
  structure: {at_least: 3, of: [T]}
