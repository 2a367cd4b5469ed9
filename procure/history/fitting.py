"""Fitting price processes by least squares, and distributions by their moments.

Candidates are ranked by AIC on the same observations and in the price's own units, so that they are comparable.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from procure.errors import InputError
from procure.files.series import Series
from procure.history.periods import consecutive, period_of
from procure.uncertainty.laws import Array, Gamma, Lognormal

LEAST_VALUES = 6
_SHORT = 40
# The Dickey-Fuller statistic's 5% point, for a regression with a constant.
_UNIT_ROOT = -2.86


@dataclass(frozen=True)
class Candidate:
    spec: dict[str, Any]
    """As a spec states it."""
    standard_errors: dict[str, float]
    aic: float
    half_life: float | None = None
    """Periods until half of a shock has faded."""


@dataclass
class Fit:
    series: Series
    period: str | None
    candidates: dict[str, Candidate] = field(default_factory=dict)
    unfitted: dict[str, str] = field(default_factory=dict)
    """The reason, for each candidate that is left out."""
    warnings: list[str] = field(default_factory=list)

    @property
    def values(self) -> Array:
        return self.series.values[~np.isnan(self.series.values)]

    @property
    def best(self) -> str:
        return min(self.candidates, key=lambda name: self.candidates[name].aic)

    def chosen(self, name: str) -> Candidate:
        if name not in self.candidates:
            raise InputError(f"{self.series.path}: {name} cannot be fitted: {self.unfitted[name]}")
        return self.candidates[name]

    def summary(self) -> dict[str, Any]:
        summary: dict[str, Any] = {
            "column": self.series.column,
            "count": len(self.values),
            "missing": len(self.series.values) - len(self.values),
            "period": self.period,
            "best": self.best,
        }
        for name, one in self.candidates.items():
            summary[name] = one.spec | {
                "standard_errors": one.standard_errors,
                "half_life": one.half_life,
                "aic": one.aic,
            }
        return summary | dict.fromkeys(self.unfitted) | {"unfitted": self.unfitted, "warnings": self.warnings}


def _normal_likelihood(residuals: Array, sd: float) -> float:
    return float(-0.5 * np.sum((residuals / sd) ** 2) - len(residuals) * math.log(sd * math.sqrt(2 * math.pi)))


def _distributions(values: Array, scored: Array) -> dict[str, Candidate]:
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


def _autoregression(process: str, before: Array, after: Array) -> Candidate | str:
    """The fit, or the reason that there is none."""
    count, spread = len(before), float(np.sum((before - before.mean()) ** 2))
    if spread <= 1e-24 * float(np.sum(before**2)):
        return "the price never changes"
    rho = float(np.sum((before - before.mean()) * (after - after.mean()))) / spread
    if abs(rho) >= 1 - 1e-9:
        return (
            f"the correlation is {rho:.4f}, so the price trends and shows no level to return to. "
            "Use a longer history, or one without the trend"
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
            return "the log price is so close to a random walk that it implies no usable long-run mean"
        mean, likelihood = math.exp(centre + variance / 2), likelihood - float(after.sum())
        # The delta method, on log mean = centre + variance / 2.
        through_variance = (
            variance * errors["noise_sd"] / noise,
            variance * rho / (1 - rho**2) * errors["correlation"],
        )
        errors["mean"] = mean * math.hypot(errors["mean"], *through_variance)
    if mean <= 0:
        return f"it implies a long-run mean of {mean:.4g}. Use a longer history, or one without the trend"
    spec = {"process": process, "mean": mean, "noise_sd": noise, "correlation": rho}
    return Candidate(spec, errors, 6 - 2 * likelihood, math.log(0.5) / math.log(rho) if rho > 0 else None)


def _started(series: Series) -> Fit:
    fit = Fit(series, period_of(series), warnings=list(series.notes))
    if len(fit.values) < LEAST_VALUES:
        raise InputError(
            f"{series.path}: {len(fit.values)} values are too few to fit. Give at least {LEAST_VALUES}, better {_SHORT}"
        )
    if fit.values.mean() <= 0:
        raise InputError(
            f"{series.path}: the mean of column '{series.column}' is {fit.values.mean():g}, and must be above 0"
        )
    if len(fit.values) < _SHORT:
        fit.warnings.append(f"{len(fit.values)} values are too short a series to trust; aim for {_SHORT} or more")
    return fit


def _judge_memory(fit: Fit, pairs: int) -> None:
    name = next((name for name in (fit.best, "ar1") if name in fit.candidates and name != "iid"), None)
    if name is None:
        return
    candidate = fit.candidates[name]
    rho = candidate.spec["correlation"]
    if rho > 0.5 and (
        (rho - 1) / candidate.standard_errors["correlation"] > _UNIT_ROOT or pairs < 10 * (candidate.half_life or 0)
    ):
        fit.warnings.append(
            f"the price is too close to a random walk to trust the fit (correlation {rho:.3f}): its long-run mean is "
            "barely known, and advice to buy ahead or to reserve rests on that mean"
        )
    if rho > 0.98 and fit.period in ("day", "week"):
        fit.warnings.append(
            f"this much memory is slow or impossible to solve by the {fit.period}; "
            "fit months instead: procure fit FILE --resample month"
        )


def fit_prices(series: Series) -> Fit:
    fit = _started(series)
    linked = consecutive(series)
    before, after = series.values[:-1][linked], series.values[1:][linked]
    if len(after) < LEAST_VALUES - 1:
        raise InputError(
            f"{series.path}: only {len(after)} values follow another directly. Resample to a longer period"
        )
    known = ~np.isnan(series.values)
    if gaps := int(np.sum(known[:-1] & known[1:] & ~linked)):
        fit.warnings.append(f"the dates have {gaps} gap(s); changes across a gap are left out of the correlation")
    if series.dates is not None and fit.period is None:
        fit.warnings.append("the dates are not a day, week, month, quarter or year apart; --resample makes them so")
    family = min(_distributions(fit.values, after).values(), key=lambda candidate: candidate.aic)
    fit.candidates["iid"] = Candidate({"process": "iid", **family.spec}, family.standard_errors, family.aic)
    results = {"ar1": _autoregression("ar1", before, after)}
    if fit.values.min() > 0:
        results["log_ar1"] = _autoregression("log_ar1", np.log(before), np.log(after))
    else:
        at = int(np.nanargmin(series.values))
        results["log_ar1"] = (
            f"{int(np.sum(fit.values <= 0))} price(s) are zero or negative "
            f"({series.values[at]:g} on {series.label(at)}), and have no logarithm. The other fits keep them"
        )
    for name, result in results.items():
        if isinstance(result, str):
            fit.unfitted[name] = result
            fit.warnings.append(f"{name} is not fitted: {result}")
        else:
            fit.candidates[name] = result
    if len(fit.candidates) == 1 and "correlation" in fit.unfitted["ar1"]:
        fit.warnings.append("the price is a random walk or a trend, so the i.i.d. fit is not to be trusted either")
    _judge_memory(fit, len(after))
    return fit


def fit_demand(series: Series) -> Fit:
    fit = _started(series)
    if fit.values.min() < 0:
        at = int(np.nanargmin(series.values))
        raise InputError(
            f"{series.path}: demand cannot be negative, but is {series.values[at]:g} on {series.label(at)}"
        )
    fit.candidates = _distributions(fit.values, fit.values)
    if fit.values.min() == 0:
        # Only gamma keeps the mean and sd and stays at or above zero, though it gives a zero no likelihood.
        normal = fit.candidates.pop("normal")
        fit.candidates["gamma"] = Candidate(normal.spec | {"distribution": "gamma"}, normal.standard_errors, math.nan)
        fit.warnings.append(
            "some periods have no demand, so families cannot be ranked; consider an empirical distribution"
        )
    linked = consecutive(series)
    lagged = _autoregression("ar1", series.values[:-1][linked], series.values[1:][linked]) if linked.sum() > 4 else ""
    if isinstance(lagged, Candidate) and abs(lagged.spec["correlation"]) > max(
        0.3, 3 * lagged.standard_errors["correlation"]
    ):
        fit.warnings.append("demand is correlated from period to period, but the models treat it as independent")
    return fit
