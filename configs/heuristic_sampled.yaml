# The box that the 729 instances of heuristic_gap span, filled with Sobol points.
description: The heuristic over continuous ranges
model: dual_sourcing
parameters:
  contract_price: 8
  reservation_price: 1
  holding_cost: 1
  backorder_cost: 4
  demand: {distribution: gamma, mean: 10, sd: 2}
  price: {process: iid, distribution: gamma, mean: 12, sd: 2}
  numerics: {scheme: paper}  # whole units and prices, within 3 sd of the mean
sample:
  count: 4096
  seed: 0
  ranges:
    demand.sd: [1, 4]
    price.sd: [1, 4]
    reservation_price: [0.5, 2]
    holding_cost: [0.5, 2]
    backorder_cost: [2, 8]
    price.mean: [10, 14]
solvers: [sdp, heuristic]
tables:
  - {title: Cost above the optimum}
  - {effects: true}
  - {worst: 5}
