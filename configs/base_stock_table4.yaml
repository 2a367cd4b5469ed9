# Inderfurth and Kelle (2011), Table 4. The paper's "gain" is gap_pct, with combined as the baseline.
description: The gain of two sources over the contract
model: base_stock
parameters:
  contract_price: 70
  reservation_price: 10
  holding_cost: 20
  backorder_cost: 50
  demand: {distribution: gamma, mean: 100, sd: 20}
  price: {distribution: gamma, mean: 100, sd: 20}
grid:
  demand.sd: [20, 40, 60, 80, 100, 120, 140, 160]
  price.sd: [20, 40, 60, 80, 100]
solvers: [combined, contract_only]
tables:
  - {cross: [demand.sd, price.sd]}
