# Inderfurth, Kelle and Kleber (working paper on price correlation), section 4.2 and Figures 1 and 3.
description: The correlation paper's three base cases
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
cases:
  ar1: {}
  demand_linked: {price.process: demand_linked}
  uncorrelated: {price.correlation: 0}
solvers: [sdp, nocor_epv]
tables:
  - {columns: [cost, gap_pct, reservation, contract_level]}
  - {columns: [on_hand, backorders, contract_share]}
