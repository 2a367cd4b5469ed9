# A synthetic example. Quantities are in tonnes, money in thousands, and the period is a month.
description: "A buyer: 25,000 tonnes a month, persistent prices"
model: dual_sourcing
period: month
parameters:
  contract_price: 3.3
  reservation_price: 0.1
  holding_cost: 0.03
  backorder_cost: 1
  demand: {distribution: gamma, mean: 25000, sd: 5000}
  price: {process: ar1, mean: 3.47, noise_sd: 0.3, correlation: 0.93}
