# Inderfurth and Kelle (2011), section 3's tendencies under skewed demand. The numbers are synthetic.
# The price makes delta 20, so the five reservation prices give 1 - r / delta from 0.9 down to 0.1.
description: Reservation against the sd of gamma demand
model: base_stock
parameters:
  contract_price: 100
  reservation_price: 10
  holding_cost: 20
  backorder_cost: 50
  demand: {distribution: gamma, mean: 100, sd: 20}
  price: {distribution: empirical, values: [60, 140]}
grid:
  demand.sd: [10, 20, 40, 60, 80, 100, 120, 160, 200, 250, 300]
  reservation_price: [2, 6, 10, 14, 18]
tables:
  - {metric: reservation, cross: [demand.sd, reservation_price]}
