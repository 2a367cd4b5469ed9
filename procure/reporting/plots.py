"""Choosing the plots for a study."""

import re
from dataclasses import replace
from functools import partial
from itertools import takewhile

from procure.errors import InputError
from procure.reporting.canvas import COLOURS, Plot
from procure.reporting.decision_plots import DECISION_PLOTS
from procure.reporting.metric_plots import box_plots, heat_maps, sweep_plots
from procure.reporting.selection import Selection
from procure.reporting.tables import default_requests
from procure.results.format import Results
from procure.specs.spec import TableSpec

_METRIC_PLOTS = {"box": box_plots, "sweep": sweep_plots, "heatmap": heat_maps}
_LEAST_SWEPT = 5


def _decision_plots(results: Results, request: TableSpec, kind: str | None) -> list[Plot]:
    """Of the first instance that the request leaves."""
    selection = Selection(results, request)
    solvers = selection.solvers if request.solvers else results.solvers
    row = next((row for row in selection.rows if row["status"] == "ok" and row["solver"] in solvers), None)
    if row is None:
        return []
    stored = takewhile(lambda policy: policy["instance"] <= row["instance"], results.policies())
    decisions = {
        one["solver"]: one["decision"]
        for one in stored
        if one["instance"] == row["instance"] and one["solver"] in solvers
    }
    levels = ", ".join(f"{name} = {row[name]}" for name in results.factors)
    return [
        Plot(
            f"{name}-instance-{row['instance']}",
            f"{results.name}: {title}" + (f" ({levels})" if levels else ""),
            partial(draw, decisions=decisions),  # type: ignore[call-arg]
            (7.2, 4.0),
        )
        for name, (key, title, draw) in DECISION_PLOTS.items()
        if kind in (None, name) and key in next(iter(decisions.values()), {})
    ]


def _suited_kinds(selection: Selection) -> list[str]:
    count = len(selection.values(selection.solvers[0]))
    if not selection.by:
        return ["box"] if count > 1 else []
    first = selection.levels(selection.by[0])
    swept = ["sweep"] if len(first) >= _LEAST_SWEPT and not any(isinstance(level, str) for level in first) else []
    if selection.request.cross:
        return ["heatmap", *swept] if len(selection.levels(selection.by[1])) <= len(COLOURS) else ["heatmap"]
    return swept if count <= len(first) else ["box"]


def _metric_plots(results: Results, request: TableSpec, kind: str | None, asked: bool) -> list[Plot]:
    selection = Selection(results, request)
    kinds = [kind] if kind else _suited_kinds(selection) or (["box"] if asked else [])
    return [plot for kind in kinds for plot in _METRIC_PLOTS[kind](selection)]


def _usual_plots(results: Results) -> list[Plot]:
    plots = []
    tables, _ = default_requests(results)
    for table in tables:
        listed = [column for column in table.columns if column in results.metrics]
        for metric in [] if table.worst else listed or [Selection(results, table).metric]:
            request = table.model_copy(update={"metric": metric, "columns": ()})
            plots += _metric_plots(results, request, None, asked=False)
    plots += _decision_plots(results, TableSpec(), None)
    return plots or _metric_plots(results, TableSpec(metric="cost"), "box", asked=True)


def plots_of(results: Results, request: TableSpec | None = None, kind: str | None = None) -> list[Plot]:
    """With neither a request nor a kind: a plot for each of the study's tables, and its first instance's decisions."""
    if kind in DECISION_PLOTS:
        plots = _decision_plots(results, request or TableSpec(), kind)
        if not plots:
            raise InputError(
                f"{results.name}: these results have no decisions for a plot of kind {kind}. Choose another --kind"
            )
    elif request or kind:
        plots = _metric_plots(results, request or TableSpec(), kind, asked=True)
    else:
        plots = _usual_plots(results)
    names = [re.sub(r"[^\w.-]+", "_", plot.name)[:120] for plot in plots]
    numbered = [
        name + (f"-{names[:at].count(name) + 1}" if name in names[:at] else "") for at, name in enumerate(names)
    ]
    return [replace(plot, name=name) for plot, name in zip(plots, numbered, strict=True)]
