"""What a worker does: solve and score, and turn whatever goes wrong into a row."""

import json
import math
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from threadpoolctl import ThreadpoolController

from procure.errors import InputError, NotApplicable, Unsolvable
from procure.models import get_model
from procure.models.interface import Model, Score, Solver
from procure.results.format import MESSAGE_SEPARATOR
from procure.running.plugins import Plugin, describe_failure, functions
from procure.version import build_id

# The models keep caches of recent solves, which threads must not share.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Context:
    model: str
    plugins: tuple[Plugin, ...]
    build: str


class Job(NamedTuple):
    key: bytes
    parameters: dict[str, Any]
    solvers: tuple[str, ...]


class Outcome(NamedTuple):
    key: bytes
    solver: str
    failed: bool
    row: str
    decision: str | None
    """Both are JSON."""


@dataclass(frozen=True)
class Attempt:
    status: str
    message: str
    decision: Any = None
    score: Score | None = None

    def row(self) -> dict[str, Any]:
        row = {"status": self.status, "message": self.message}
        if self.score is None:
            return row
        return row | {"cost": self.score.cost, "basis": self.score.basis, "columns": dict(self.score.columns)}

    def outcome(self, key: bytes, solver: str) -> Outcome:
        decision = json.dumps({"decision": self.score.decision, "cost_parts": self.score.parts}) if self.score else None
        return Outcome(key, solver, self.status == "failed", json.dumps(self.row()), decision)


def find_solver(model: Model, name: str, plugins: Sequence[Plugin]) -> Solver:
    return model.solvers.get(name) or next(functions(one)[name] for one in plugins if name in functions(one))


def attempt(model: Model, name: str, instance: Any, plugins: Sequence[Plugin] = ()) -> Attempt:
    try:
        # A plugin's prints must not mix with the results.
        with redirect_stdout(sys.stderr):
            decision = find_solver(model, name, plugins)(instance)
        score = model.score(instance, decision)
        if not math.isfinite(score.cost):
            raise Unsolvable("the cost is not a finite number")
    except NotApplicable as reason:
        return Attempt("skipped", str(reason))
    except Unsolvable as reason:
        return Attempt("failed", str(reason))
    except (Exception, SystemExit) as error:
        return Attempt("failed", " ".join(describe_failure(error, plugins).split())[:500])
    return Attempt("ok", MESSAGE_SEPARATOR.join(score.warnings), decision, score)


@cache
def prepare(model: str) -> ThreadpoolController:
    """Loads the kernels, and with them the linear algebra libraries whose threads the result controls."""
    get_model(model).warm_up()
    return ThreadpoolController()


def solve_batch(context: Context, jobs: Sequence[Job]) -> tuple[list[Outcome], float]:
    """The outcomes and the seconds they took."""
    if context.build != build_id():
        raise version_mismatch(build_id())
    model, outcomes = get_model(context.model), []
    # One thread also makes the last digits the same wherever a row is solved.
    with _ONE_AT_A_TIME, prepare(context.model).limit(limits=1):
        start = time.perf_counter()
        for job in jobs:
            instance = model.instance.model_validate(job.parameters)
            outcomes += [attempt(model, name, instance, context.plugins).outcome(job.key, name) for name in job.solvers]
        return outcomes, time.perf_counter() - start


def version_mismatch(theirs: str) -> InputError:
    return InputError(f"version mismatch: a worker runs procure {theirs}, not this version. Install the same on all")
