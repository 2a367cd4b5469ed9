"""A price process as a finite chain, under either scheme."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from scipy import special

from procure.models.common.contract_and_spot import IidPrice
from procure.models.dual_sourcing.parameters import CorrelatedPrice, MarkovPrice, Price
from procure.records import Fault
from procure.uncertainty import discretisation
from procure.uncertainty.laws import Array, Atoms, Law, Normal

# The accurate scheme covers this many standard deviations; 3e-6 of the probability lies beyond each end.
REACH = 4.5
MOST_PRICES = 2000
_MOST_ATOMS = 200
_NOTICEABLE_MASS = 1e-4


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

    @cached_property
    def mean(self) -> float:
        return float(self.stationary @ self.values)

    @cached_property
    def sd(self) -> float:
        return math.sqrt(self.stationary @ (self.values - self.mean) ** 2)

    @cached_property
    def memory(self) -> float:
        """About how many periods a high or low price lasts."""
        return 1 / max(1 - autocorrelation(self, self.values), 1e-6) if self.depends_on == "price" else 1.0

    def without_memory(self) -> "Chain":
        return Chain(self.values, self.stationary[None, :], "nothing", self.stationary)


def constant_chain(value: float) -> Chain:
    return Chain(np.array([value]), np.ones((1, 1)), "nothing", np.ones(1), exact=True)


def stated_moments(price: Price) -> tuple[float, float, float]:
    """The mean, sd and correlation that the spec asks for; for log_ar1, the correlation of log prices."""
    if isinstance(price, IidPrice):
        return price.stated.mean, price.stated.sd, 0.0
    if isinstance(price, MarkovPrice):
        chain = markov_chain(price)
        return chain.mean, chain.sd, autocorrelation(chain, chain.values)
    sd = price.mean * math.sqrt(math.expm1(price.spread**2)) if price.process == "log_ar1" else price.spread
    return price.mean, sd, price.correlation


def autocorrelation(chain: Chain, values: Array) -> float:
    centred = values - chain.stationary @ values
    variance = chain.stationary @ centred**2
    return float((chain.stationary * centred) @ chain.rows @ centred / variance) if variance > 0 else 0.0


def default_step(price: Price) -> float:
    """The accurate scheme's distance between prices near the mean."""
    if isinstance(price, CorrelatedPrice):
        return price.spread * (price.mean if price.process == "log_ar1" else 1) / 6
    return stated_moments(price)[1] / 8


def _stationary(rows: Array) -> Array:
    count = len(rows)
    # I - P + 1 is singular exactly when the chain has two closed classes.
    system = (np.eye(count) - rows + 1).T
    if np.linalg.cond(system, 1) > 1e12:
        raise Fault("price", "some prices can never be reached from others, so there is no one long-run distribution")
    mass = np.linalg.solve(system, np.ones(count))
    mass[mass < 1e-15] = 0
    return mass / mass.sum()


def _check_count(count: float) -> None:
    if count > MOST_PRICES:
        raise Fault(
            "numerics",
            f"too large to solve: the price grid would have {count:,.0f} points, and the limit is {MOST_PRICES:,}. "
            "Raise numerics.price_step or narrow numerics.price_range, or use scheme: accurate",
        )


@lru_cache(maxsize=64)
def markov_chain(price: MarkovPrice) -> Chain:
    order = np.argsort(price.values)
    rows = np.array(price.transitions)[np.ix_(order, order)]
    rows /= rows.sum(axis=1, keepdims=True)
    return Chain(np.array(price.values)[order], rows, "price", _stationary(rows), exact=True)


@dataclass(frozen=True)
class PriceGrid:
    """How to discretise."""

    paper: bool
    step: float
    low: float
    high: float
    contract_price: float
    """The kink of the cost function, so the accurate grid passes through it."""


def iid_chain(law: Law, grid: PriceGrid) -> Chain:
    exact = False
    if grid.paper:
        first, last = discretisation.three_sigma_support(law, grid.step, least=1)
        _check_count(last - first + 1)
        points, mass = discretisation.three_sigma(law, grid.step, least=1)
        values = points * grid.step
    elif isinstance(law, Atoms) and len(law.values) <= _MOST_ATOMS:
        values, mass, exact = law.values, law.probabilities, True
    else:
        _check_count(2 * REACH * law.sd / grid.step)
        values, mass = discretisation.conditional_means(law, grid.step / law.sd, REACH, grid.contract_price)
    outside = mass[(values < grid.low) | (values > grid.high)].sum()
    kept = Atoms(np.clip(values, grid.low, grid.high), mass)
    return Chain(
        kept.values, kept.probabilities[None, :], "nothing", kept.probabilities, exact, outside > _NOTICEABLE_MASS
    )


def _lattice(low: float, high: float, step: float, anchor: float = 0.0) -> Array:
    _check_count((high - low) / step + 1)
    first, last = math.ceil((low - anchor) / step - 1e-9), math.floor((high - anchor) / step + 1e-9)
    if last <= first:
        raise Fault("numerics", "the price grid has under two points. Widen price_range or lower price_step")
    return anchor + step * np.arange(first, last + 1)


