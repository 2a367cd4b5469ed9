"""The time that each row took. It differs from run to run, so it is kept in the manifest and not in results.csv."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from procure.errors import InputError
from procure.results.format import Results

TIMES = ("seconds", "scoring_seconds")
"""Of the solver, and of the model's scoring of its decision."""


class Timings:
    """Gathers the times of a study's rows, instance by instance."""

    def __init__(self, solvers: Sequence[str]) -> None:
        self._times: dict[str, list[Sequence[float] | None]] = {solver: [] for solver in solvers}

    def add(self, times_by_solver: Mapping[str, Sequence[float] | None]) -> None:
        for solver, times in self._times.items():
            times.append(times_by_solver.get(solver))

    def content(self) -> dict[str, Any]:
        """Each series is one text: a list would take a line for each row, and pandas copies it at each step."""
        totals: dict[str, dict[str, float]] = {solver: {} for solver in self._times}
        series: dict[str, dict[str, str]] = {solver: {} for solver in self._times}
        for solver, rows in self._times.items():
            for position, name in enumerate(TIMES):
                totals[solver][name] = round(sum(times[position] for times in rows if times), 6)
                series[solver][name] = ",".join(f"{times[position]:.3g}" if times else "" for times in rows)
        return {"solvers": totals, "rows": series}


def with_times(results: Results) -> Results:
    """The same results, with the times as two more columns."""
    stored = results.manifest.get("timing", {}).get("rows")
    if not stored:
        raise InputError(f"{results.name}: these results hold no times. Run the spec again to record them")
    try:
        series = {(solver, name): stored[solver][name].split(",") for solver in stored for name in TIMES}
        rows = []
        for row in results.rows:
            texts = {name: series[row["solver"], name][row["instance"] - 1] for name in TIMES}
            rows.append({name: float(text) if text else None for name, text in texts.items()} | row)
    except (LookupError, ValueError):
        raise InputError(f"{results.name}: the stored times do not fit the rows. Run the spec again") from None
    columns = list(dict.fromkeys([*results.columns, *TIMES]))
    return replace(results, manifest=results.manifest | {"columns": columns}, rows=rows)
