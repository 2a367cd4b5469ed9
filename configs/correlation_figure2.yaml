# Inderfurth, Kelle and Kleber (working paper on price correlation), Figure 2.
description: Reservation against the demand-price correlation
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
  price.correlation: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8]
  price.mean: [10, 11, 12, 13, 14]
tables:
  - {metric: reservation, cross: [price.correlation, price.mean]}