def _gather(nearest: Array, offsets: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """Rows with `weights` at nearest + offsets, clipped to the grid, and the mass of each row that was clipped."""
    targets = (nearest[:, None] + offsets).astype(np.int64)
    weights = np.broadcast_to(weights, targets.shape)
    rows = np.zeros((len(nearest), count))
    np.add.at(rows, (np.arange(len(nearest))[:, None], np.clip(targets, 0, count - 1)), weights)
    return rows, np.sum(weights * ((targets < 0) | (targets >= count)), axis=1)


def _rounded_rows(centres: Array, noise: float, count: int) -> tuple[Array, Array]:
    """The papers' rule, in steps: round the conditional mean, halves up, then add whole-number noise."""
    offsets, weights = discretisation.three_sigma(Normal(0, noise), 1.0, least=-math.inf)
    return _gather(np.floor(centres + 0.5 + 1e-9), offsets, weights, count)


def _matched_rows(centres: Array, noise: float, count: int) -> tuple[Array, Array]:
    """Rows that keep the conditional mean and variance, in steps."""
    nearest = np.round(centres)
    miss = (centres - nearest)[:, None]
    if noise >= 0.75:
        # Sampling a normal density this finely gets its moments right to four digits or more.
        offsets = np.arange(-math.ceil(6 * noise), math.ceil(6 * noise) + 1.0)
        weights = np.exp(-0.5 * ((offsets - miss) / noise) ** 2)
        return _gather(nearest, offsets, weights / weights.sum(axis=1, keepdims=True), count)
    second = np.maximum(noise**2 + miss**2, np.abs(miss))
    weights = np.hstack([(second - miss) / 2, 1 - second, (second + miss) / 2])
    return _gather(nearest, np.array([-1.0, 0, 1]), weights, count)


def _bounds(grid: PriceGrid, low: float, high: float) -> tuple[float, float]:
    """The paper scheme's grid fills a given range; the accurate one stops where the process does."""
    if grid.paper:
        return (grid.low, grid.high) if math.isfinite(grid.high) else (max(low, grid.step), high + grid.step)
    return max(low - grid.step / 2, grid.low), min(high + grid.step / 2, grid.high)


def _linear_rows(
    price: CorrelatedPrice, grid: PriceGrid, values: Array, conditional_means: Array
) -> tuple[Array, Array]:
    build = _rounded_rows if grid.paper else _matched_rows
    _check_count(price.noise_sd / grid.step)
    return build((conditional_means - values[0]) / grid.step, price.noise_sd / grid.step, len(values))


def _price_chain(values: Array, rows: Array, lost: Array) -> Chain:
    stationary = _stationary(rows)
    return Chain(values, rows, "price", stationary, clipped=float(stationary @ lost) > _NOTICEABLE_MASS)


def ar1_chain(price: CorrelatedPrice, grid: PriceGrid) -> Chain:
    low, high = _bounds(grid, price.mean - REACH * price.spread, price.mean + REACH * price.spread)
    values = _lattice(low, high, grid.step, 0 if grid.paper else grid.contract_price)
    means = price.mean + price.correlation * (values - price.mean)
    return _price_chain(values, *_linear_rows(price, grid, values, means))


def log_ar1_chain(price: CorrelatedPrice, grid: PriceGrid) -> Chain:
    centre = math.log(price.mean) - price.spread**2 / 2
    # High prices weigh more in the mean, so the top reaches further.
    low, high = math.exp(centre - REACH * price.spread), math.exp(centre + (REACH + price.spread) * price.spread)
    if grid.paper:
        low, high = _bounds(grid, low, high)
        values = _lattice(max(low, grid.step), high, grid.step)
        means = centre + price.correlation * (np.log(values) - centre)
        edges = np.log(np.append(values - grid.step / 2, values[-1] + grid.step / 2))
        below = special.ndtr((edges - means[:, None]) / price.noise_sd)
        rows = np.diff(below[:, 1:-1], prepend=0, append=1)
        return _price_chain(values, rows, below[:, 0] + 1 - below[:, -1])
    step = grid.step / price.mean
    anchor = math.log(grid.contract_price or price.mean)
    logs = _lattice(math.log(max(low, grid.low)), math.log(max(min(high, grid.high), low)), step, anchor)
    means = centre + price.correlation * (logs - centre)
    values = np.where(logs == anchor, grid.contract_price or price.mean, np.exp(logs))
    return _price_chain(values, *_matched_rows((means - logs[0]) / step, price.noise_sd / step, len(logs)))


def demand_linked_chain(price: CorrelatedPrice, grid: PriceGrid, demand: Array, demand_scores: Array) -> Chain:
    """`demand_scores` holds (x - mean) / sd for each point of the demand's lattice."""
    means = price.mean + price.spread * price.correlation * demand_scores
    likely = means[demand > 1e-9]
    low, high = _bounds(grid, likely.min() - REACH * price.noise_sd, likely.max() + REACH * price.noise_sd)
    values = _lattice(low, high, grid.step, 0 if grid.paper else grid.contract_price)
    rows, lost = _linear_rows(price, grid, values, means)
    return Chain(values, rows, "demand", demand @ rows, clipped=float(demand @ lost) > _NOTICEABLE_MASS)


@lru_cache(maxsize=256)
def own_chain(price: Price, grid: PriceGrid) -> Chain:
    """The chain of any process that does not depend on demand."""
    if isinstance(price, IidPrice):
        return iid_chain(price.stated, grid)
    if isinstance(price, MarkovPrice):
        return markov_chain(price)
    if is_constant(price):
        return iid_chain(Atoms([price.mean]), grid)
    return (ar1_chain if price.process == "ar1" else log_ar1_chain)(price, grid)


def is_constant(price: CorrelatedPrice) -> bool:
    return price.spread <= 1e-7 * (1 if price.process == "log_ar1" else price.mean)
