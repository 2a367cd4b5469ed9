"""Figures that show themselves in a notebook, which matplotlib's own do only after pyplot has been set up."""

import base64
import html
import io
from collections.abc import Iterable

from matplotlib.figure import Figure

from procure.reporting.canvas import Picture, Plot, font_warnings


def _png(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=110)
    return content.getvalue()


class NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        return _png(self)


class Figures(list[Figure]):
    def _repr_html_(self) -> str:
        images = []
        for figure in self:
            content = base64.b64encode(_png(figure)).decode()
            images.append(f'<img alt="{html.escape(figure.get_suptitle())}" src="data:image/png;base64,{content}">')
        return "\n".join(images)


def figures_of(plots: Iterable[Plot]) -> tuple[Figures, list[str]]:
    """With warnings about making them."""
    figures, notes, undrawn = Figures(), [], set[str]()
    for plot in plots:
        with plot.drawn(NotebookFigure) as (figure, lacking):
            # Ticks are made at the first drawing, and take their style then.
            figure.draw_without_rendering()
        figure.set_label(plot.name)
        figures.append(figure)
        notes += plot.notes
        undrawn |= lacking
    return figures, notes + font_warnings([Picture(b"", frozenset(undrawn))])
