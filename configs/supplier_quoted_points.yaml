# The supplier-selection working paper attributed to Tan and Alp, section 3: the quantities that its text discusses.
# The buyer would not take 39 or 41 units at the prices given, and the run says so.
description: The entrant's price for the paper's own quantities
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
cases:
  poisson_52: {entrant.quantity: 52}
  poisson_39: {entrant.quantity: 39}
  poisson_41: {entrant.quantity: 41}
  gamma_46: &gamma
    demand: {distribution: gamma, mean: 40, cv: 1, rounding: up}
    underage_cost: 10
    entrant.quantity: 46
  gamma_47: {<<: *gamma, entrant.quantity: 47}
solvers: [linear_price]
tables:
  - {columns: [unit_price, supplier_profit, buyer_benefit, channel_benefit]}
