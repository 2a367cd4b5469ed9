# Inderfurth, Kelle and Kleber (working paper on price correlation), Table 5.
description: One contract level at all prices, in the base case
model: dual_sourcing
parameters:
  contract_price: 10
  reservation_price: 0.5
  holding_cost: 0.2
  backorder_cost: 8
  demand: {distribution: gamma, mean: 10, sd: 3}
  price: {process: ar1, mean: 12, noise_sd: 2, correlation: 0.8}
  # The paper's ranges. The cap of 180 binds; misspecification_uncapped lifts it.
  numerics: {scheme: paper, inventory_range: [-100, 180], price_range: [1, 30]}
grid:
  contract_level: [14, 16, 17, 18, 19]
solvers: [sdp, constant_contract_level]
tables:
  - {solvers: constant_contract_level, columns: [cost, gap_pct]}
