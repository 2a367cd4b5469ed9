# Inderfurth, Kelle and Kleber (2013), Tables 1 and 2. The parameters are the paper's mid instance.
description: The heuristic against the optimum, 729 instances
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
solvers: [sdp, heuristic, heuristic_best_reservation]
tables:
  - {title: Cost above the optimum, by: []}
  - {title: Error in R, metric: reservation, difference: true, solvers: heuristic, by: []}
  - title: Error in S_L, as 0 where the optimum reserves nothing
    metric: contract_level
    difference: true
    zero_without: reservation
    solvers: heuristic
    by: []
  - {title: By factor, solvers: heuristic}
  - {solvers: heuristic, worst: 1}
