name: Proof tests on a main and a backup relay
description: >
  A dead relay shows only at a test, and the line is unprotected while both are dead. Every figure is illustrative.
horizon: 120 years
warmup: 20 years
replications: 4000
seed: 1

parameters:
  interval: 1 year                      # between proof tests
  detection: {fault: 0.9, pass: 0.1}    # what a test makes of a dead relay

units:
  main: {component: relay, with: {interval: $interval, detection: $detection}}
  backup: {component: relay, with: {interval: $interval, detection: $detection}}

system:
  structure: {parallel: [main, backup]}
