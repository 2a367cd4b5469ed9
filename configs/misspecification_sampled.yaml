# The box that the 1458 instances of misspecification span, filled with Sobol points.
description: Ignoring correlation, over continuous ranges
model: dual_sourcing
parameters:
  contract_price: 10
  reservation_price: 0.5
  holding_cost: 0.2
  backorder_cost: 8
  demand: {distribution: gamma, mean: 10, sd: 3}
  price: {process: ar1, mean: 12, noise_sd: 2, correlation: 0.8}
  numerics: {scheme: paper, inventory_range: [-100, 180], price_range: [1, 30]}
sample:
  count: 4096
  seed: 0
  ranges:
    price.correlation: [0.4, 0.8]
    price.noise_sd: [1, 3]
    reservation_price: [0.25, 1]
    holding_cost: [0.1, 0.4]
    backorder_cost: [4, 16]
    demand.sd: [1, 5]
    price.mean: [10, 14]
solvers: [sdp, nocor_epv]
tables:
  - {title: Cost above the optimum}
  - {effects: true}
  - {worst: 5}
