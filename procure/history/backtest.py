"""Would the advice have paid? Fit on the earlier part of a history, and replay the later part."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import ValidationError

from procure.errors import InputError, NotApplicable, RunError, Unsolvable
from procure.files.demand import by_period
from procure.files.series import Series
from procure.history.fitting import fit_demand, fit_prices
from procure.history.periods import period_of, resample
from procure.history.replay import BLOCKS, Replay, mean_and_margin, replay
from procure.models.dual_sourcing.instance import DualSourcing
from procure.models.dual_sourcing.policy import Policy
from procure.solving.attempts import attempt, shielded
from procure.solving.libraries import one_thread
from procure.solving.plugins import Plugin
from procure.specs.messages import describe
from procure.specs.plan import Plan
from procure.uncertainty.distributions import BY_MEAN_AND_SD
from procure.uncertainty.laws import Array

BASELINE = "spot_as_needed"
# How far a contract price may be from the recent spot price before the saving looks like hindsight.
_PLAUSIBLE_TERMS = 0.15
_USUAL_SOLVERS = ("sdp", "base_stock", "spot_only", "contract_only")


@dataclass(frozen=True)
class Backtest:
    summary: dict[str, Any]
    replays: dict[str, Replay]


def _part(series: Series, chosen: Any) -> Series:
    return replace(
        series, values=series.values[chosen], dates=None if series.dates is None else series.dates[chosen], notes=()
    )


def _aligned_demand(prices: Series, demand: Series) -> Series:
    """Demand for each period of the prices; missing where its file has none."""
    if np.array_equal(prices.values, demand.values, equal_nan=True):
        raise InputError(f"{demand.path}: its column '{demand.column}' holds the prices. Choose the column of demand")
    if prices.dates is None or demand.dates is None:
        if len(demand.values) != len(prices.values):
            raise InputError(
                f"{demand.path}: it has {len(demand.values)} values for {len(prices.values)} prices. "
                "Give one for each price, or dates in both files"
            )
        return replace(demand, dates=prices.dates)
    if not np.isin(demand.dates, prices.dates).any():
        raise InputError(
            f"{demand.path}: none of its dates ({demand.label(0)} to {demand.label(-1)}) has a price. "
            "Give demand for the same periods"
        )
    values = np.full(len(prices.dates), np.nan)
    if demand.period == "day" and demand.options.absent != "unknown":
        # The market may trade on a day on which the business is closed.
        values[(prices.dates > demand.dates[0]) & (prices.dates < demand.dates[-1])] = 0
    is_priced = np.isin(demand.dates, prices.dates)
    values[np.searchsorted(prices.dates, demand.dates[is_priced])] = demand.values[is_priced]
    aligned = replace(demand, dates=prices.dates, values=values)
    is_skipped = ~is_priced & (demand.dates > prices.dates[0]) & (demand.dates < prices.dates[-1]) & (demand.values > 0)
    if is_skipped.any():
        share = demand.values[is_skipped].sum() / np.nansum(demand.values)
        return aligned.noting(f"{share:.0%} of the demand falls on dates without a price, and is left out")
    return aligned


def _refitted_distribution(stated: Mapping[str, Any], values: Array) -> dict[str, Any]:
    """The spec's family, with the moments of `values`."""
    family = stated["distribution"]
    kept = {key: stated[key] for key in ("process", "distribution", "rounding") if key in stated}
    if family == "empirical":
        return kept | {"values": values.tolist()}
    moments = {"mean": float(values.mean())}
    if family in BY_MEAN_AND_SD:
        moments["sd"] = float(values.std(ddof=1))
    return kept | moments


def _refitted(plan: Plan, prices: Series, demand: Series | None, warnings: list[str]) -> DualSourcing:
    """The spec's instance, with its price process (and demand) estimated from these values alone."""
    parameters = {key: value for key, value in plan.parameters(0).items() if key != "horizon"}
    process = parameters["price"].get("process", "iid")
    if process not in ("iid", "ar1", "log_ar1"):
        raise plan.spec.error(
            ("parameters", "price"), "price", f"a backtest cannot fit {process}. Use iid, ar1 or log_ar1"
        )
    try:
        fit = fit_prices(prices)
        if process == "iid":
            parameters["price"] = _refitted_distribution(parameters["price"], fit.values)
        else:
            parameters["price"] = fit.chosen(process).spec
        if demand:
            parameters["demand"] = _refitted_distribution(parameters["demand"], fit_demand(demand).values)
        warnings += [f"earlier part: {warning}" for warning in fit.cautions]
        return DualSourcing.model_validate(parameters)
    except (InputError, ValidationError) as error:
        reason = describe(error, DualSourcing)[1] if isinstance(error, ValidationError) else str(error)
        raise InputError(
            f"{prices.path}: the fit to its earlier part (up to {prices.label(len(prices.values) - 1)}) is unusable: "
            f"{reason.removeprefix(f'{prices.path}: ').rstrip('.')}. Another --train moves the split"
        ) from None


def _row(name: str, policy: Policy, outcome: Replay, baseline: Replay, demands: Array) -> dict[str, Any]:
    savings = (baseline.cost - outcome.cost).mean(axis=1)
    # The same orders, reached by other arithmetic, must not count as a sure saving.
    savings[np.abs(savings) <= 1e-12 * np.abs(baseline.cost).max()] = 0
    saving, margin = mean_and_margin(savings)
    percent = 100 / abs(float(baseline.cost.mean()) or 1)
    return {
        "policy": name,
        "reservation": round(float(policy.reservation), 9),
        "cost": float(outcome.cost.mean()),
        "fill_rate": float(1 - outcome.unmet.sum() / (demands.sum() or 1)),
        "stock": float(np.maximum(outcome.inventory, 0).mean()),
        "saving_pct": saving * percent,
        "saving_low_pct": (saving - margin) * percent,
        "saving_high_pct": (saving + margin) * percent,
    }


