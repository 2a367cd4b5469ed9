# How far are the simple rules from optimal? Inderfurth and Kelle (2011) and Inderfurth, Kelle and Kleber (2013)
# both leave this open. The instances are those of heuristic_gap.
description: Every policy on the 729 instances
model: dual_sourcing
parameters:
  contract_price: 8
  reservation_price: 1
  holding_cost: 1
  backorder_cost: 4
  demand: {distribution: gamma, mean: 10, sd: 2}
  price: {process: iid, distribution: gamma, mean: 12, sd: 2}
  numerics: {scheme: paper}  # whole units and prices, within 3 sd of the mean
grid:
  demand.sd: [1, 2, 4]
  price.sd: [1, 2, 4]
  reservation_price: [0.5, 1, 2]
  holding_cost: [0.5, 1, 2]
  backorder_cost: [2, 4, 8]
  price.mean: [10, 12, 14]
# nocor_epv and constant_contract_level are left out: with i.i.d. prices they are sdp.
solvers: [sdp, heuristic_best_reservation, heuristic, base_stock, contract_only, spot_only]
tables:
  - {title: Cost above the optimum, by: []}
  - {solvers: [base_stock, contract_only], cross: [price.sd, holding_cost]}
