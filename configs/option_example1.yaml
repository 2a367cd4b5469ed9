# Lee, Li and Xie (2013), Example 1 (Tables 2 to 4). Its N(10, 4) has variance 4, and demand is rounded down.
description: Four option contracts, with and without capacities
model: option_portfolio
parameters:
  demand: {distribution: normal, mean: 10, sd: 2, rounding: down}
  spot_price: {distribution: constant, mean: 42}
  contracts:
    1: {reservation_price: 10, effective_price: 6, capacity: 6}
    2: {reservation_price: 6.2, effective_price: 10, capacity: 5}
    3: {reservation_price: 2.7, effective_price: 15, capacity: 2}
    4: {reservation_price: 0.9, effective_price: 24, capacity: 4}
cases:
  capacitated: {}
  uncapacitated: {contracts.*.capacity: unlimited}
solvers: [exact, walk_and_stop]
tables:
  - {solvers: exact, columns: [reserved.*, cost]}
  - {solvers: walk_and_stop, columns: [gap_pct, saturation_order]}
