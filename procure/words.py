"""Words that the command line and the layers under it share. It imports nothing, so that --help stays instant."""

from typing import Literal

Statistic = Literal["count", "min", "q1", "median", "q3", "max", "mean"]
Period = Literal["day", "week", "month", "quarter", "year"]
PlotKind = Literal["box", "sweep", "heatmap", "scatter", "effects", "response", "levels", "plan", "price", "hull"]
FittedProcess = Literal["iid", "ar1", "log_ar1", "demand_linked"]


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(items: list[str], joiner: str = "and") -> str:
    return f"{', '.join(items[:-1])} {joiner} {items[-1]}" if len(items) > 1 else "".join(items)
