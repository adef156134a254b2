name: Two circuits on separate or shared towers
description: >
  How often, and for how long, are both out? Example 4.4 of Elmakias (ed.), 2008: 50 km at 400 kV. Its table gives
  switch_on as 100/year, but its results need 60/year. With wrong_trip_status set to failed, a wrong trip counts too.
horizon: 100 years
replications: 10000
parameters: {switch_on: 100/year, wrong_trip_status: up}
units:
  separate: {component: single-circuit-lines, with: {wrong_trip_status: $wrong_trip_status}}
  shared: {component: double-circuit-line, with: {wrong_trip_status: $wrong_trip_status, switch_on: $switch_on}}
