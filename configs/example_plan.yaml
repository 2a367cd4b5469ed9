description: A year of buying from four synthetic sources
model: purchase_plan
period: month
parameters:
  start: 2027-01
  periods: 12
  inventory: 300
  on_order: 500
  holding_cost: 0.6
  backorder_cost: 15
  storage_limit: 2000
  demand:
    distribution: gamma
    mean: 500
    cv: 0.2
    season: [1.2, 1.1, 1, 0.9, 0.8, 0.8, 0.8, 0.9, 1, 1.1, 1.2, 1.2]
  price: {process: log_ar1, today: 44.5, mean: 41, noise_sd: 0.08, correlation: 0.97}
  sources:
    spot: {index: 1, unit_cost: 0.8, lead_time: 1}
    annual: {unit_cost: 43, reservation_price: 1.5, capacity: 800, take_or_pay: 0.8, signing_fee: 500, lead_time: 2}
    collar: {index: 1, price_floor: 38, price_cap: 50, reservation_price: 1, lead_time: 1}
    mill: {unit_cost: 46, capacity: 1200, minimum_order: 200, fixed_cost: 300, truck: {size: 250, cost: 280}, lead_time: 1}
