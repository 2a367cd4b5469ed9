# Inderfurth and Kelle (2011), Appendix B. The paper gives no numbers; these are synthetic.
# The price makes delta 20, so the five reservation prices give 1 - r / delta from 0.9 down to 0.1.
description: Reservation against the sd of symmetric demand
model: base_stock
parameters:
  contract_price: 100
  reservation_price: 10
  holding_cost: 20
  backorder_cost: 50
  demand: {distribution: normal, mean: 100, sd: 20}
  price: {distribution: empirical, values: [60, 140]}
grid:
  demand.distribution: [normal, uniform]
  demand.sd: [5, 10, 15, 20, 25, 30, 35, 40]
  reservation_price: [2, 6, 10, 14, 18]
tables:
  - {metric: reservation, cross: [demand.sd, reservation_price], where: {demand.distribution: normal}}
  - {metric: reservation, cross: [demand.sd, reservation_price], where: {demand.distribution: uniform}}
