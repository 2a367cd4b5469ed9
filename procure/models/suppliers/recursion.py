"""The dynamic program over suppliers: f_n(x) = min over q of C_n(q) + f_(n+1)(x + q), ending in the loss."""

from collections.abc import Sequence

import numpy as np

from procure.errors import Unsolvable
from procure.models.common import windows
from procure.models.common.quotes import Quote
from procure.uncertainty.laws import Array

MOST_UNITS = 10_000_000


def _stage(quote: Quote, later: Array, states: float) -> Array:
    best = later[: int(min(states, len(later)))].copy()
    for piece in quote.pieces(len(later) - 1):
        windows.offer(best, later, piece)
    return best


def costs_to_go(quotes: Sequence[Quote], loss: Array) -> Array:
    """f_1(x) for each x: the least cost with x units in hand, buying no further than the end of `loss`."""
    for quote in reversed(quotes):
        loss = _stage(quote, loss, len(loss))
    return loss


def purchase_costs(quotes: Sequence[Quote], most: int) -> Array:
    """PC(Q), the least cost of exactly Q units, for Q up to `most`."""
    return costs_to_go(quotes, ending_at(most))[::-1]


def ending_at(total: int) -> Array:
    """The loss that allows only this total."""
    return np.append(np.full(total, np.inf), 0.0)


def best_orders(quotes: Sequence[Quote], loss: Array) -> list[int]:
    """The orders that minimise their cost plus loss[total]. Ties give earlier suppliers the larger order."""
    # Only what earlier suppliers can sell is ever in hand at a stage.
    in_hand = np.cumsum([0.0, *(quote.most for quote in quotes)])
    tables = windows.backward_tables(loss, lambda n, later: _stage(quotes[n], later, in_hand[n] + 1), len(quotes))
    orders: list[int] = []
    for quote, later in zip(quotes, tables, strict=True):
        ahead = later[sum(orders) :]
        most = int(min(quote.most, len(ahead) - 1))
        totals = quote.costs(most) + ahead[: most + 1]
        if np.isinf(totals.min()):
            raise Unsolvable("no combination of the quotes has a finite cost")
        orders.append(int(windows.near_least(totals)[-1]))
    return orders


def order_cost(quote: Quote, quantity: int) -> float:
    return float(quote.costs(quantity)[-1]) if quantity <= quote.most else np.inf
