"""What a model says about a decision in a report for a manager. No text here names a key, a column or a solver."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from procure.models.interface import Cell, Explanation, Order, Score, amount

Style = Literal["rounded", "money", "price", "exact", "share"]
"""How a number is shown. An exact one is a quantity to act on, or a term as it was given."""


class Column(NamedTuple):
    heading: str
    cells: Sequence[Cell]
    style: Style = "rounded"
    scale: float | None = None
    """The size that sets its decimals, so that related columns agree. By default, that of its largest cell."""


@dataclass(frozen=True)
class Exhibit:
    """A table."""

    title: str
    columns: Sequence[Column]
    note: str = ""
    """On how to read it."""
    ends_with_total: bool = False
    lead: Sequence[str] = ()
    """What it comes to, for a table that has a section to itself."""

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


class KeyFigure(NamedTuple):
    label: str
    value: Cell
    style: Style = "rounded"
    scale: float | None = None

    @property
    def column(self) -> Column:
        return Column(self.label, [self.value], self.style, self.scale)


class Assumption(NamedTuple):
    topic: str
    text: str
    figure: float | None = None
    """The text goes on from it, as in "0.6 a unit and month"."""


class Today(NamedTuple):
    inventory: float
    price: float
    order: Order


@dataclass(frozen=True)
class Facts:
    """What a briefing is made from."""

    instance: Any
    score: Score
    explanation: Explanation
    noun: str
    """What the spec calls a period."""
    today: Today | None = None
    found: Mapping[str, Any] = field(default_factory=dict)
    """The figures of all findings."""


@dataclass(frozen=True)
class Briefing:
    subject: str
    """The kind of decision, such as "Purchase plan"."""
    headline: str
    sentences: Sequence[str]
    approaches: Mapping[str, str]
    """Each solver in words. Of several with the same words, only the first is shown."""
    assumptions: Sequence[Assumption]
    cost_label: str = "Expected cost"
    aim: KeyFigure | None = None
    """What the decision is for, if not the least cost."""
    figures: Sequence[KeyFigure] = ()
    """To stand beside the cost."""
    actions: Exhibit | None = None
    """The decision as a table."""
    schedule: Exhibit | None = None
    terms: Exhibit | None = None
    """The prices at which contracts break even, and what their other terms are worth."""
    offers: Exhibit | None = None
    rules: Mapping[str, Any] = field(default_factory=dict)
    """Simple decisions to compare with that no solver gives, by their key in `approaches`."""
    yardstick: str | None = None
    """The approach that does what a buyer would do unaided."""
    compared: Mapping[str, tuple[str, Style]] = field(default_factory=dict)
    """The result columns to compare solvers by, each with a heading."""
    parts: Mapping[str, str] = field(default_factory=dict)
    """Words for those parts of the cost whose names will not do."""


def filled(columns: Iterable[Column]) -> list[Column]:
    """Those with anything in them."""
    return [column for column in columns if any(cell not in (None, "") for cell in column.cells)]


def exactly(value: float) -> str:
    """In full if it has few digits, since terms may depend on the last of them."""
    is_short = abs(float(f"{value:.9g}") - value) <= 1e-13 * abs(value)
    if is_short and 1e-4 <= abs(value) < 1e9:
        return f"{value:,.9g}"
    return amount(value)


def units(quantity: float) -> str:
    return "1 unit" if quantity == 1 else f"{exactly(quantity)} units"


def percent(share: float) -> str:
    return f"{amount(100 * share, 3)}%"
