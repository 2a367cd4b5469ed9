# Inderfurth and Kelle (2011), Table 2.
description: The price variability at which reserving pays
model: base_stock
parameters:
  contract_price: 90
  reservation_price: 10
  holding_cost: 20
  backorder_cost: 50
  demand: {distribution: gamma, mean: 100, sd: 20}
  price: {distribution: gamma, mean: 100, sd: 20}
grid:
  reservation_price: 10
  contract_price: [90, 100, 110, 120, 130, 140, 150, 160]
tables:
  - {metric: break_even_price_cv, cross: [reservation_price, contract_price]}
