name: Overload of a station's second transformer
description: >
  While one of two transformers is out, the other carries the whole load and heats up. Failure, repair and thermal data
  are those of Example 4.1 in Elmakias (ed.), New Computational Methods in Power System Reliability, Springer 2008.
  The winding's rise, the hot-spot factor, the load, the ambient and the rating are illustrative.
  Try --set cap=1.3 --set price=5000.
horizon: 50 years
replications: 4000
parameters: {rating: 62.5, peak: 100, ambient: 20, repair: 12 h, cap: null, price: 0}
units:
  T: {component: two-state, count: 2, with: {rate: 0.126/year, repair: {dist: exponential, mean: $repair}}}
stations:
  station:
    transformers: T
    rating: $rating
    load:
      values: [55, 52, 50, 50, 50, 54, 62, 72, 80, 85, 88, 90, 90, 88, 86, 86, 90, 96, 100, 100, 94, 84, 72, 62]
      step: 1 h
      peak: $peak
    ambient: $ambient
    limits: [98, 120, 140]
    cap: $cap
    cost: $price
