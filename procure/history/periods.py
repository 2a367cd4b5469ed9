"""How far apart a series' values are, and resampling to a longer period."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from procure.files.demand import by_period, check_resampling
from procure.files.periods import combine, gaps, period_named, period_starts
from procure.files.series import Series, spacing


def period_of(series: Series) -> str | None:
    return series.period or period_named(spacing(series) or 0)


def consecutive(series: Series) -> NDArray[np.bool_]:
    """For each value but the last, whether it and the next are known and one period apart."""
    known = ~np.isnan(series.values)
    linked = known[:-1] & known[1:]
    if series.dates is None or not (days := spacing(series)):
        return linked
    # Weekends and holidays are no gaps in trading days.
    return linked & (gaps(series.dates) <= max(1.6 * days, 5))


def resample(series: Series, period: str, how: Literal["mean", "sum"]) -> Series:
    """Prices are averaged, and demand is added up."""
    if how == "sum":
        return by_period(series, period)
    check_resampling(series, spacing(series), period)
    assert series.dates is not None
    dates, values = combine(period_starts(series.dates, period), series.values, how)
    resampled = replace(series, dates=dates, values=values)
    if len(dates) == len(series.dates):
        return resampled
    return resampled.noting(f"{len(series.dates):,} values were resampled to {len(dates):,} {period}s, by their mean")
