"""procure backtest"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from procure.cli import options
from procure.cli.console import print_json, say, show, warn

if TYPE_CHECKING:
    from procure.files.options import ReadOptions


def _shown(row: dict[str, Any]) -> dict[str, Any]:
    return row | {
        "reserved": row["reservation"],
        "fill rate": f"{row['fill_rate']:.1%}",
        "saving": f"{row['saving_pct']:z.1f}%",
        "95% interval": f"{row['saving_low_pct']:z.1f} to {row['saving_high_pct']:z.1f}",
    }


def _print(summary: dict[str, Any]) -> None:
    from procure.models.interface import amount
    from procure.reporting.tables import Table

    period = summary["period"] or "period"
    for verb, part in (("Fitted on", "fitted_on"), ("Replayed on", "replayed_on")):
        span, mean = summary[part], amount(summary["mean_price"][part], 4)
        say(f"{verb} {span['first']} to {span['last']}: {span['periods']:,} {period}s at a mean price of {mean}.")
    say(f"Demand: {summary['demand']}.")
    rows = [_shown(row) for row in summary["policies"]]
    rows[0] |= {"saving": None, "95% interval": None}
    title = f"Cost and stock per {period}, and the saving over buying each {period}'s needs on the spot market"
    show(Table(title, rows, ["policy", "reserved", "cost", "fill rate", "stock", "saving", "95% interval"]))
    if len(rows) > 1:
        first = summary["policies"][1]
        clear = first["saving_low_pct"] > 0 or first["saving_high_pct"] < 0
        verb = "saved" if first["saving_pct"] >= 0 else "lost"
        verdict = "excludes zero" if clear else "includes zero, so that may be luck"
        print()
        say(f"{first['policy']} would have {verb} {abs(first['saving_pct']):.1f}%. The interval {verdict}.")


@options.reads_a_file
def command(
    spec: options.OneSpec,
    prices: Annotated[Path, typer.Option(metavar="FILE", help="A CSV or Excel file of past prices.")],
    demand: Annotated[Path | None, typer.Option(metavar="FILE", help="Past demand. Default: seeded draws.")] = None,
    train: Annotated[float, typer.Option(min=0.01, max=0.99, metavar="SHARE", help="The part to fit on.")] = 0.5,
    draws: Annotated[int, typer.Option(min=1, max=10_000, metavar="N", help="Demand paths to draw.")] = 100,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="For the demand draws.")] = 0,
    settings: options.Settings = None,
    as_json: options.Json = False,
    plugins: options.Plugins = None,
    demand_options: options.DemandOptions = None,
    *,
    reading: "ReadOptions",
) -> None:
    """Fit on the earlier part of a history and replay the later part.

    \b
    Example:
      procure backtest prices.yaml --prices prices.csv
    """
    from procure.cli.plugins import plugins_from
    from procure.files.series import read_series
    from procure.history.backtest import backtest
    from procure.solving.plugins import plan_with
    from procure.specs.spec import load_spec, parse_settings

    loaded = plugins_from(plugins)
    plan = plan_with(load_spec(spec, parse_settings(settings or [])), loaded)
    price_series, demand_series = read_series(prices, reading), None
    if demand:
        demand_series = read_series(demand, options.demand_reading(demand_options), "demand")
    summary = backtest(plan, price_series, demand_series, train, draws, seed, loaded).summary
    (print_json if as_json else _print)(summary)
    warn(summary["warnings"])
