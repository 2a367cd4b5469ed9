# The base case of Inderfurth, Kelle and Kleber (working paper on price correlation), beyond their range.
# The price's sd is held at 2, so only the link to demand changes.
description: A demand-price link of any strength, up to 1
model: dual_sourcing
parameters:
  contract_price: 10
  reservation_price: 0.5
  holding_cost: 0.2
  backorder_cost: 8
  demand: {distribution: gamma, mean: 10, sd: 3}
  price: {process: demand_linked, mean: 12, sd: 2, correlation: 1}
grid:
  price.correlation: [0, 0.2, 0.4, 0.6, 0.8, 1]
solvers: [sdp, nocor_epv]
tables:
  - {columns: [cost, gap_pct, reservation, error_pct]}
