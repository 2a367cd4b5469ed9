"""What a backtest finds."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray

from procure.uncertainty.laws import Array

Progress = Callable[[int, int], None]
"""Is told how many signings are done, of how many."""


@dataclass(frozen=True)
class Outcome:
    """One policy's, from one signing to the next: means over the demand paths, with money as the spec states it."""

    reserved: dict[str, float]
    cost: float
    demand: float
    unmet: float
    stock: Array
    orders: Array
    """Both by period; the orders are from all sources together."""
    simulated: Array
    """The cost on each of the price paths drawn from the signing's forecast."""
    extrapolated: bool
    """Whether a price left the range that the plan was made for."""


@dataclass(frozen=True)
class Signing:
    series: str
    position: int
    label: str
    prices: Array
    """From the day's to that of the period after the plan."""
    process: str
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    """The reason, for each policy without an outcome."""


class Timeline(NamedTuple):
    """Each policy's cost and stock by period, the baseline first. A period that was not replayed is NaN."""

    title: str
    times: NDArray[Any]
    costs: dict[str, Array]
    stocks: dict[str, Array]


@dataclass(frozen=True)
class Findings:
    summary: dict[str, Any]
    timeline: Timeline
