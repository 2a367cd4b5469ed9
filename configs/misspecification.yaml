# Inderfurth, Kelle and Kleber (working paper on price correlation), Tables 1 to 4.
# nocor_epv ignores the correlation but knows the price's long-run distribution.
description: Ignoring price correlation, 1458 instances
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
  price.correlation: [0.4, 0.8]
  price.noise_sd: [1, 2, 3]
  reservation_price: [0.25, 0.5, 1]
  holding_cost: [0.1, 0.2, 0.4]
  backorder_cost: [4, 8, 16]
  demand.sd: [1, 3, 5]
  price.mean: [10, 12, 14]
solvers: [sdp, nocor_epv]
tables:
  - {title: Table 4, by: [price.correlation, price.noise_sd]}
  - {title: Table 4, where: &hardest {price.correlation: 0.8, price.noise_sd: 3}}
  - {title: Table 2, cross: [price.correlation, price.noise_sd]}
  - {title: Table 2, cross: [price.correlation, price.noise_sd], statistic: max}
  - {title: Table 3, cross: [price.mean, reservation_price], where: *hardest}
  - {title: Table 3, cross: [price.mean, reservation_price], where: *hardest, statistic: max}
  - {worst: 1}
