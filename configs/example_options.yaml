# A synthetic example: option contracts by execution price, of which two may be signed.
description: Option contracts against a random spot price
model: option_portfolio
parameters:
  demand: {distribution: gamma, mean: 5000, sd: 1500}
  spot_price: {distribution: lognormal, mean: 50, sd: 15}
  max_contracts: 2
  contracts:
    firm: {reservation_price: 42, execution_price: 0, capacity: 3000, fixed_cost: 1000}
    flexible: {reservation_price: 12, execution_price: 32, capacity: 2500, fixed_cost: 500}
    peak: {reservation_price: 2, execution_price: 50, fixed_cost: 500}
