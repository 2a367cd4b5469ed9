# Lee, Li and Xie (2013), Example 3 (Table 8), with continuous demand. `given` scores the printed portfolios.
description: Ten option contracts with fixed costs
model: option_portfolio
parameters:
  demand: {distribution: normal, mean: 1000, sd: 500}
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
cases:
  I:
    portfolio: {1: 332.4, 2: 183.9, 3: 160.8, 5: 136.1, 7: 79.6, 9: 104.1, 10: 0.4}
  II:
    portfolio: {1: 332.4, 2: 314.4, 4: 105.6, 6: 163.6}
    contracts.1.fixed_cost: 80
    contracts.2.fixed_cost: 80
    contracts.3.fixed_cost: 50
    contracts.4.fixed_cost: 0
    contracts.5.fixed_cost: 30
    contracts.6.fixed_cost: 10
    contracts.7.fixed_cost: 60
    contracts.8.fixed_cost: 10
    contracts.9.fixed_cost: 70
    contracts.10.fixed_cost: 30
solvers: [shortest_path, given]
tables:
  - {columns: [cost, gap_pct, active]}
  - {solvers: shortest_path, columns: [reserved.*]}
