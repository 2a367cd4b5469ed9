"""procure table"""

from functools import partial
from typing import Annotated, Literal

import typer

from procure.cli import options
from procure.cli.console import say, show, warn


def command(
    path: options.ResultsPath,
    metric: options.Metric = None,
    solvers: options.Solvers = None,
    by: options.By = None,
    where: options.Where = None,
    difference: options.Difference = False,
    statistic: options.Statistic = None,
    worst: Annotated[bool, typer.Option("--worst", help="Show the instance with the highest metric.")] = False,
    columns: Annotated[str | None, typer.Option(metavar="A,B", help="List these columns for each instance.")] = None,
    output: Annotated[Literal["terminal", "csv", "markdown", "latex", "json"], typer.Option("--format")] = "terminal",
) -> None:
    """Show box-plot statistics of results, overall and by factor.

    With no options it shows the tables that the spec asks for.

    \b
    Example:
      procure table results/ --metric reservation --difference --by demand.sd
    """
    from procure.reporting.formats import WRITERS, section_of

    request = options.table_request(
        by,
        where,
        metric=metric,
        solvers=solvers,
        difference=difference,
        statistic=statistic,
        worst=1 if worst else None,
        columns=columns,
    )
    sections = [section for _, section in options.for_each_study(path, partial(section_of, request=request))]
    if output != "terminal":
        print(WRITERS[output](sections), end="")
        if output == "csv":
            warn(f"{section.study}: {note}" for section in sections for note in section.notes)
        return
    for section in sections:
        if section is not sections[0]:
            print()
        say(section.heading)
        for table in section.tables:
            show(table)
        if section.notes:
            print()
        for note in section.notes:
            say(f"Note: {note}")
