# The supplier-selection working paper attributed to Tan and Alp, end of section 3.
description: What coordinating the entrant and buyer is worth
model: supplier_pricing
parameters:
  overage_cost: 1
  underage_cost: 100
  demand: {distribution: poisson, mean: 40}
  suppliers:
    s1: {capacity: 40, fixed_cost: 40, unit_cost: 1.5}
    s2: {capacity: 20, fixed_cost: 20, unit_cost: 2}
    s3: {capacity: 20, fixed_cost: 20, unit_cost: 2}
    s4: {capacity: 10, fixed_cost: 10, unit_cost: 2.5}
    s5: {capacity: 10, fixed_cost: 10, unit_cost: 2.5}
  entrant: {capacity: 100, unit_cost: 1.5}
solvers: [linear_price, coordinated, buyer_price, price_list]
tables:
  - {columns: [quantity, unit_price, cost]}
  - {columns: [supplier_profit, buyer_benefit, channel_benefit]}
