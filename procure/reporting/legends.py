"""Moving a legend off the lines. matplotlib picks the emptiest place, even if no place is empty."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

_MOST_COLUMNS = 4
_GAP_INCHES = 0.3


def _touches(line: Line2D, box: Bbox) -> bool:
    path = line.get_transform().transform_path(line.get_path())
    is_joined = line.get_linestyle() != "None" and len(path) > 1
    return bool(box.count_contains(path.vertices) or (is_joined and path.intersects_bbox(box, filled=False)))


def _is_in_the_way(legend: Legend, axes: Axes) -> bool:
    box = legend.get_window_extent()
    if not box.overlaps(axes.bbox):
        return False
    return box.height > axes.bbox.height or any(_touches(line, box) for line in axes.get_lines())


def _move_below(legend: Legend, axes: Axes, figure: Figure) -> None:
    """The figure grows, so that the plot keeps its size."""
    width, height = figure.get_size_inches()
    column_width = legend.get_window_extent().width / figure.dpi + _GAP_INCHES
    columns = min(max(int(width / column_width), 1), _MOST_COLUMNS)
    legend.remove()
    moved = figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=columns)
    figure.set_size_inches(width, height + moved.get_window_extent().height / figure.dpi)


def clear_legends(figure: Figure) -> None:
    """There is room below the figure for one."""
    legends = {axes: legend for axes in figure.axes if (legend := axes.get_legend())}
    if len(legends) != 1:
        return
    [(axes, legend)] = legends.items()
    # A long legend would squeeze the plot that it is measured against.
    legend.set_in_layout(False)
    figure.draw_without_rendering()
    legend.set_in_layout(True)
    if _is_in_the_way(legend, axes):
        _move_below(legend, axes, figure)
