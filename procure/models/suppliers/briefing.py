"""A choice of suppliers, and an entrant's quote, for a manager."""

from collections.abc import Iterator, Mapping
from typing import Any

from procure.models.common.assumptions import quote_terms, quotes_table, uncertain
from procure.models.common.briefing import Assumption, Briefing, Column, Exhibit, Facts, KeyFigure, exactly, units
from procure.models.common.quotes import Quote
from procure.models.interface import amount
from procure.models.suppliers.instances import IN_HOUSE, Buyer, Selection
from procure.models.suppliers.market import Pricing
from procure.words import counted, listed

_WAYS_TO_CHOOSE = {
    "integrated": "Choosing quantity and suppliers together",
    "decoupled": "Settling the quantity and the suppliers in turns",
    "estimated_unit_cost": "Fixing the quantity first, at an average price",
    "ignore_unit_cost": "Fixing the quantity first, ignoring prices",
}
_WAYS_TO_QUOTE = {
    "price_list": "The most profitable price list",
    "linear_price": "The most profitable single price",
    "coordinated": "The single price that is best for both sides together",
    "buyer_price": "The single price that is best for the buyer",
}
_PARTS = {
    "leftovers": "Unsold stock",
    "shortage": "Unmet demand",
    "entrant": "Purchases from you",
    "side cost": "Extras on those, such as freight",
    "other suppliers": "Purchases from other suppliers",
}


def _buyer(instance: Buyer) -> Iterator[Assumption]:
    yield uncertain("Demand", instance.demand.law, "units")
    yield Assumption("Opening stock", "units.", instance.inventory)
    yield Assumption("Unsold stock", "for each unit left over.", instance.overage_cost)
    yield Assumption("Unmet demand", "for each unit short.", instance.underage_cost)
    yield Assumption("Time span", "One order, placed before demand is known.")


def _orders(decision: Mapping[str, Any], shown: Mapping[str, str]) -> Exhibit:
    used = [name for name, order in decision["orders"].items() if order]
    orders, outlays = ([decision[key][name] for name in used] for key in ("orders", "outlays"))
    orders, outlays = [*orders, sum(orders)], [*outlays, sum(outlays)]
    columns = [
        Column("Supplier", [*(shown[name] for name in used), "Total"]),
        Column("Units to order", orders, "exact"),
        Column("Cost", outlays, "money"),
        Column("Cost of a unit", [outlay / order for outlay, order in zip(outlays, orders, strict=True)], "price"),
    ]
    return Exhibit("Orders", columns, ends_with_total=True)


def brief_selection(facts: Facts) -> Briefing:
    instance: Selection = facts.instance
    decision, columns = facts.score.decision, facts.score.columns
    shown = {name: name for name in instance.suppliers} | ({IN_HOUSE: "Made in house"} if instance.in_house else {})
    bought = {name: order for name in instance.suppliers if (order := decision["orders"][name])}
    made = decision["orders"][IN_HOUSE] if instance.in_house else 0
    steps, sentences = [], []
    if bought:
        steps.append(f"order {units(sum(bought.values()))} from {counted(len(bought), 'supplier')}")
        sentences.append(f"Order {listed([f'{exactly(order)} from {name}' for name, order in bought.items()])}.")
    if made:
        steps.append(f"make {units(made)} in house")
        if (saving := float(columns["in_house_saving"] or 0)) > 0:
            sentences.append(f"Making {units(made)} in house saves {amount(saving, 4)}.")
    return Briefing(
        subject="Choice of suppliers",
        headline=(", and ".join(steps) or "order nothing").capitalize(),
        sentences=sentences,
        figures=[KeyFigure("To pay for the goods", facts.score.parts["purchases"], "money")],
        actions=_orders(decision, shown) if steps else None,
        offers=quotes_table({shown[name]: quote for name, quote in instance.sources.items()}),
        approaches=_WAYS_TO_CHOOSE,
        yardstick="estimated_unit_cost",
        compared={"quantity": ("Units in all", "exact")},
        parts=_PARTS,
        assumptions=list(_buyer(instance)),
    )


def _cost_in_words(topic: str, quote: Quote) -> Assumption:
    capacity = [] if quote.capacity is None else [f"at most {units(quote.capacity)}"]
    first = [] if quote.unit_cost is None else ["a unit"]
    return Assumption(topic, f"{'; '.join([*first, *quote_terms(quote), *capacity])}.", quote.unit_cost)


def _seller(instance: Pricing) -> Iterator[Assumption]:
    yield _cost_in_words("Your own cost", instance.entrant)
    if instance.entrant.side_cost:
        yield _cost_in_words("The buyer's extras", instance.entrant.side_cost)
    if instance.entrant.quantity is not None:
        yield Assumption("Quantity offered", "units: given, not chosen.", instance.entrant.quantity)
    yield Assumption("Competition", "The buyer takes the cheapest mix, and the other suppliers keep to their offers.")


def _price_list(facts: Facts) -> Exhibit:
    starts, prices = zip(*facts.explanation.rows, strict=True)
    columns = [Column("From this many units", starts, "exact"), Column("Unit price", prices, "exact")]
    return Exhibit("Price list", columns, "The price that an order reaches applies to all of its units.")


def brief_pricing(facts: Facts) -> Briefing:
    decision, columns = facts.score.decision, facts.score.columns
    quantity, has_list = decision["quantity"], bool(decision["quantity"] and decision.get("schedule"))
    headline, sentences = "Do not quote", ["At any price that covers your cost, the buyer declines."]
    if quantity:
        headline = f"Quote {amount(decision['unit_price'])} a unit for {units(quantity)}"
        others = [f"{exactly(order)} from {name}" for name, order in decision["rival_orders"].items() if order]
        sentences = [f"The buyer then takes {listed([f'{units(quantity)} from you', *others])}."]
    if has_list:
        sentences.append(f"Offer at most {units(quantity)}, with the discounts of this price list.")
    return Briefing(
        subject="A quote to a buyer",
        headline=headline,
        sentences=sentences,
        cost_label="The buyer's expected cost",
        aim=KeyFigure("Your profit", columns["supplier_profit"], "money"),
        actions=_price_list(facts) if has_list else None,
        offers=quotes_table(facts.instance.suppliers),
        approaches=_WAYS_TO_QUOTE,
        compared={
            "supplier_profit": ("Your profit", "money"),
            "unit_price": ("Unit price", "exact"),
            "quantity": ("Units sold", "exact"),
        },
        parts=_PARTS,
        assumptions=[*_seller(facts.instance), *_buyer(facts.instance)],
    )
