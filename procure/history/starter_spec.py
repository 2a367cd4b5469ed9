"""A spec around a fitted price or demand, with placeholders for what only the buyer knows."""

import json
from typing import Any

from procure.files.periods import DAYS
from procure.files.series import spacing
from procure.history.fitting import Fit

_HOLDING_PER_YEAR = 0.24
_TEMPLATE = """\
# The {subject} is fitted to {count:,} values from {source}.
# Replace every value marked EDIT with your own. State costs and demand per {period}.
model: dual_sourcing
{period_line}parameters:
  price: {price}
  demand: {demand}
  contract_price: {contract:.3g}  # EDIT: per unit bought on contract
  reservation_price: {reservation:.2g}  # EDIT: per unit of capacity and {period}
  holding_cost: {holding:.2g}  # EDIT: per unit in stock and {period}; here {rate:.0%} of the price a year
  backorder_cost: {backorder:.2g}  # EDIT: per unit short and {period}
"""


def _flow(mapping: dict[str, Any]) -> str:
    pairs = [f"{key}: {value}" if isinstance(value, str) else f"{key}: {value:.7g}" for key, value in mapping.items()]
    return "{" + ", ".join(pairs) + "}"


def starter_spec(fit: Fit, candidate: str) -> str:
    fitted = fit.chosen(candidate).spec
    is_price = "process" in fitted
    level = float(fit.values.mean()) if is_price else 10.0
    days = 365.25 / 252 if fit.period == "day" else spacing(fit.series) or DAYS["month"]
    return _TEMPLATE.format(
        subject="price" if is_price else "demand",
        count=len(fit.values),
        source=json.dumps(fit.series.path.name),
        period=fit.period or "period",
        period_line=f"period: {fit.period}\n" if fit.period else "",
        price=_flow(fitted) if is_price else "{process: iid, distribution: gamma, mean: 10, sd: 2}  # EDIT",
        demand="{distribution: gamma, mean: 100, sd: 20}  # EDIT" if is_price else _flow(fitted),
        contract=0.95 * level,
        reservation=0.04 * level,
        holding=_HOLDING_PER_YEAR * level * days / DAYS["year"],
        rate=_HOLDING_PER_YEAR,
        backorder=0.5 * level,
    )
