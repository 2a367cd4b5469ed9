"""procure fit"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from procure.cli import options
from procure.cli.console import print_json, say, show, tell, warn, write_file
from procure.errors import InputError
from procure.words import Period

if TYPE_CHECKING:
    from procure.files.options import ReadOptions
    from procure.history.fitting import Fit


def _print(fit: "Fit") -> None:
    from procure.models.interface import amount
    from procure.reporting.tables import Table

    series, period = fit.series, fit.period or "period"
    span = "" if series.dates is None else ", {} to {}".format(*fit.span)
    say(f"{len(fit.values):,} values of '{series.column}', one a {period}{span}.")
    rows = []
    for name, candidate in fit.candidates.items():
        row: dict[str, Any] = {"fit": name, "half-life": candidate.half_life}
        row["AIC"] = None if math.isnan(candidate.aic) else candidate.aic
        for key, error in candidate.standard_errors.items():
            row[key.removeprefix("noise_")] = f"{amount(candidate.spec[key], 4)} ({amount(error, 2)})"
        rows.append(row)
    columns = [
        key for key in ("fit", "mean", "sd", "correlation", "half-life", "AIC") if any(row.get(key) for row in rows)
    ]
    title = "Standard errors are in brackets."
    if "iid" in fit.candidates:
        title += " For ar1, sd is the noise's; for log_ar1, that of the noise in the log price."
        title += f" Half-life is in {period}s."
    show(Table(title, rows, columns))
    print()
    verdict = "fits best (lowest AIC)" if len(rows) > 1 else "is the only fit"
    say(f"{fit.best} {verdict}. State holding, backorder and reservation costs, and demand, per {period}.")


def _write_spec(text: str, target: Path, force: bool) -> str:
    if target.is_file() and target.read_bytes() != text.encode() and not force:
        return f"{target} exists and was left as it is; --out names another file, and --force replaces it."
    write_file(target, text.encode())
    return f"Wrote {target}. Put in your own values where it says EDIT, then: procure solve {target}"


@options.reads_a_file
def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV or Excel file of past prices or demand.")],
    resample: Annotated[
        Period | None,
        typer.Option(help="Average prices, or add up demand, by period."),
    ] = None,
    demand: Annotated[bool, typer.Option("--demand", help="The values are demand: fit a distribution.")] = False,
    absent: Annotated[
        Literal["zero", "unknown"] | None, typer.Option(help="The demand of a period with no row. Default: zero.")
    ] = None,
    process: Annotated[
        Literal["iid", "ar1", "log_ar1"] | None, typer.Option(help="For the spec. Default: the best.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: <stem>.yaml here; with --json, none.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing spec.")] = False,
    as_json: options.Json = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Fit a price process to a history, and write a spec to edit.

    \b
    Example:
      procure fit prices.csv --resample month
    """
    from procure.files.demand import by_period
    from procure.files.series import read_series
    from procure.history import fitting, periods
    from procure.history.starter_spec import starter_spec

    if demand and process:
        raise InputError("--process is for prices. Drop it, or drop --demand")
    if absent and not demand:
        raise InputError("--absent is for demand; a price with no row is always unknown. Drop it, or add --demand")
    if out and out.resolve() == file.resolve():
        raise InputError(f"{out}: --out is for the spec, and would replace the history. Name a .yaml file")
    reading = reading.model_copy(update={"absent": absent})
    if demand:
        fit = fitting.fit_demand(by_period(read_series(file, reading, "demand"), resample))
    else:
        prices = read_series(file, reading)
        fit = fitting.fit_prices(periods.resample(prices, resample, "mean") if resample else prices)
    text, target = starter_spec(fit, process or fit.best), out or Path(f"{file.stem}.yaml")
    written = _write_spec(text, target, force) if out or not as_json else None
    if as_json:
        print_json(fit.summary() | {"spec": text})
    else:
        _print(fit)
    warn(fit.warnings)
    if written:
        (tell if as_json else say)(written)
