"""An empirical distribution from a table: a history, a list of values, or values with their probabilities."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from procure.errors import InputError
from procure.files.dates import OpenDayOrder
from procure.files.demand import by_period
from procure.files.layout import read_table
from procure.files.options import ReadOptions
from procure.files.periods import DAYS, Values, period_named
from procure.files.repeats import Content, note_mixed_items
from procure.files.series import Series, dated_rows, series_in, spacing
from procure.files.sheet import vocabulary, words
from procure.files.table import Table
from procure.files.timeline import find_timeline
from procure.files.values import check_measures, read_values, value_column

_WEIGHT_WORDS = vocabulary("probability probabilities prob frequency")


def _under_order(table: Table, order: str) -> Table:
    options = table.sheet.options.model_copy(update={"date_order": order})
    return replace(table, sheet=replace(table.sheet, options=options, notes=list(table.sheet.notes)))


def _orders(table: Table) -> Series:
    try:
        return series_in(table, "demand")
    except OpenDayOrder:
        # A distribution has no use for the dates themselves, if one way to read them skips no period.
        for order in ("dmy", "mdy"):
            series = series_in(_under_order(table, order), "demand")
            if len(by_period(series).values) == len(series.values):
                return series
        raise


def _demand(table: Table, period: str | None) -> Series:
    orders = _orders(table)
    own = by_period(orders)
    days = DAYS[own.period] if own.period else spacing(own) or 0
    unit = period_named(days) or f"{days:.2g} days"
    if period is None and len(own.values) != len(orders.values):
        return own.noting(f"the distribution is of demand per {unit}; for a longer period, give the spec a `period`")
    if period is None or unit == period or orders.dates is None:
        return own
    if days > DAYS[period]:
        return own.noting(f"its values are per {unit}, but the spec's period is a {period}")
    return by_period(orders, period)


def _is_dated(table: Table) -> bool:
    """Whether the rows have dates, and not just labels such as "Week 1"."""
    quiet = replace(table, sheet=replace(table.sheet, notes=[]))
    if table.is_stacked or table.holding("date") or table.sheet.options.date_column:
        return True
    with suppress(InputError):
        timeline = find_timeline(quiet)
        return timeline is not None and bool(dated_rows(quiet, timeline))
    return False


def _listed(table: Table, weighting: list[int], content: Content) -> tuple[Values, Values]:
    """Each row's value and weight. Dates matter only in that a year's figure is no value beside its months."""
    taken = list(weighting)
    with suppress(InputError):
        if timeline := find_timeline(table):
            taken += timeline.positions
            table = dated_rows(table, timeline)[0]
    position = value_column(table, taken)
    values = read_values(table, position)
    note_mixed_items(table, [*taken, position])
    check_measures(table, position, values, content)
    if weighting and weighting != [position]:
        return values, read_values(table, weighting[0])
    return values, np.ones(len(values))


def read_sample(
    path: Path, options: ReadOptions, content: Content = "prices", period: str | None = None
) -> tuple[dict[str, list[float]], list[str]]:
    """The values and probabilities, and notes on the reading. Dated demand is added up by `period`."""
    whole = read_table(path, options)
    table = whole.selected()
    weighting = [at for at in table.holding("number") if words(table.names[at]) & _WEIGHT_WORDS][:1]
    weighting = [] if table.is_stacked else weighting
    if not weighting and content == "demand" and _is_dated(table):
        series = _demand(whole, period)
        values, weights, notes = series.values, np.ones(len(series.values)), list(series.notes)
    elif not weighting and options.repeated and _is_dated(table):
        series = series_in(whole, content)
        values, weights, notes = series.values, np.ones(len(series.values)), list(series.notes)
    else:
        (values, weights), notes = _listed(table, weighting, content), table.sheet.notes
    known = ~np.isnan(values + weights)
    if not (known.any() and weights[known].min() >= 0 and weights[known].max() > 0):
        raise table.sheet.error("its probabilities must be 0 or more, and not all 0")
    support, position = np.unique(values[known], return_inverse=True)
    mass = np.bincount(position, weights=weights[known])
    return {"values": support.tolist(), "probabilities": (mass / mass.sum()).tolist()}, notes
