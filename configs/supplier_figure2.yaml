# The supplier-selection working paper attributed to Tan and Alp, Figure 2: `procure plot` draws it.
description: An entrant's price list and discount schedule
model: supplier_pricing
parameters:
  overage_cost: 1
  underage_cost: 10
  demand: {distribution: gamma, mean: 40, cv: 1.5, rounding: up}
  suppliers:
    s1: {capacity: 40, fixed_cost: 40, unit_cost: 1.5}
    s2: {capacity: 20, fixed_cost: 20, unit_cost: 2}
    s3: {capacity: 20, fixed_cost: 20, unit_cost: 2}
    s4: {capacity: 10, fixed_cost: 10, unit_cost: 2.5}
    s5: {capacity: 10, fixed_cost: 10, unit_cost: 2.5}
  entrant: {capacity: 100, unit_cost: 1.5}
solvers: [price_list]
tables:
  - {columns: [quantity, unit_price, supplier_profit]}
