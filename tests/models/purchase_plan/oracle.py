"""The purchase plan by brute force: whole units, every delivery in the state, and every combination of orders."""

import itertools
import math
from functools import cache

import numpy as np


def unit_price(source, listed, price):
    return min(
        max(listed + source.get("index", 0) * price, source.get("price_floor", -math.inf)),
        source.get("price_cap", math.inf),
    )


def invoice(source, q, price, reserved):
    """Unit by unit."""
    if 0 < q < source.get("minimum_order", 0) or q % source.get("order_multiple", 1):
        return math.inf
    breaks = {0: source.get("unit_cost", 0), **source.get("price_breaks", {})}

    def price_of(number):
        return unit_price(source, breaks[max(start for start in breaks if start <= number)], price)

    cost = sum(price_of(number if source.get("discount") == "incremental" else q) for number in range(1, q + 1))
    cost += source.get("fixed_cost", 0) if q else 0
    if truck := source.get("truck"):
        cost += truck["cost"] * math.ceil(q / truck["size"])
    return cost + max(source.get("take_or_pay", 0) * reserved - q, 0) * price_of(0)


def cost_with(plan, reserved):
    """Demand is a list of equally likely values for each period, and the price is markov."""
    sources, periods, discount = plan["sources"], plan["periods"], plan["discount"]
    demands = [one["values"] for one in plan["demand"]]
    means = [sum(values) / len(values) for values in demands]
    prices, moves = plan["price"]["values"], plan["price"]["transitions"]
    lead = min(source["lead_time"] for source in sources.values())
    is_lost = "lost_sale_cost" in plan
    shortage_cost = plan["lost_sale_cost" if is_lost else "backorder_cost"]

    @cache
    def cheapest(price, lead_time):
        """By total."""
        totals = {0: 0.0}
        for name, source in sources.items():
            if source["lead_time"] == lead_time:
                most = reserved.get(name, source.get("capacity", plan["storage_limit"] + 5 * (periods + lead) + 2))
                costs, earlier, totals = (
                    [invoice(source, q, price, reserved.get(name, 0)) for q in range(most + 1)],
                    totals,
                    {},
                )
                for (total, so_far), (q, cost) in itertools.product(earlier.items(), enumerate(costs)):
                    totals[total + q] = min(totals.get(total + q, math.inf), so_far + cost)
        return {total: cost for total, cost in totals.items() if cost < math.inf}

    def fits(t, stock, due, lead_time):
        return stock + sum(due[: lead_time + 1]) <= plan["storage_limit"] + sum(means[t : t + lead_time]) + 1e-9

    @cache
    def after_orders(t, stock, due, k):
        """`due` holds what arrives in this period and in each later one."""
        total = 0.0
        if t == periods - 1:
            left = stock + sum(due) - sum(means[t : t + lead + 1])
            if is_lost:
                left = np.mean([max(stock + sum(due) - x, 0) for x in demands[t]])
            value = np.dot(moves[k], prices) if plan["closing_value"] == "market" else plan["closing_value"]
            total -= discount * value * left
        for x in demands[t]:
            net = stock + due[0] - x
            cost = plan["holding_cost"] * max(net, 0) + shortage_cost * max(-net, 0) if t >= lead else 0
            net, later = max(net, 0) if is_lost else net, (*due[1:], 0)
            if t + 1 < periods:
                cost += discount * sum(chance * best(t + 1, net, later, j) for j, chance in enumerate(moves[k]))
            elif t + 1 < periods + lead:
                cost += discount * after_orders(t + 1, net, later, 0)
            total += cost / len(demands[t])
        return total

    @cache
    def best(t, stock, due, k):
        least = math.inf
        for fast, fast_cost in cheapest(prices[k], lead).items():
            for slow, slow_cost in cheapest(prices[k], lead + 1).items():
                placed = (*due[:lead], due[lead] + fast, slow)
                if (not fast or fits(t, stock, placed, lead)) and (not slow or fits(t, stock, placed, lead + 1)):
                    least = min(least, fast_cost + slow_cost + after_orders(t, stock, placed, k))
        return least

    due = [0] * (lead + 2)
    due[lead] = plan["on_order"]
    fees = sum(
        sources[name]["reservation_price"] * size * sum(discount**t for t in range(periods))
        + (sources[name].get("signing_fee", 0) if size else 0)
        for name, size in reserved.items()
    )
    return fees + best(0, plan["inventory"], tuple(due), prices.index(plan["price"]["today"]))


