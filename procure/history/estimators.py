"""Price processes by least squares, and distributions by their moments.

Each has an AIC on the same observations and in the price's own units, so that they are comparable.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from procure.uncertainty.laws import Array, Gamma, Lognormal


@dataclass(frozen=True)
class Candidate:
    spec: dict[str, Any]
    """As a spec states it."""
    standard_errors: dict[str, float]
    aic: float
    half_life: float | None = None
    """Periods until half of a shock has faded."""


class Unfitted(NamedTuple):
    reason: str
    trends: bool = False


def _normal_likelihood(residuals: Array, sd: float) -> float:
    return float(-0.5 * np.sum((residuals / sd) ** 2) - len(residuals) * math.log(sd * math.sqrt(2 * math.pi)))


def distributions(values: Array, scored: Array) -> dict[str, Candidate]:
    """Each family with the sample's mean and sd, judged on `scored`."""
    mean, sd, count = float(values.mean()), float(values.std(ddof=1)), len(values)
    if sd <= 1e-12 * abs(mean):
        return {"constant": Candidate({"distribution": "constant", "mean": mean}, {"mean": 0.0}, 0.0)}
    fourth = float(np.mean(((values - mean) / sd) ** 4))
    errors = {"mean": sd / math.sqrt(count), "sd": sd * math.sqrt(max(fourth - 1, 0) / count) / 2}
    likelihoods = {"normal": _normal_likelihood(scored - mean, sd)}
    if values.min() > 0:
        gamma, lognormal, logs = Gamma(mean, sd), Lognormal(mean, sd), np.log(scored)
        normaliser = special.gammaln(gamma.shape) + gamma.shape * math.log(gamma.scale)
        likelihoods["gamma"] = float(np.sum((gamma.shape - 1) * logs - scored / gamma.scale - normaliser))
        likelihoods["lognormal"] = _normal_likelihood(logs - lognormal.log_mean, lognormal.log_sd) - float(logs.sum())
    return {
        name: Candidate({"distribution": name, "mean": mean, "sd": sd}, errors, 4 - 2 * likelihood)
        for name, likelihood in likelihoods.items()
    }


def autoregression(process: str, before: Array, after: Array) -> Candidate | Unfitted:
    count, spread = len(before), float(np.sum((before - before.mean()) ** 2))
    if spread <= 1e-24 * float(np.sum(before**2)):
        return Unfitted("the price never changes")
    rho = float(np.sum((before - before.mean()) * (after - after.mean()))) / spread
    if abs(rho) >= 1 - 1e-9:
        return Unfitted(
            f"the correlation is {rho:.4f}, so the price trends and shows no level to return to. "
            "Use a longer history, or one without the trend",
            trends=True,
        )
    centre = float(after.mean() - rho * before.mean()) / (1 - rho)
    residuals = after - centre - rho * (before - centre)
    noise = max(math.sqrt(float(np.sum(residuals**2)) / (count - 2)), 1e-12 * math.sqrt(spread))
    errors = {
        "mean": noise / (1 - rho) * math.sqrt(1 / count + (centre - before.mean()) ** 2 / spread),
        "noise_sd": noise / math.sqrt(2 * (count - 2)),
        "correlation": noise / math.sqrt(spread),
    }
    mean, likelihood = centre, _normal_likelihood(residuals, noise)
    if process == "log_ar1":
        variance = noise**2 / (1 - rho**2)
        if variance > 6 or abs(centre) > 30:
            return Unfitted("the log price is so close to a random walk that it implies no usable long-run mean")
        mean, likelihood = math.exp(centre + variance / 2), likelihood - float(after.sum())
        # The delta method, on log mean = centre + variance / 2.
        through_variance = (
            variance * errors["noise_sd"] / noise,
            variance * rho / (1 - rho**2) * errors["correlation"],
        )
        errors["mean"] = mean * math.hypot(errors["mean"], *through_variance)
    if mean <= 0:
        return Unfitted(f"it implies a long-run mean of {mean:.4g}. Use a longer history, or one without the trend")
    spec = {"process": process, "mean": mean, "noise_sd": noise, "correlation": rho}
    return Candidate(spec, errors, 6 - 2 * likelihood, math.log(0.5) / math.log(rho) if rho > 0 else None)


def linked_to_demand(demands: Array, after: Array) -> Candidate | Unfitted:
    """A regression of each price on the demand of the period before, which is NaN where it is unknown."""
    known = ~np.isnan(demands)
    demands, prices, count = demands[known], after[known], int(known.sum())
    if count < 5:
        return Unfitted(f"only {count} price(s) follow a period with a known demand. Give more of the same periods")
    if not np.ptp(demands) or not np.ptp(prices):
        return Unfitted(f"the {'price' if np.ptp(demands) else 'demand'} never changes")
    rho, mean = float(np.corrcoef(demands, prices)[0, 1]), float(prices.mean())
    if abs(rho) >= 1 - 1e-9 or mean <= 0:
        return Unfitted("its mean is not above 0" if mean <= 0 else "the price follows from the last demand exactly")
    residuals = prices - mean - rho * prices.std() * (demands - demands.mean()) / demands.std()
    noise = math.sqrt(float(np.sum(residuals**2)) / (count - 2))
    spread = noise / math.sqrt(1 - rho**2)
    errors = {
        "mean": spread / math.sqrt(count),
        "noise_sd": noise / math.sqrt(2 * (count - 2)),
        "correlation": (1 - rho**2) / math.sqrt(count - 1),
    }
    # Where the demand is unknown, the process still gives the price a law, so that all fits score the same prices.
    likelihood = _normal_likelihood(residuals, noise) + _normal_likelihood(after[~known] - mean, spread)
    spec = {"process": "demand_linked", "mean": mean, "noise_sd": noise, "correlation": rho}
    return Candidate(spec, errors, 6 - 2 * likelihood)
