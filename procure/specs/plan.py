"""The planner: a spec's instances, built one at a time."""

from collections.abc import Collection, Iterator
from itertools import takewhile
from typing import Any

from pydantic import ValidationError

from procure.errors import InputError, suggest
from procure.models import get_model
from procure.records import Record
from procure.specs.blame import blame
from procure.specs.data_files import DataFiles
from procure.specs.factors import Factorial, label, shortened
from procure.specs.messages import Diagnosis, diagnose
from procure.specs.paths import PathError, overwrites, with_value
from procure.specs.spec import Spec, SpecFields, dotted
from procure.specs.yaml_reader import KeyPath

MOST_INSTANCES = 1_000_000
# Larger groups would share more work, but keep other workers idle.
_LARGEST_GROUP = 16


def factorial_of(fields: SpecFields) -> Factorial:
    cases = {"case": list(fields.cases)} if fields.cases else {}
    return Factorial(cases | {path: [*map(label, levels)] for path, levels in fields.grid.items()})


class Plan:
    """Overrides apply in this order: the case, then `--set`, then the grid."""

    def __init__(self, spec: Spec, own_solvers: Collection[str] = ()) -> None:
        self.spec, fields = spec, spec.fields
        self.model = get_model(fields.model)
        self.solvers = fields.solvers or (next(iter(self.model.solvers)),)
        self.files = DataFiles(spec.folder, spec.notes, fields.period)
        self.factorial = factorial_of(fields)
        self._check_solvers(own_solvers)
        self._check_grid()
        base = dict(fields.parameters)
        for key, value in fields.parameters.items():
            if key in self.model.listings:
                base |= self._set({}, key, value, ("parameters", key))
        self._bases = [self._with_case(base, case) for case in fields.cases or [None]]
        self._shown_base = base if fields.cases else self._bases[0]

    def _check_solvers(self, own_solvers: Collection[str]) -> None:
        known = [*self.model.solvers, *own_solvers]
        for number, name in enumerate(self.solvers):
            if name not in known:
                hint = f"{suggest(name, known)} A solver of your own needs --plugin FILE"
                raise self.spec.error(("solvers", number), "solvers", f"unknown solver '{name}'. {hint}")
            if name in self.solvers[:number]:
                raise self.spec.error(("solvers", number), "solvers", f"'{name}' is listed twice. Keep one")

    def _check_grid(self) -> None:
        fields = self.spec.fields
        if self.factorial.count > MOST_INSTANCES:
            size = f"{self.factorial.count:,}" if self.factorial.count < 1e18 else "over 1e18"
            raise self.spec.error(
                ("grid",), "grid", f"{size} instances exceed the limit of {MOST_INSTANCES:,}. Use fewer levels"
            )
        for path in fields.grid:
            levels = self.factorial.factors[path]
            if len(set(levels)) < len(levels):
                raise self.spec.error(("grid", path), f"grid.{path}", "a level is listed twice. Give each once")
            self._check_overwrites(path)

    def _check_overwrites(self, factor: str) -> None:
        """A value that is overwritten would label rows with something that was never used."""
        fields = self.spec.fields
        for earlier in takewhile(lambda path: path != factor, fields.grid):
            if overwrites(factor, earlier):
                raise self.spec.error(
                    ("grid", factor), f"grid.{factor}", f"it overwrites the factor {earlier}. Remove one"
                )
        for case, overrides in fields.cases.items():
            for path in overrides:
                if overwrites(factor, path):
                    message = f"the grid's factor {factor} overwrites it. Remove one"
                    raise self.spec.error(("cases", case, path), f"cases.{case}.{path}", message)
        for path in self.spec.settings:
            if overwrites(factor, path):
                raise InputError(f"--set {path}: the grid's factor {factor} overwrites it. Set that factor instead")

    def _set(self, tree: dict[str, Any], path: str, value: Any, origin: KeyPath) -> dict[str, Any]:
        try:
            if path in self.model.listings:
                value = self.files.listing(value, self.model.listings[path])
            return with_value(tree, path, value, self.model.listings)
        except PathError as error:
            raise self.spec.error(origin, dotted(origin) or f"--set {path}", str(error)) from None

    def _with_case(self, tree: dict[str, Any], case: str | None) -> dict[str, Any]:
        if case is not None:
            for path, value in self.spec.fields.cases[case].items():
                tree = self._set(tree, path, value, ("cases", case, path))
        for path, value in self.spec.settings.items():
            tree = self._set(tree, path, value, ())
        return tree

    def resolved(self) -> dict[str, Any]:
        """The spec with its listings read in and its defaults filled, for the manifest."""
        return self.spec.content() | {"parameters": self._shown_base, "solvers": list(self.solvers)}

    def groups(self) -> Iterator[list[int]]:
        """Instances that can share work, together."""
        inner = [path for path in self.spec.fields.grid if path.partition(".")[0] in self.model.shares_work]
        return self.factorial.groups(inner, _LARGEST_GROUP)

    def parameters(self, index: int) -> dict[str, Any]:
        """Complete in itself: the contents of files are filled in."""
        positions = self.factorial.positions(index)
        tree = self._bases[0]
        if self.spec.fields.cases:
            case, *positions = positions
            tree = self._bases[case]
        for (path, levels), position in zip(self.spec.fields.grid.items(), positions, strict=True):
            tree = self._set(tree, path, levels[position], ("grid", path))
        for key, value in tree.items():
            if isinstance(value, dict) and "file" in value and value.get("distribution") == "empirical":
                try:
                    tree = {**tree, key: self.files.sample(value, key)}
                except PathError as error:
                    raise self._blame(index, Diagnosis((key,), str(error))) from None
        for path, kind in self.model.series.items():
            try:
                tree = self.files.with_series(tree, path, kind)
            except PathError as error:
                raise self._blame(index, Diagnosis(tuple(path.split(".")), str(error))) from None
        if self.model.takes_period and (period := self.spec.fields.period):
            if tree.get("period", period) != period:
                raise self._blame(index, Diagnosis(("period",), f"the spec's own `period` is {period}. Keep only that"))
            tree = {**tree, "period": period}
        return tree

    def instance(self, index: int) -> Record:
        try:
            return self.model.instance.model_validate(self.parameters(index))
        except ValidationError as error:
            raise self._blame(index, diagnose(error, self.model.instance)) from None

    def _blame(self, index: int, fault: Diagnosis) -> InputError:
        return blame(self.spec, self.factorial, index, fault, self.model.listings)

    def only_instance(self, command: str) -> Record:
        if self.factorial.count > 1:
            name, levels = next((name, levels) for name, levels in self.factorial.factors.items() if len(levels) > 1)
            example = f"--set {name}={shortened(levels[0])}"
            raise InputError(
                f"{self.spec.label}: it has {self.factorial.count:,} instances, and `procure {command}` takes one. "
                f"Fix each factor ({', '.join(self.factorial.factors)}), as with {example}; "
                "or take the base instance with --set grid= --set cases="
            )
        return self.instance(0)