def least_cost(plan):
    choices = {
        name: [source["reservation"]] if "reservation" in source else range(source["capacity"] + 1)
        for name, source in plan["sources"].items()
        if "reservation_price" in source
    }
    return min(
        cost_with(plan, dict(zip(choices, sizes, strict=True))) for sizes in itertools.product(*choices.values())
    )


def _small_source(rng, lead_time, is_contract):
    def sometimes(chance=0.35):
        return rng.random() < chance

    source = {"lead_time": lead_time, "unit_cost": round(rng.uniform(4, 11), 2)}
    capacity = int(rng.integers(3, 7))
    if is_contract or sometimes(0.6):
        source["capacity"] = capacity
    if sometimes(0.5):
        source |= {"index": float(rng.choice([0.5, 1])), "unit_cost": round(rng.uniform(-1, 2), 2)}
        source |= {"price_floor": 6} if sometimes() else {}
        source |= {"price_cap": 10} if sometimes() else {}
    if sometimes():
        source["price_breaks"] = {
            int(rng.integers(2, capacity + 1)): round(abs(source["unit_cost"]) * rng.uniform(0.5, 1.2), 2)
        }
        source["discount"] = str(rng.choice(["all_units", "incremental"]))
    source |= {"fixed_cost": round(rng.uniform(0, 8), 2)} if sometimes() else {}
    source |= {"order_multiple": int(rng.integers(2, 4))} if sometimes() else {}
    source |= {"minimum_order": int(rng.integers(1, 3))} if sometimes() else {}
    source |= {"truck": {"size": int(rng.integers(1, 5)), "cost": round(rng.uniform(0, 4), 2)}} if sometimes() else {}
    if is_contract:
        source |= {"reservation_price": round(rng.uniform(0, 0.8), 2), "unit_cost": round(0.7 * source["unit_cost"], 2)}
        source |= {"take_or_pay": float(rng.choice([0.3, 0.75, 1]))} if sometimes(0.5) else {}
        source |= {"signing_fee": round(rng.uniform(0, 6), 2)} if sometimes() else {}
        source |= {"reservation": capacity} if sometimes(0.2) else {}
    return source


def small_plan(seed):
    rng = np.random.default_rng(seed)
    is_lost, periods = rng.random() < 0.25, int(rng.integers(1, 4))
    lead = 0 if is_lost else int(rng.integers(0, 3))
    sources = {}
    for number in range(rng.integers(1, 4)):
        is_slow = number > 0 and not is_lost and rng.random() < 0.4
        sources[f"s{number}"] = _small_source(rng, lead + 1 if is_slow else lead, is_contract=rng.random() < 0.45)
    rows, values = rng.random((2, 2)) + 0.1, [round(rng.uniform(9, 14), 1), round(rng.uniform(4, 8), 1)]
    return {
        "periods": periods,
        "inventory": int(rng.integers(0 if is_lost else -2, 9)),
        "on_order": int(rng.integers(0, 3)),
        "holding_cost": round(rng.uniform(0.1, 1.5), 2),
        "lost_sale_cost" if is_lost else "backorder_cost": round(rng.uniform(1, 25), 1),
        "storage_limit": int(rng.integers(2, 10)),
        "discount": float(rng.choice([1, 0.9])),
        "closing_value": ["market", 0, 5][rng.integers(3)],
        "demand": [
            {"distribution": "empirical", "values": rng.integers([0, 1], 6).tolist()} for _ in range(periods + lead)
        ],
        "price": {
            "process": "markov",
            "values": values,
            "transitions": (rows / rows.sum(axis=1, keepdims=True)).tolist(),
            "today": values[rng.integers(2)],
        },
        "sources": sources,
    }
