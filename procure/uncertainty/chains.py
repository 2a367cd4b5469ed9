"""A price that moves among finitely many values."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from procure.records import Fault
from procure.rounding import ROUND_OFF
from procure.uncertainty.laws import Array

_MOST_PERIODS_AHEAD = 100_000


@dataclass(frozen=True, eq=False)
class Chain:
    """`rows` holds the law of the next price: one row, one per present price, or one per demand."""

    values: Array
    rows: Array
    depends_on: Literal["nothing", "price", "demand"]
    stationary: Array
    exact: bool = False
    """No discretisation was needed."""
    clipped: bool = False
    """A range cuts off a noticeable part of the process."""
    first: int | None = None
    """The position of the first period's price, if that is known."""
    first_is_extra: bool = False
    """That price lies between the others, and never comes again."""
    _periods_ahead: dict[object, int] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def mean(self) -> float:
        return float(self.stationary @ self.values)

    @cached_property
    def sd(self) -> float:
        return math.sqrt(self.stationary @ (self.values - self.mean) ** 2)

    def autocorrelation(self, series: Array) -> float:
        """Of a function of the price, given at `values`."""
        centred = series - self.stationary @ series
        variance = self.stationary @ centred**2
        return float((self.stationary * centred) @ self.rows @ centred / variance) if variance > 0 else 0.0

    @cached_property
    def memory(self) -> float:
        """About how many periods a high or low price lasts."""
        return 1 / max(1 - self.autocorrelation(self.values), 1e-6) if self.depends_on == "price" else 1.0

    @cached_property
    def band(self) -> int:
        """The most prices that can follow any one."""
        return int(np.count_nonzero(self.rows, axis=1).max())

    @cached_property
    def opening_law(self) -> Array:
        if self.first is None:
            return self.stationary
        law = np.zeros(len(self.values))
        law[self.first] = 1
        return law

    def laws(self, periods: int) -> Array:
        """The law of the price in each period."""
        laws = np.tile(self.stationary, (periods, 1))
        laws[0] = self.opening_law
        if self.first is not None and self.depends_on == "price":
            for period in range(1, periods):
                laws[period] = laws[period - 1] @ self.rows
        return laws

    def shares(self, discount: float, periods: int | None) -> Array:
        """The share of the periods at each price, where a period counts by its discount factor."""
        if self.first is None:
            return self.stationary
        if periods:
            weights = discount ** np.arange(periods)
            return weights @ self.laws(periods) / weights.sum()
        if self.depends_on != "price":
            return (1 - discount) * self.opening_law + discount * self.stationary
        system = np.eye(len(self.values)) - discount * self.rows.T
        return np.maximum(np.linalg.solve(system, (1 - discount) * self.opening_law), 0)

    def periods_ahead(self, ceiling: float, holding_cost: float, discount: float, periods: int | None) -> int:
        """For how many periods of certain demand it can pay to buy ahead, at the price or at `ceiling` if lower."""
        key = (ceiling, holding_cost, discount, periods)
        if key not in self._periods_ahead:
            rows = self.rows if self.depends_on == "price" else self.stationary[None, :]
            cheapest, worth = np.minimum(self.values, ceiling), self.values
            slack = ROUND_OFF * abs(self.values).max()
            ahead = 1
            while ahead < min(periods or math.inf, _MOST_PERIODS_AHEAD):
                held = discount * (rows @ worth) - holding_cost
                if (held - cheapest).max() <= slack:
                    break
                worth = np.minimum(held, self.values)
                ahead += 1
            self._periods_ahead[key] = ahead
        return self._periods_ahead[key]

    def starting_at(self, price: float, next_law: Array | None = None) -> "Chain":
        """`next_law` is that of the second price, if it depends on the first and the first is none of `values`."""
        nearest = int(np.abs(self.values - price).argmin())
        if math.isclose(self.values[nearest], price, rel_tol=ROUND_OFF):
            return replace(self, first=nearest)
        position = int(np.searchsorted(self.values, price))
        rows = self.rows if next_law is None else np.insert(self.rows, position, next_law, axis=0)
        return replace(
            self,
            values=np.insert(self.values, position, price),
            rows=np.insert(rows, position, 0, axis=1),
            stationary=np.insert(self.stationary, position, 0),
            first=position,
            first_is_extra=True,
        )

    def across_cells(self, shift: float) -> Array:
        """The values, each moved by this share of the way to a neighbour. An extra first price is exact, and stays."""
        moves = np.full(len(self.values), True)
        if self.first_is_extra:
            moves[self.first] = False
        positions, values = np.arange(np.count_nonzero(moves)), self.values.copy()
        values[moves] = np.interp(positions + shift, positions, values[moves])
        return values

    def without_memory(self) -> "Chain":
        return replace(self, rows=self.stationary[None, :], depends_on="nothing")


def constant_chain(value: float) -> Chain:
    return Chain(np.array([value]), np.ones((1, 1)), "nothing", np.ones(1), exact=True)


def long_run_law(rows: Array) -> Array:
    count = len(rows)
    # I - P + 1 is singular exactly when the chain has two closed classes.
    system = (np.eye(count) - rows + 1).T
    if np.linalg.cond(system, 1) > 1e12:
        raise Fault("price", "some prices can never be reached from others, so there is no one long-run distribution")
    mass = np.linalg.solve(system, np.ones(count))
    mass[mass < 1e-15] = 0
    return mass / mass.sum()
