# Lee, Li and Xie (2013), Remark 6: do two contracts come within 2% if capacities are large and fixed costs small?
# The paper gives no design for it. The menus are those of its Examples 1 and 2; the rest is synthetic.
description: How far two option contracts are from optimal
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
cases:
  example2: {}
  example2_dear_spot: {spot_price.mean: 42}
  example1:
    spot_price.mean: 42
    contracts:
      1: {reservation_price: 10, effective_price: 6}
      2: {reservation_price: 6.2, effective_price: 10}
      3: {reservation_price: 2.7, effective_price: 15}
      4: {reservation_price: 0.9, effective_price: 24}
grid:
  demand.distribution: [normal, lognormal]
  demand.sd: [100, 250, 500, 1000]
  contracts.*.capacity: [unlimited, 2000, 1000, 750, 500, 300, 100]
  contracts.*.fixed_cost: [0, 100, 500, 2000]
solvers: [exact, two_contracts]
tables:
  - {by: [contracts.*.capacity, contracts.*.fixed_cost]}
  - {cross: [contracts.*.capacity, contracts.*.fixed_cost], statistic: max}
  - {cross: [contracts.*.capacity, case], statistic: max}
  - {cross: [contracts.*.capacity, demand.sd], statistic: max}
