# A synthetic example. What all items share stands here, and the rest in a table with a row for each.
description: Many items in one run, from a table
model: dual_sourcing
period: month
parameters:
  demand: {distribution: gamma, rounding: nearest}
  price: {distribution: gamma, cv: 0.15}
cases: example_items.csv