def _policies(plan: Plan, instance: DualSourcing, plugins: Sequence[Plugin], warnings: list[str]) -> dict[str, Policy]:
    level = float(instance.demand.law.quantile(min(instance.critical_ratio, 1 - 1e-9)))
    policies = {BASELINE: Policy(0.0, level, level)}
    for name in dict.fromkeys([*plan.solvers, *(_USUAL_SOLVERS if len(plan.solvers) == 1 else ())]):
        tried = attempt(plan.model, name, instance, plugins)
        if tried.score is None:
            warnings.append(f"{name} is left out: {tried.message}")
            continue
        policies[name] = tried.decision
        warnings += [warning for warning in tried.score.warnings if warning not in warnings]
    return policies


def _replays(
    policies: Mapping[str, Policy], follow: Callable[[Policy], Replay], plugins: Sequence[Plugin], warnings: list[str]
) -> dict[str, Replay]:
    """A plugin's level function meets new prices here, so it can still fail."""
    replays = {}
    for name, policy in policies.items():
        try:
            with shielded(plugins):
                outcome = follow(policy)
            if not np.isfinite(outcome.cost).all():
                raise Unsolvable("its level at one of the replayed prices is not a number")
        except (NotApplicable, Unsolvable) as reason:
            if name == BASELINE:
                raise RunError(f"{name}, which the savings are measured against, failed: {reason}") from None
            warnings.append(f"{name} is left out: {reason}")
        else:
            replays[name] = outcome
    return replays


def backtest(
    plan: Plan,
    prices: Series,
    demand: Series | None = None,
    train: float = 0.5,
    draws: int = 100,
    seed: int = 0,
    plugins: Sequence[Plugin] = (),
) -> Backtest:
    """`train` is the share of the periods to fit on. Without `demand`, all policies face the same seeded draws."""
    stated = plan.only_instance("backtest")
    if not isinstance(stated, DualSourcing):
        raise plan.spec.error(("model",), "model", "a backtest replays dual_sourcing. Its solvers include base_stock")
    period = plan.spec.fields.period or period_of(prices)
    if period and prices.dates is not None:
        prices = resample(prices, period, "mean")
    if demand:
        demand = _aligned_demand(prices, by_period(demand, None if demand.dates is None else period))
    warnings = [*plan.files.notes, *prices.notes, *(demand.notes if demand else ())]
    if stated.horizon:
        warnings.append("the spec's horizon is ignored: the policies are those for the long run")
    # 100 * 0.29 falls just short of 29.
    split = int(round(len(prices.values) * train, 6))
    known = ~np.isnan(prices.values + (demand.values if demand else 0))
    later = np.flatnonzero(known & (np.arange(len(known)) >= split))
    if len(later) < 2 * BLOCKS:
        raise InputError(
            f"{prices.path}: {len(later)} periods with known values are left to replay, and {2 * BLOCKS} are needed. "
            "Lower --train, or give more"
        )
    if skipped := len(known) - split - len(later):
        warnings.append(f"{skipped} period(s) of the later part lack a price or a demand, and are not replayed")

    instance = _refitted(plan, _part(prices, slice(split)), demand and _part(demand, slice(split)), warnings)
    if demand and demand.values[later].min() < 0:
        raise InputError(f"{demand.path}: demand cannot be negative, but is {demand.values[later].min():g}")
    going_rate = float(prices.values[:split][~np.isnan(prices.values[:split])][-12:].mean())
    if abs(instance.contract_price - going_rate) > _PLAUSIBLE_TERMS * abs(going_rate):
        warnings.append(
            f"the contract price is {instance.contract_price:g}, but the spot price was about {going_rate:.3g} when "
            "the replay starts. The saving is real only if those terms were on offer then"
        )
    uniforms = np.random.default_rng(seed).random((len(later), draws))
    demands = demand.values[later, None] if demand else instance.demand.law.quantile(uniforms)
    opening = stated.horizon.inventory if stated.horizon else 0.0
    with one_thread(plan.spec.fields.model):
        policies = _policies(plan, instance, plugins, warnings)
        follow = partial(replay, instance, prices=prices.values[later], demands=demands, opening=opening)
        replays = _replays(policies, follow, plugins, warnings)
    summary = {
        "period": period,
        "fitted_on": {"first": prices.label(0), "last": prices.label(split - 1), "periods": split},
        "replayed_on": {"first": prices.label(later[0]), "last": prices.label(later[-1]), "periods": len(later)},
        "mean_price": {
            "fitted_on": float(np.nanmean(prices.values[:split])),
            "replayed_on": float(prices.values[later].mean()),
        },
        "price": instance.price.model_dump(exclude_none=True, exclude={"values"}),
        "demand": str(demand.path) if demand else f"{draws} draws from the spec's distribution, seed {seed}",
        "baseline": BASELINE,
        "policies": [_row(name, policies[name], replays[name], replays[BASELINE], demands) for name in replays],
        "warnings": warnings,
    }
    return Backtest(summary, replays)
