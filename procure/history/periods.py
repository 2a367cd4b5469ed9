"""How far apart a series' values are, and resampling to a longer period."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from procure.errors import InputError
from procure.files.dates import Dates
from procure.files.series import Series, combine

DAYS = {"day": 1.0, "week": 7.0, "month": 30.44, "quarter": 91.31, "year": 365.25}


def _gaps(dates: Dates) -> NDArray[np.float64]:
    return np.diff(dates) / np.timedelta64(1, "D")


def spacing(series: Series) -> float | None:
    """The usual number of days from one value to the next."""
    return None if series.dates is None or len(series.dates) < 2 else float(np.median(_gaps(series.dates)))


def period_of(series: Series) -> str | None:
    days = spacing(series)
    return next((name for name in DAYS if days and abs(days / DAYS[name] - 1) < 0.15), None)


def consecutive(series: Series) -> NDArray[np.bool_]:
    """For each value but the last, whether it and the next are known and one period apart."""
    known = ~np.isnan(series.values)
    linked = known[:-1] & known[1:]
    if series.dates is None or not (days := spacing(series)):
        return linked
    # Weekends and holidays are no gaps in trading days.
    return linked & (_gaps(series.dates) <= max(1.6 * days, 5))


def period_starts(dates: Dates, period: str) -> Dates:
    if period in ("day", "week"):
        days = dates.astype("datetime64[D]")
        # Day 0 of numpy's calendar is a Thursday; weeks start on Monday.
        starts = days - ((days.astype(np.int64) + 3) % 7 if period == "week" else 0)
    else:
        months = dates.astype("datetime64[M]")
        starts = months - months.astype(np.int64) % round(DAYS[period] / DAYS["month"])
    return starts.astype("datetime64[s]")


def resample(series: Series, period: str, how: str) -> Series:
    """`how` is mean, for prices, or sum, for demand. A sum over a part of a period is missing."""
    days = spacing(series)
    if series.dates is None or days is None:
        raise InputError(
            f"{series.path}: it has no dates, so it cannot be resampled to {period}s. Add a column of dates"
        )
    if days > 1.2 * DAYS[period]:
        raise InputError(
            f"{series.path}: its values are {days:g} days apart, so it cannot give {period}s. Use a longer period"
        )
    starts = period_starts(series.dates, period)
    dates, values = combine(starts, series.values, how)
    if len(dates) == len(starts):
        return replace(series, dates=dates)
    notes = [f"{len(starts):,} values were resampled to {len(dates):,} {period}s, by their {how}"]
    if how == "sum":
        counts = np.unique(starts, return_counts=True)[1]
        # Holidays shorten any period a little, but a history's two ends must be as full as the others.
        fewest = counts[1:-1].min(initial=counts.max())
        values[[end for end in (0, -1) if counts[end] < fewest]] = np.nan
        values[counts < 0.6 * np.median(counts)] = np.nan
        notes += [f"{int(np.isnan(values).sum())} incomplete {period}(s) left out"] if np.isnan(values).any() else []
    return replace(
        series, dates=dates, values=values, notes=(*series.notes, *(f"{series.path.name}: {note}" for note in notes))
    )
