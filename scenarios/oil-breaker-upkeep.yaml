name: An oil circuit breaker with and without maintenance
description: >
  Two like breakers. One is inspected, and has its contacts, oil and supports renewed when they are found poor.
  The other runs until it fails. All figures are illustrative. Run with --out to see the curves.
horizon: 40 years
replications: 4000
parameters: {interval: 2 years}
units:
  maintained: {component: oil-breaker, with: {interval: $interval}}
  neglected: {component: oil-breaker, with: {interval: never}}
