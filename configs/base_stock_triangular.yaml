# Inderfurth and Kelle (2011), section 3's skewed triangle. The paper gives no numbers; these are synthetic.
# Demand starts at 0 and has mean 100, so a larger sd moves its mode from 150 down to 0.
# The price makes delta 20, so the five reservation prices give 1 - r / delta from 0.9 down to 0.1.
description: Reservation against the sd of a skewed triangle
model: base_stock
parameters:
  contract_price: 100
  reservation_price: 10
  holding_cost: 20
  backorder_cost: 50
  demand: {distribution: triangular, low: 0, mean: 100, sd: 50}
  price: {distribution: empirical, values: [60, 140]}
grid:
  demand.sd: [35.4, 36, 37, 38, 40, 42, 45, 50, 55, 60, 65, 70]
  reservation_price: [2, 6, 10, 14, 18]
tables:
  - {metric: reservation, cross: [demand.sd, reservation_price]}
