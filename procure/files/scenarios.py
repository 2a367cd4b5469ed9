"""Price scenarios: a column each, or a row each where the dates run across."""

from pathlib import Path

import numpy as np

from procure.errors import InputError
from procure.files.cells import read_sheet
from procure.files.every_series import every_series
from procure.files.options import ReadOptions
from procure.files.outlooks import Outlook
from procure.files.series import Series

_MOST_SCENARIOS = 200


def _prices(series: Series) -> Outlook:
    """A scenario may end early, but has no gaps."""
    known = ~np.isnan(series.values)
    count = len(known) - int(known[::-1].argmax())
    if not known[:count].all():
        missing = series.label(int(known.argmin()))
        raise InputError(f"{series.path}: scenario '{series.column}' has a gap at {missing}. Fill it in")
    values = series.values[:count].tolist()
    if series.dates is None:
        return values
    return dict(zip(map(series.label, range(count)), values, strict=True))


def read_scenarios(path: Path, options: ReadOptions) -> tuple[dict[str, Outlook], list[str]]:
    """By name, the prices by date, or in turn if there are no dates; and notes on the reading."""
    sheet = read_sheet(path, options, usual_sheet="scenarios")
    sheet.looks_ahead = True
    found, notes = every_series(sheet)
    if len(found) > _MOST_SCENARIOS:
        raise sheet.error(f"it has {len(found):,} scenarios, and the limit is {_MOST_SCENARIOS}. Keep fewer")
    scenarios = {series.column: _prices(series) for series in found}
    if len(scenarios) < len(found):
        raise sheet.error("two of its scenarios have the same name. Rename one")
    return scenarios, notes
