"""Arguments and options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from typer import Argument, Option

from procure.errors import InputError
from procure.words import Statistic as StatisticName

if TYPE_CHECKING:
    from procure.files.options import ReadOptions
    from procure.results.format import Results
    from procure.specs.spec import TableSpec

T = TypeVar("T")

OneSpec = Annotated[str, Argument(metavar="SPEC", help="A YAML file, or the name of a shipped spec.")]
ResultsPath = Annotated[Path, Argument(metavar="PATH", help="A study's folder, or a folder of studies.")]
Settings = Annotated[list[str] | None, Option("--set", metavar="PATH=VALUE", help="Change a value of the spec.")]
Plugins = Annotated[list[Path] | None, Option("--plugin", metavar="FILE", help="Its functions become solvers.")]
Jobs = Annotated[int | None, Option("--jobs", "-j", min=1, metavar="N", help="Worker processes. Default: all cores.")]
Json = Annotated[bool, Option("--json", help="Print JSON, for programs.")]

Metric = Annotated[str | None, Option(metavar="M", help="A result column. Default: gap_pct, or cost for one solver.")]
Solvers = Annotated[list[str] | None, Option("--solver", metavar="S", help="Only this solver.")]
By = Annotated[list[str] | None, Option(metavar="FACTOR", help="Split by a factor; two give rows and columns.")]
Where = Annotated[list[str] | None, Option(metavar="FACTOR=VALUE", help="Only instances with this level.")]
Difference = Annotated[bool, Option("--difference", help="Subtract the baseline solver's value.")]
Statistic = Annotated[
    StatisticName | None,
    Option(help="What a cell shows, with two factors. Default: mean."),
]

Column = Annotated[str | None, Option(metavar="C", help="The column of values, or the row if dates run across.")]
Rows = Annotated[list[str] | None, Option("--where", metavar="COLUMN=VALUE", help="Only the rows with this value.")]
DateColumn = Annotated[str | None, Option(metavar="C", help="The column of dates, if several hold dates.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")]
Decimal = Annotated[Literal["point", "comma"] | None, Option(help="The decimal mark, if 1,234 is ambiguous.")]
DateOrder = Annotated[Literal["dmy", "mdy", "ymd"] | None, Option(help="If 03/04/2020 is ambiguous.")]
Repeated = Annotated[Literal["mean", "sum", "first", "last"] | None, Option(help="For values that share a date.")]
HiddenRows = Annotated[Literal["keep", "drop"] | None, Option(help="Those of a workbook. Default: keep.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The file's code page, such as cp1251.")]


def reading(kind: "type[ReadOptions]", prefix: str, given: dict[str, Any]) -> "ReadOptions":
    """How to read a file. `prefix` is what the user types before an option's name."""
    from pydantic import ValidationError

    from procure.specs.messages import describe

    try:
        return kind.model_validate(given)
    except ValidationError as error:
        place, message = describe(error, kind)
        raise InputError(f"{prefix}{place[0]}: {message}") from None


def table_request(by: list[str] | None, where: list[str] | None, **others: Any) -> "TableSpec | None":
    """None if no option was given."""
    from procure.specs.spec import TableSpec

    given = {key: value for key, value in others.items() if value}
    if factors := [name for names in by or () for name in names.split(",")]:
        given["cross" if len(factors) == 2 else "by"] = factors
    for condition in where or ():
        factor, equals, level = condition.partition("=")
        if not equals:
            raise InputError(f"--where {condition}: write it as FACTOR=VALUE, such as --where demand.sd=2")
        given.setdefault("where", {}).setdefault(factor.strip(), []).append(level.strip())
    return TableSpec.model_validate(given) if given else None


def for_each_study(path: Path, build: "Callable[[Results], T]") -> "list[tuple[Results, T]]":
    """In a folder of studies, those that the options do not fit are passed over, unless that is all of them."""
    from procure.cli.console import warn
    from procure.running.folder import read_studies

    built, errors = [], []
    for results in read_studies(path):
        try:
            built.append((results, build(results)))
        except InputError as error:
            errors.append(error)
    if not built:
        raise errors[0]
    warn(f"passed over {error}" for error in errors)
    return built
