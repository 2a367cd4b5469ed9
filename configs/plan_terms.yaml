# The design of Inderfurth, Kelle and Kleber (2013), as plans of 48 periods under four kinds of terms.
description: Lead time, lost sales and a fixed commitment
model: purchase_plan
parameters:
  periods: 48
  inventory: 6
  holding_cost: 1
  storage_limit: 200
  closing_value: 8
  demand: {distribution: gamma, mean: 10, sd: 2}
  price: {process: iid, distribution: gamma, mean: 12, sd: 2}
  sources:
    spot: {index: 1}
    contract: {unit_cost: 8, reservation_price: 1}
  risk: {draws: 200}  # the study is about means
  numerics: {scheme: paper}
cases:  # the design's shortage cost is 2, 4 or 8; a lost sale costs that and the middle spot price of 12
  base, v=2: {backorder_cost: 2}
  base, v=4: {backorder_cost: 4}
  base, v=8: {backorder_cost: 8}
  lead time, v=2: {backorder_cost: 2, sources.*.lead_time: 2, on_order: 20}
  lead time, v=4: {backorder_cost: 4, sources.*.lead_time: 2, on_order: 20}
  lead time, v=8: {backorder_cost: 8, sources.*.lead_time: 2, on_order: 20}
  lost sales, v=2: {lost_sale_cost: 14}
  lost sales, v=4: {lost_sale_cost: 16}
  lost sales, v=8: {lost_sale_cost: 20}
  commitment, v=2: {backorder_cost: 2, sources.contract.take_or_pay: 1}
  commitment, v=4: {backorder_cost: 4, sources.contract.take_or_pay: 1}
  commitment, v=8: {backorder_cost: 8, sources.contract.take_or_pay: 1}
grid:
  demand.sd: [1, 2, 4]
  price.sd: [1, 2, 4]
  sources.contract.reservation_price: [0.5, 1, 2]
  holding_cost: [0.5, 1, 2]
  price.mean: [10, 12, 14]
tables:
  - {title: Cost per unit, metric: cost_per_unit, by: case}
  - {title: Reservation, metric: reserved.contract, by: case}
  - {title: Fill rate, metric: fill_rate, by: case}
  - {title: Stock, metric: mean_stock, by: case}
