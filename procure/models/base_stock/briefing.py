"""A base-stock policy for a manager."""

from procure.models.base_stock.instance import BaseStock
from procure.models.common import assumptions
from procure.models.common.briefing import Briefing, Facts, KeyFigure, percent
from procure.models.interface import amount

_APPROACHES = {
    "combined": "Contract and spot market together",
    "spot_only": "The spot market alone",
    "contract_only": "The contract alone",
}


def _rule(facts: Facts) -> str:
    decision = facts.score.decision
    refill = f"Each {facts.noun}, bring stock up to {amount(decision['base_stock'])} units"
    if not decision["spot_market"]:
        return f"{refill} on contract, as far as the reservation goes."
    if not decision["reservation"]:
        return f"{refill} on the spot market."
    return (
        f"{refill}. When the spot price is {amount(facts.instance.contract_price)} or more, buy on contract as far as "
        "the reservation goes. Buy the rest on the spot market."
    )


def brief(facts: Facts) -> Briefing:
    instance: BaseStock = facts.instance
    noun, columns = facts.noun, facts.score.columns
    sentences = [*assumptions.order_today(facts), _rule(facts)]
    if swing := columns["break_even_price_cv"]:
        sentences.append(
            f"Reserving pays if the spot price typically strays over {percent(float(swing))} from its average."
        )
    return Briefing(
        subject="Contract and spot buying",
        headline=assumptions.reservation_headline(facts),
        sentences=sentences,
        cost_label=f"Expected cost a {noun}",
        figures=[KeyFigure("Stock to order up to", columns["base_stock"])],
        approaches=_APPROACHES,
        yardstick="spot_only",
        compared={"reservation": (f"Reserved a {noun}", "rounded"), "base_stock": ("Stock to order up to", "rounded")},
        parts=assumptions.CONTRACT_AND_SPOT_PARTS,
        assumptions=[assumptions.market_price(instance.price, noun), *assumptions.contract_and_spot(instance, noun)],
    )
