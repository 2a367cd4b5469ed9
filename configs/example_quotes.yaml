# A synthetic example: one order before the season, from quotes in a table or made in house.
description: Supplier quotes from a CSV file, and make or buy
model: supplier_selection
parameters:
  overage_cost: 2
  underage_cost: 30
  inventory: 150
  demand: {distribution: gamma, mean: 2000, cv: 0.3}
  suppliers: example_quotes.csv
  in_house: {capacity: 400, fixed_cost: 900, unit_cost: 7.5}
