description: Synthetic packs, trucks and a target fill rate
model: purchase_plan
period: week
parameters:
  start: 2027-01-04
  periods: 8
  inventory: 260
  holding_cost: 0.05
  fill_rate: 0.98
  demand: {distribution: poisson, forecast: [110, 120, 120, 140, 180, 170, 130, 110, 100]}
  sources:
    local: {unit_cost: 12.4, order_multiple: 10, lead_time: 1}
    factory:
      unit_cost: 11.5
      minimum_order: 144
      order_multiple: 48
      price_breaks: {480: 11.2}
      truck: {size: 288, cost: 160}
      lead_time: 2
