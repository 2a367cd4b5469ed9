# The supplier-selection working paper attributed to Tan and Alp, section 2.2.
description: More suppliers, and a smaller order
model: supplier_selection
parameters:
  overage_cost: 1
  underage_cost: 5
  demand: {distribution: gamma, mean: 40, cv: 0.5, rounding: up}
  # The printed orders need one unit added to every demand, which is the same as a backlog of one.
  # It looks like an indexing slip: use it only to replicate.
  inventory: -1
  suppliers:
    s1: {capacity: 40, fixed_cost: 40, unit_cost: 2.5}
    s2: {capacity: 20, fixed_cost: 20, unit_cost: 3}
    s3: {capacity: 20, fixed_cost: 20, unit_cost: 3}
    s4: {capacity: 10, fixed_cost: 10, unit_cost: 2.5}
    s5: {capacity: 10, fixed_cost: 10, unit_cost: 2.5}
cases:
  three: {suppliers.s3.capacity: 0, suppliers.s5.capacity: 0}
  five: {}
tables:
  - {columns: [order.*, cost]}
