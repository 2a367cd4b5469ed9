# The supplier-selection working paper attributed to Tan and Alp, Figure 5: `procure plot` draws it.
description: Quantity against one price, by demand variability
model: supplier_pricing
parameters:
  overage_cost: 1
  underage_cost: 5
  demand: {distribution: gamma, mean: 40, cv: 0.5, rounding: up}
  suppliers:
    s1: {capacity: 40, fixed_cost: 40, unit_cost: 1.5}
    s2: {capacity: 20, fixed_cost: 20, unit_cost: 2}
    s3: {capacity: 20, fixed_cost: 20, unit_cost: 2}
    s4: {capacity: 10, fixed_cost: 10, unit_cost: 2.5}
    s5: {capacity: 10, fixed_cost: 10, unit_cost: 2.5}
  entrant: {capacity: 100, unit_cost: 1.5}
grid:
  demand.cv: [0.5, 1, 1.5]
solvers: [linear_price]
tables:
  - {columns: [quantity, unit_price, supplier_profit]}
