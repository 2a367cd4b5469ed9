"""procure run"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from procure.cli import options
from procure.cli.console import progress, tell, warn
from procure.errors import InputError, RunError, printable

if TYPE_CHECKING:
    from procure.running.study import Study

_RESUME = "Finished rows are kept, and the same command goes on from there"


def _describe(study: "Study") -> None:
    plan = study.plan
    lines = [f"{study.spec.name}: {plan.factorial.count} instances of {study.spec.fields.model}"]
    for name, levels in plan.factorial.factors.items():
        shown = levels if len(levels) <= 12 else [*levels[:3], "...", f"{levels[-1]} ({len(levels)} levels)"]
        lines.append(f"  {name}: {', '.join(map(str, shown))}")
    print(*map(printable, [*lines, f"  solvers: {', '.join(plan.solvers)}"]), sep="\n")
    warn(plan.files.notes)


def command(
    specs: Annotated[list[str], typer.Argument(metavar="SPEC...", help="YAML files, or names of shipped specs.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Results go to DIR/<name>.")] = Path("results"),
    settings: options.Settings = None,
    jobs: options.Jobs = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Validate, and show the plan.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Solve finished rows again.")] = False,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    wait: Annotated[float, typer.Option(metavar="SECONDS", min=0, help="For a cluster with no workers.")] = 60,
    plugins: options.Plugins = None,
) -> None:
    """Solve every instance of a spec; a rerun solves what is missing.

    \b
    Example:
      procure run heuristic_gap --set demand.sd=[1,3] --jobs 2
    """
    from procure.cli.plugins import plugins_from
    from procure.reporting.tables import message_lines
    from procure.running.study import Execution, Study
    from procure.specs.spec import load_spec, parse_settings

    loaded, overrides = plugins_from(plugins), parse_settings(settings or [])
    studies = [Study(load_spec(spec, overrides), None if dry_run else out, loaded) for spec in specs]
    names = [study.spec.name.casefold() for study in studies]
    for number, study in enumerate(studies):
        if names[number] in names[:number]:
            raise InputError(
                f"{study.spec.label}: another of these specs is also named '{study.spec.name}'. Rename one"
            )
        study.validate()
    failures = 0
    for study in studies:
        if dry_run:
            _describe(study)
            continue
        try:
            with progress(study.spec.name) as advance:
                summary = study.run(Execution(jobs, force, scheduler, wait, advance, tell))
        except KeyboardInterrupt:
            tell(f"interrupted. {_RESUME}.")
            raise typer.Exit(130) from None
        except RunError as error:
            raise RunError(f"{str(error).rstrip('.')}{'' if str(error).endswith('?') else '.'} {_RESUME}") from None
        warn(message_lines(summary.manifest))
        statuses = summary.manifest["statuses"]
        counts = [f"{summary.solved:,} solved", f"{sum(statuses.values()) - summary.solved:,} reused"]
        counts += [f"{statuses[status]:,} {status}" for status in ("skipped", "failed") if statuses[status]]
        print(
            f"{study.folder}: {sum(statuses.values()):,} row{'s' * (sum(statuses.values()) > 1)} ({', '.join(counts)})",
            flush=True,
        )
        failures += statuses["failed"]
    if failures:
        raise typer.Exit(1)
