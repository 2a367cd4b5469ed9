# Your own levels against the optimum. For a policy in Python, see example_plugin.py.
description: A policy written in the spec, scored exactly
model: dual_sourcing
parameters:
  contract_price: 8
  reservation_price: 1
  holding_cost: 1
  backorder_cost: 4
  demand: {distribution: gamma, mean: 10, sd: 2}
  price: {process: iid, distribution: gamma, mean: 12, sd: 2}
  numerics: {scheme: paper}  # whole units and prices, within 3 sd of the mean
  policy:
    reservation: 10
    contract_level: 12
    spot_level: {6: 24, 8: 12, 12: 8, 13: never}  # by price; interpolated in between
solvers: [sdp, given]
