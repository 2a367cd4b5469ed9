"""A quote, and its cost as linear pieces."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from procure.models.common.windows import Piece
from procure.records import Capacity, Count, Fault, NonNegative, Record
from procure.uncertainty.laws import Array


class Truck(Record):
    size: Annotated[Count, Field(ge=1)]
    cost: NonNegative
    """A part-filled truck costs as much as a full one."""


class Quote(Record):
    capacity: Capacity = None
    """No limit if left out."""
    fixed_cost: NonNegative = 0.0
    """Paid once if anything is ordered."""
    unit_cost: NonNegative | None = None
    minimum_order: Count = 0
    price_breaks: dict[Count, NonNegative] = Field(default_factory=dict)
    """From quantity to unit cost. The break's own quantity is the first at the new price."""
    discount: Literal["all_units", "incremental"] = "all_units"
    truck: Truck | None = None
    cost_table: tuple[Annotated[float, Field(ge=0)] | None, ...] | None = None
    """The cost of 0, 1, 2... units, instead of all the above; null where a quantity is not on offer."""

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.cost_table is not None:
            if not self.cost_table or self.cost_table[0] != 0:
                raise Fault("cost_table", "it must start with 0, the cost of ordering nothing")
            if self.capacity is not None and self.capacity >= len(self.cost_table):
                raise Fault("capacity", f"the cost table ends at {len(self.cost_table) - 1} units. Lower or remove it")
            for key in ("fixed_cost", "unit_cost", "minimum_order", "price_breaks", "truck"):
                if getattr(self, key):
                    raise Fault(key, "a cost_table already holds the whole cost. Remove one of the two")
            return self
        if self.unit_cost is None and min(self.price_breaks, default=math.inf) > max(self.minimum_order, 1):
            raise ValueError("a quote needs a unit_cost (for quantities under the first price break) or a cost_table")
        # Capacity 0 switches a supplier off, whatever its other terms.
        if self.capacity and self.minimum_order > self.capacity:
            raise Fault("minimum_order", f"{self.minimum_order} is above the capacity of {self.capacity}. Lower it")
        if self.capacity and max(self.price_breaks, default=0) > self.capacity:
            raise Fault(
                "price_breaks",
                f"the break at {max(self.price_breaks)} is beyond the capacity of {self.capacity}. Remove it",
            )
        if self.unit_cost is None and self.discount == "incremental" and min(self.price_breaks) > 1:
            raise ValueError("an incremental discount needs a unit_cost for the units under the first price break")
        return self

    @property
    def most(self) -> float:
        """The largest order."""
        table_end = math.inf if self.cost_table is None else len(self.cost_table) - 1
        return min(table_end, math.inf if self.capacity is None else self.capacity)

    @property
    def least_unit_cost(self) -> float:
        """No order costs less than this a unit."""
        if self.cost_table is not None:
            return min((cost / q for q, cost in enumerate(self.cost_table) if q and cost is not None), default=math.inf)
        freight = self.truck.cost / self.truck.size if self.truck else 0.0
        return min(unit for _, unit in self._prices()) + freight

    def _prices(self) -> list[tuple[int, float]]:
        opening = {} if self.unit_cost is None else {1: self.unit_cost}
        return sorted((opening | {max(start, 1): unit for start, unit in sorted(self.price_breaks.items())}).items())

    def _price_pieces(self, top: int) -> Iterator[Piece]:
        prices, fixed = self._prices(), self.fixed_cost
        for number, (start, unit) in enumerate(prices):
            if number and self.discount == "incremental":
                fixed += (prices[number - 1][1] - unit) * (start - 1)
            least = max(start, self.minimum_order)
            most = min(prices[number + 1][0] - 1, top) if number + 1 < len(prices) else top
            if least <= most:
                yield Piece(least, most, fixed, unit)

    def pieces(self, limit: int) -> Iterator[Piece]:
        """The cost of 1 to `limit` units, where they are on offer."""
        top = int(min(self.most, limit))
        if self.cost_table is not None:
            costs = self.costs(top)
            yield from (Piece(q, q, costs[q], 0.0) for q in range(1, top + 1) if costs[q] < math.inf)
            return
        for piece in self._price_pieces(top):
            yield from _by_truckload(piece, self.truck) if self.truck else [piece]

    def costs(self, limit: int) -> Array:
        """The cost of 0 to `limit` units; infinite where a quantity is not on offer."""
        costs, top = np.full(limit + 1, np.inf), int(min(self.most, limit))
        if self.cost_table is not None:
            costs[: top + 1] = [math.inf if cost is None else cost for cost in self.cost_table[: top + 1]]
            return costs
        for least, most, fixed, unit, *_ in self._price_pieces(top):
            costs[least : most + 1] = fixed + unit * np.arange(least, most + 1)
        if self.truck:
            costs += self.truck.cost * np.ceil(np.arange(limit + 1) / self.truck.size)
        costs[0] = 0
        return costs


def _by_truckload(piece: Piece, truck: Truck) -> Iterator[Piece]:
    """The piece with freight: a first part-load, a run of whole loads, and a last part-load."""
    first, last = math.ceil(piece.least / truck.size), math.ceil(piece.most / truck.size)
    yield piece._replace(most=min(piece.most, first * truck.size), fixed=piece.fixed + first * truck.cost)
    if last > first + 1:
        fixed = piece.fixed + (first + 1) * truck.cost
        yield Piece(first * truck.size + 1, (first + 1) * truck.size, fixed, piece.unit, last - first - 1, truck.cost)
    if last > first:
        yield piece._replace(least=(last - 1) * truck.size + 1, fixed=piece.fixed + last * truck.cost)
