# Inderfurth, Kelle and Kleber (2013), Figure 4: `procure plot` draws both policies' levels.
description: The heuristic paper's mid instance
model: dual_sourcing
parameters:
  contract_price: 8
  reservation_price: 1
  holding_cost: 1
  backorder_cost: 4
  demand: {distribution: gamma, mean: 10, sd: 2}
  price: {process: iid, distribution: gamma, mean: 12, sd: 2}
  numerics: {scheme: paper}  # whole units and prices, within 3 sd of the mean
solvers: [sdp, heuristic]
