"""A dual-sourcing policy for a manager."""

from collections.abc import Iterator

from procure.models.common import assumptions
from procure.models.common.briefing import Assumption, Briefing, Column, Exhibit, Facts, KeyFigure, filled
from procure.models.dual_sourcing.instance import DualSourcing
from procure.models.dual_sourcing.parameters import Horizon
from procure.models.interface import amount
from procure.words import counted

_APPROACHES = {
    "sdp": "The best way to buy",
    "heuristic": "A quick formula",
    "heuristic_best_reservation": "The quick formula with the best reservation",
    "nocor_epv": "Ignoring that high and low prices last",
    "constant_contract_level": "One contract stock target at all prices",
    "base_stock": "One stock target, with no buying ahead",
    "spot_only": "The spot market alone",
    "contract_only": "The contract alone",
    "given": "Your own stock targets",
}


def _rule(facts: Facts) -> Iterator[str]:
    decision, noun = facts.score.decision, facts.noun
    if not decision["reservation"]:
        yield f"Each {noun}, buy on the spot market, up to the stock target for that {noun}'s price."
    elif decision["spot_market"]:
        price = amount(decision["contract_price"])
        yield f"When the spot price is under {price}, buy on the spot market, up to its stock target."
        yield (
            "Otherwise buy on contract up to the contract's target, as far as the reservation goes. If stock is then "
            "still under the spot target, top it up on the spot market."
        )
    else:
        yield f"Each {noun}, buy on contract up to the stock target, as far as the reservation goes."
    backlog = float(facts.score.columns.get("closing_backlog") or 0)
    if backlog > 1e-3 * facts.instance.demand.law.mean:
        yield f"Expect to end with {amount(backlog, 3)} units still owed. The cost leaves out buying them."


def _targets(facts: Facts) -> Exhibit:
    prices, *targets = zip(*facts.explanation.rows, strict=True)
    contract, spot = ([None if cell == "-" else cell for cell in cells] for cells in targets)
    columns = [
        Column("Spot price", prices, "price"),
        Column("On contract, buy up to a stock of", contract),
        Column("On the spot market, buy up to a stock of", spot),
    ]
    notes = []
    if any(isinstance(cell, float) and cell < 0 for cell in (*contract, *spot)):
        notes.append("A target under 0 means buying only once more than that is owed.")
    if facts.instance.horizon and facts.instance.horizon.periods:
        notes.append(f"These are the targets of the first {facts.noun}.")
    return Exhibit("Stock targets", filled(columns), " ".join(notes))


def _cost_label(horizon: Horizon | None, noun: str) -> str:
    if horizon is None:
        return f"Expected cost a {noun}"
    return f"Expected cost over {counted(horizon.periods, noun)}" if horizon.periods else "Expected cost, discounted"


def _horizon(horizon: Horizon | None, noun: str) -> Iterator[Assumption]:
    if horizon is None:
        yield Assumption("Time span", f"The cost is the average of a {noun} in the long run.")
        return
    yield Assumption("Time span", f"{counted(horizon.periods, noun)}." if horizon.periods else "No end.")
    yield Assumption("Opening stock", "units.", horizon.inventory)
    if horizon.price is not None:
        yield Assumption("Opening price", f"in the first {noun}.", horizon.price)
    yield from assumptions.discounting(horizon.discount, noun)


def brief(facts: Facts) -> Briefing:
    instance: DualSourcing = facts.instance
    noun, columns = facts.noun, facts.score.columns
    return Briefing(
        subject="Contract and spot buying",
        headline=assumptions.reservation_headline(facts),
        sentences=[*assumptions.order_today(facts), *_rule(facts)],
        cost_label=_cost_label(instance.horizon, noun),
        figures=[
            KeyFigure("Bought on contract", columns["contract_share"], "share"),
            KeyFigure("Average stock", columns["on_hand"]),
        ],
        actions=_targets(facts),
        approaches=_APPROACHES,
        yardstick="spot_only",
        compared={"reservation": (f"Reserved a {noun}", "rounded"), "on_hand": ("Average stock", "rounded")},
        parts=assumptions.CONTRACT_AND_SPOT_PARTS,
        assumptions=[
            assumptions.market_price(instance.price, noun),
            *assumptions.contract_and_spot(instance, noun),
            *_horizon(instance.horizon, noun),
            *assumptions.accuracy(facts.score),
        ],
    )
