"""The look of every plot, and saving one."""

import io
import textwrap
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from procure.results.format import Results

# Okabe and Ito's colour-blind safe palette. Markers and dashes repeat the distinction for print in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
_DASHES = ("-", "--", "-.", ":")
_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-5, 9),
    "axes.formatter.useoffset": False,
    "axes.titlesize": 10,
    "legend.frameon": False,
    "text.parse_math": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "procure",
}


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    draw: Callable[[Figure], None]
    size: tuple[float, float] = (6.4, 4.0)

    def render(self, file_format: str) -> bytes:
        with mpl.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
            figure = Figure(figsize=self.size, layout="constrained")
            figure.suptitle(textwrap.fill(self.title, int(12 * self.size[0])), fontsize=10)
            self.draw(figure)
            figure.savefig(picture := io.BytesIO(), format=file_format, dpi=200)
        return picture.getvalue()


def line_style(number: int, points: int) -> dict[str, Any]:
    return {
        "color": COLOURS[number % len(COLOURS)],
        "linestyle": _DASHES[number % len(_DASHES)],
        "marker": _MARKERS[number % len(_MARKERS)],
        "markevery": max(points // 20, 1),
        "markersize": 4,
        "linewidth": 1.4,
    }


def with_unit(results: Results, column: str, text: str | None = None) -> str:
    units = results.manifest["units"] | {"gap_pct": f"% above {results.solvers[0]}"}
    if "horizon" in str(results.manifest["spec"]):
        units["cost"] = "money"
    name = column.removeprefix("result.")
    unit = units.get(name) or units.get(name.partition(".")[0])
    return f"{text or column} ({unit})" if unit else text or column


def finish(axes: Axes, x_label: str, y_label: str) -> None:
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(axis="y", color="0.9", linewidth=0.6)
    axes.set_axisbelow(True)
    if axes.get_legend_handles_labels()[0]:
        axes.legend()
