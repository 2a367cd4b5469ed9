# Inderfurth, Kelle and Kleber (working paper on price correlation), section 4.3: the price follows the last demand.
description: Ignoring a demand-price link, 1458 instances
model: dual_sourcing
parameters:
  contract_price: 10
  reservation_price: 0.5
  holding_cost: 0.2
  backorder_cost: 8
  demand: {distribution: gamma, mean: 10, sd: 3}
  price: {process: demand_linked, mean: 12, noise_sd: 2, correlation: 0.8}
  # The paper's ranges. The cap of 180 binds; misspecification_uncapped lifts it.
  numerics: {scheme: paper, inventory_range: [-100, 180], price_range: [1, 30]}
grid:
  price.correlation: [0.4, 0.8]
  price.noise_sd: [1, 2, 3]
  reservation_price: [0.25, 0.5, 1]
  holding_cost: [0.1, 0.2, 0.4]
  backorder_cost: [4, 8, 16]
  demand.sd: [1, 3, 5]
  price.mean: [10, 12, 14]
solvers: [sdp, nocor_epv]
tables:
  - {by: [price.correlation, price.noise_sd]}
  - {worst: 1}
