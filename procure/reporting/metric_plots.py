"""Plots of a result column against the factors."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from procure.errors import InputError
from procure.reporting.canvas import COLOURS, Plot, finish, line_style, with_unit
from procure.reporting.formats import number_format
from procure.reporting.selection import Selection, statistics
from procure.reporting.tables import cross_subject, cross_values

_MOST_TICKS = 12


def _named(selection: Selection, kind: str, solver: str, subject: str) -> tuple[str, str]:
    parts = [kind, selection.metric + ("-difference" if selection.request.difference else ""), solver]
    parts += [*(selection.request.cross or selection.request.by or ()), selection.scope.replace(" = ", "-")]
    return "-".join(filter(None, parts)), f"{selection.results.name}: {subject}" + (
        f" ({selection.scope})" if selection.scope else ""
    )


def _wrapped(label: str) -> str:
    """A long name breaks after an underscore."""
    return "\n".join(line.replace("_ ", "_") for line in textwrap.wrap(label.replace("_", "_ "), 16, max_lines=4))


def _ticks(levels: list[Any]) -> tuple[range, list[str]]:
    stride = math.ceil(len(levels) / _MOST_TICKS)
    return range(0, len(levels), stride), [_wrapped(str(level)) for level in levels[::stride]]


def _box_plot(selection: Selection, solver: str, panels: dict[str, dict[Any, list[float]]]) -> Plot:
    across = len(panels) if len(panels) <= 4 else math.ceil(len(panels) / math.ceil(len(panels) / 4))
    down = math.ceil(len(panels) / across)

    def draw(figure: Figure) -> None:
        grid = figure.subplots(down, across, sharey=True, squeeze=False)
        for number, (axes, factor) in enumerate(zip(grid.flat, panels, strict=False)):
            axes.boxplot(
                list(panels[factor].values()),
                positions=range(len(panels[factor])),
                whis=(0, 100),
                widths=0.55,
                showmeans=True,
                patch_artist=True,
                boxprops={"facecolor": "#D6EAF8", "edgecolor": COLOURS[0]},
                medianprops={"color": COLOURS[0], "linewidth": 1.6},
                meanprops={
                    "marker": "D",
                    "markersize": 3.5,
                    "markerfacecolor": COLOURS[1],
                    "markeredgecolor": COLOURS[1],
                },
            )
            positions, labels = _ticks(list(panels[factor]))
            slanted = sum(min(len(label), 14) for label in labels) > 80 / across
            axes.set_xticks(positions, labels, rotation=25 * slanted, ha="right" if slanted else "center")
            metric = with_unit(selection.results, selection.metric, selection.label)
            finish(axes, with_unit(selection.results, factor).replace(" (", "\n("), "" if number % across else metric)
        for axes in grid.flat[len(panels) :]:
            axes.set_visible(False)

    subject = f"{selection.label}{f' of {solver}' * bool(solver)} (diamond: mean)"
    return Plot(*_named(selection, "box", solver, subject), draw, (max(6.4, 2.1 * across), 1 + 2.6 * down))


def box_plots(selection: Selection) -> list[Plot]:
    if not selection.by:
        values = {solver: [value for _, value in selection.values(solver)] for solver in selection.solvers}
        return [_box_plot(selection, "", {"solver": values})]
    plots = []
    for solver in selection.solvers:
        groups = {factor: selection.grouped(solver, factor) for factor in selection.by}
        panels = {name: {level: groups[name].get((level,), []) for level in selection.levels(name)} for name in groups}
        plots.append(_box_plot(selection, solver, panels))
    return plots


def sweep_plots(selection: Selection) -> list[Plot]:
    """Against the first factor: a line for each solver, or with a second factor, for each of its levels."""
    if not selection.by:
        raise InputError(f"{selection.results.name}: a sweep needs a factor, and this study varies none")
    if not selection.request.cross and len(selection.by) > 1:
        requests = (selection.request.model_copy(update={"by": (factor,)}) for factor in selection.by)
        return [plot for request in requests for plot in sweep_plots(Selection(selection.results, request))]
    swept, *others = selection.by
    levels, statistic = selection.levels(swept), selection.request.statistic
    numeric = not any(isinstance(level, str) for level in levels)
    levels = sorted(levels) if numeric else levels

    def plot(solvers: list[str], name: str) -> Plot:
        groups = {solver: selection.grouped(solver, swept, *others) for solver in solvers}
        lines = [(solver, (), solver) for solver in solvers]
        if others:
            lines = [(solvers[0], (level,), f"{others[0]} = {level}") for level in selection.levels(others[0])]
        pooled = any(len(values) > 1 for group in groups.values() for values in group.values())
        label = (f"{statistic} " if pooled else "") + selection.label

        def draw(figure: Figure) -> None:
            axes = figure.subplots()
            for number, (solver, rest, legend) in enumerate(lines):
                values = np.array(
                    [statistics(groups[solver].get((level, *rest), []))[statistic] for level in levels], float
                )
                axes.plot(
                    levels if numeric else range(len(levels)), values, label=legend, **line_style(number, len(levels))
                )
            if not numeric:
                axes.set_xticks(*_ticks(levels))
            finish(axes, with_unit(selection.results, swept), with_unit(selection.results, selection.metric, label))

        return Plot(*_named(selection, "sweep", name, label + (f" of {name}" if name else "")), draw)

    return [plot([solver], solver) for solver in selection.solvers] if others else [plot(selection.solvers, "")]


def heat_maps(selection: Selection) -> list[Plot]:
    if len(selection.by) != 2:
        raise InputError(f"{selection.results.name}: a heat map needs two factors. Name them: --by ROWS --by COLUMNS")

    def plot(solver: str) -> Plot:
        values, subject = np.array(cross_values(selection, solver), float), cross_subject(selection, solver)

        def draw(figure: Figure) -> None:
            axes = figure.subplots()
            image = axes.imshow(values, cmap="cividis", aspect="auto")
            figure.colorbar(image, label=with_unit(selection.results, selection.metric, subject))
            axes.set_yticks(*_ticks(selection.levels(selection.by[0])))
            axes.set_xticks(*_ticks(selection.levels(selection.by[1])))
            axes.set(
                ylabel=with_unit(selection.results, selection.by[0]),
                xlabel=with_unit(selection.results, selection.by[1]),
            )
            style = number_format(values.ravel().tolist(), percent=selection.metric == "gap_pct")
            shades = np.asarray(image.norm(values))
            for (row, column), value in np.ndenumerate(
                values if max(values.shape) <= _MOST_TICKS else np.empty((0, 0))
            ):
                if np.isfinite(value):
                    colour = "white" if shades[row, column] < 0.55 else "black"
                    axes.text(column, row, format(value, style), ha="center", va="center", color=colour, fontsize=8)

        return Plot(*_named(selection, "heatmap", solver, f"{subject} of {solver}"), draw)

    return [plot(solver) for solver in selection.solvers]
