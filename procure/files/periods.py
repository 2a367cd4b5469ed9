"""Calendar periods, and one value for each. pandas could do this, but importing it would double a fit's time."""

import numpy as np
from numpy.typing import NDArray

Dates = NDArray[np.datetime64]
Values = NDArray[np.float64]

DAYS = {"day": 1.0, "week": 7.0, "month": 30.44, "quarter": 91.31, "year": 365.25}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_TRUSTED_DIGITS = 14


def gaps(dates: Dates) -> Values:
    """In days."""
    return np.diff(dates) / np.timedelta64(1, "D")


def period_named(days: float) -> str | None:
    """The period that is about this long."""
    return next((name for name in DAYS if abs(days / DAYS[name] - 1) < 0.15), None)


def weekdays(dates: Dates) -> NDArray[np.int64]:
    """Monday is 0. Day 0 of numpy's calendar is a Thursday."""
    return (dates.astype("datetime64[D]").astype(np.int64) + 3) % 7


def period_starts(dates: Dates, period: str) -> Dates:
    if period in _MONTHS:
        months = dates.astype("datetime64[M]")
        starts = months - (months.astype(np.int64) % _MONTHS[period]).astype("timedelta64[M]")
    else:
        starts = dates.astype("datetime64[D]")
    if period == "week":
        starts = starts - weekdays(dates).astype("timedelta64[D]")
    return starts.astype("datetime64[s]")


def _without_round_off(results: Values, sizes: Values) -> Values:
    """Orders and returns that cancel must give 0, and the mean of equal prices that price: branches hang on both."""
    cleaned = results.copy()
    inexact = np.flatnonzero(np.isfinite(results) & (results != np.rint(results)))
    decimals = _TRUSTED_DIGITS - np.ceil(np.log10(sizes[inexact])).astype(int)
    cleaned[inexact] = list(map(round, results[inexact].tolist(), decimals.tolist()))
    return cleaned + 0.0  # Not -0.


def combine(dates: Dates, values: Values, how: str) -> tuple[Dates, Values]:
    """One value for each of the sorted dates: the mean, sum, first or last. A sum with a missing part is missing."""
    starts = np.flatnonzero(np.append(True, dates[1:] != dates[:-1]))
    if len(starts) == len(dates):
        return dates, values
    known = ~np.isnan(values)
    if how in ("first", "last"):
        direction = 1 if how == "first" else -1
        valued, chosen = np.unique(dates[known][::direction], return_index=True)
        results = np.full(len(starts), np.nan)
        results[np.searchsorted(dates[starts], valued)] = values[known][::direction][chosen]
        return dates[starts], results
    terms = values if how == "sum" else np.where(known, values, 0)
    results, sizes = np.add.reduceat(terms, starts), np.add.reduceat(np.abs(terms), starts)
    if how == "mean":
        counts = np.add.reduceat(known.astype(float), starts)
        counts[counts == 0] = np.nan
        results, sizes = results / counts, sizes / counts
    return dates[starts], _without_round_off(results, sizes)
