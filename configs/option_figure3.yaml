# Lee, Li and Xie (2013), Figure 3.
description: The cost of ignoring fixed costs
model: option_portfolio
parameters:
  demand: {distribution: normal, mean: 1000, sd: 500, rounding: down}
  spot_price: {distribution: constant, mean: 20}
  contracts:
    1: {reservation_price: 10, effective_price: 4.5}
    2: {reservation_price: 9, effective_price: 5.6}
    3: {reservation_price: 8, effective_price: 6.8}
    4: {reservation_price: 7.1, effective_price: 8.1}
    5: {reservation_price: 6, effective_price: 9.5}
    6: {reservation_price: 5.1, effective_price: 11}
    7: {reservation_price: 4, effective_price: 12.6}
    8: {reservation_price: 3.1, effective_price: 14.3}
    9: {reservation_price: 2, effective_price: 16.1}
    10: {reservation_price: 1.1, effective_price: 18.2}
grid:
  contracts.*.fixed_cost: [0, 20, 40, 60, 80, 100, 150, 200, 250, 300]
solvers: [exact, ignore_fixed_costs]
tables:
  - {columns: [cost, gap_pct, active]}
