# Inderfurth and Kelle (2011), Table 1.
description: The best reservation under one base stock
model: base_stock
parameters:
  contract_price: 80
  reservation_price: 10
  holding_cost: 20
  backorder_cost: 50
  demand: {distribution: gamma, mean: 100, sd: 20}
  price: {distribution: gamma, mean: 100, sd: 20}
grid:
  demand.sd: [20, 40, 60, 80, 100, 120]
  price.sd: [20, 40, 60, 80, 100]
tables:
  - {metric: reservation, cross: [demand.sd, price.sd]}
