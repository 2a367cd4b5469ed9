"""Buying on contract alone: the steady state of the shortfall W' = (W + x - R)+, without simulation.

By Spitzer's identity, log E z^W = sum over k > 0 of a_k (z^k - 1), where a_k is the coefficient of z^k in
-log(1 - E z^(x-R)). Fourier transforms give the a_k, on a circle between the two real roots of 1 - E z^(x-R).
"""

import math

import numpy as np

from procure.errors import Unsolvable
from procure.models.common.solves import check_time
from procure.rounding import exceeds
from procure.uncertainty.laws import Array, Law

_LONGEST_TRANSFORM = 2**22
# Terms that wrap around the transform have decayed by e to minus this.
_DECAY = 28


def keeps_up(reservation: float, demand: Law) -> bool:
    """Capacity must be above mean demand, or equal to a demand that is certain."""
    return exceeds(reservation, demand.mean) if demand.sd else not exceeds(demand.mean, reservation)


def unstable(reservation: float, mean_demand: float) -> Unsolvable:
    return Unsolvable(
        f"unstable: with no spot market, a reservation of {reservation:g} cannot keep up with a mean demand of "
        f"{mean_demand:g}, so the backlog grows without limit. Reserve more than the mean"
    )


def _decay_rate(jumps: Array, probabilities: Array) -> float:
    """Slightly less than the positive root t of E exp(t (x - R)) = 1."""
    rate = float(np.min(-np.log(probabilities[jumps > 0]) / jumps[jumps > 0]))
    while probabilities @ np.expm1(rate * jumps) >= 0 and rate > _DECAY / _LONGEST_TRANSFORM:
        rate *= 0.8
    return rate


def steady_shortfall(demand: Array, capacity: int) -> Array:
    """P(W = 0), P(W = 1), ... for demand on 0, 1, 2, ... with a mean below `capacity`."""
    check_time()
    if capacity >= len(demand) - 1:
        return np.ones(1)
    support = np.flatnonzero(demand)
    jumps, probabilities = support - capacity, demand[support]
    tilt = _decay_rate(jumps.astype(np.float64), probabilities) / 2
    size = 2 ** math.ceil(math.log2(2 * _DECAY / tilt + 2 * len(demand)))
    if size > _LONGEST_TRANSFORM:
        raise Unsolvable("the reservation is so close to mean demand that the backlog is all but unstable")
    tilted = np.zeros(size)
    tilted[jumps % size] = probabilities * np.exp(tilt * jumps)
    coefficients = np.fft.irfft(-np.log(1 - np.fft.rfft(tilted)), size)
    coefficients[0] = coefficients[size // 2 :] = 0
    mass = np.fft.irfft(np.exp(np.fft.rfft(coefficients)), size)[: size // 2] * np.exp(-tilt * np.arange(size // 2))
    mass = np.maximum(mass, 0)
    return mass / mass.sum()


def exposure(demand: Array, capacity: int) -> Array:
    """The law of W + x: what the base stock has to cover."""
    shortfall = steady_shortfall(demand, capacity)
    size = len(shortfall) + len(demand) - 1
    padded = 2 ** math.ceil(math.log2(size + 1))
    return np.maximum(np.fft.irfft(np.fft.rfft(shortfall, padded) * np.fft.rfft(demand, padded), padded)[:size], 0)


def lattice_quantile(mass: Array, fraction: float) -> int:
    """The least point whose cdf reaches `fraction`."""
    return min(int(mass.cumsum().searchsorted(fraction - 1e-12)), len(mass) - 1)
