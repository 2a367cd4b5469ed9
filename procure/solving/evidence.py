"""All that a report on one decision shows. Whatever may run a plugin's code is done here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

from procure.errors import NotApplicable, Unsolvable
from procure.models import get_model
from procure.models.common.briefing import Briefing, Facts, Today
from procure.models.interface import Finding, Model, Score, Simulation
from procure.solving.answer import Solution
from procure.solving.attempts import Attempt, shielded
from procure.solving.plugins import Plugin
from procure.specs.spec import Spec


class Work(NamedTuple):
    """What `solve` has done."""

    spec: Spec
    plugins: Sequence[Plugin]
    instance: Any
    attempts: Mapping[str, Attempt]
    """By solver. The first is the one that is chosen."""
    findings: Sequence[Finding]
    files: Sequence[Path]


@dataclass(frozen=True)
class Approach:
    """A solver's answer, under a name for a manager."""

    solver: str
    label: str
    score: Score
    simulation: Simulation | None


@dataclass(frozen=True)
class Evidence:
    name: str
    description: str | None
    briefing: Briefing
    approaches: Sequence[Approach]
    """The one that is chosen comes first."""
    savings: Sequence[str]
    findings: Sequence[Finding]
    warnings: Sequence[str]
    files: Sequence[str]
    """The names of those that the spec reads."""


def _approaches(model: Model, work: Work, facts: Facts, briefing: Briefing) -> tuple[list[Approach], list[str]]:
    """Those with an answer, and all warnings that the first did not give too."""
    approaches: dict[str, Approach] = {}
    warnings: list[str] = []
    attempts = dict(work.attempts)
    for name, decision in briefing.rules.items():
        attempts.setdefault(name, Attempt("ok", "", decision, model.score(work.instance, decision)))
    for solver, tried in attempts.items():
        label = briefing.approaches.get(solver) or f"Your own rule \u201c{solver.replace('_', ' ')}\u201d"
        if label in approaches:
            continue
        if tried.score is None:
            warnings.append(f"{label} could not be compared: {tried.message}")
            continue
        warnings += [f"{label}: {text}" for text in tried.score.warnings if text not in facts.score.warnings]
        simulation = None
        try:
            if model.simulate and tried.score.risk:
                with shielded(work.plugins):
                    simulation = model.simulate(facts.instance, tried.decision)
        except (NotApplicable, Unsolvable) as reason:
            warnings.append(f"{label} could not be simulated: {reason}")
        approaches[label] = Approach(solver, label, tried.score, simulation)
    return list(approaches.values()), warnings


def gather(work: Work, solution: Solution, inventory: float | None, price: float | None) -> Evidence:
    fields, score = work.spec.fields, next(iter(work.attempts.values())).score
    assert score is not None
    model, today = get_model(fields.model), None
    if solution.order and inventory is not None and price is not None:
        today = Today(inventory, price, solution.order)
    found = {key: value for finding in work.findings for key, value in finding.figures.items()}
    facts = Facts(work.instance, score, solution.explanation, fields.period or "period", today, found)
    briefing = resolve_name(model.briefing)(facts)
    approaches, further_warnings = _approaches(model, work, facts, briefing)
    return Evidence(
        name=fields.name,
        description=fields.description,
        briefing=briefing,
        approaches=approaches,
        savings=solution.savings,
        findings=work.findings,
        warnings=[*solution.warnings, *further_warnings],
        files=[path.name for path in work.files],
    )
