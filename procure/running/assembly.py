"""From stored rows to the tidy table, in plan order."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from procure.results.format import MESSAGE_SEPARATOR, Results, Row
from procure.running.checkpoint import Checkpoint
from procure.specs.factors import Factorial

_MOST_MESSAGES = 20


def compare(row: Row, baseline: Row | None) -> tuple[float | None, str]:
    """gap_pct, and the row's message with the reason if there is no gap."""
    if "cost" not in row or not baseline or "cost" not in baseline:
        return None, row["message"]
    if row["cost"] == baseline["cost"] and row["basis"] == baseline["basis"]:
        return 0.0, row["message"]
    if row["basis"] != baseline["basis"]:
        reason = f"no gap: a {row['basis']} cost is not compared with a {baseline['basis']} one"
    elif baseline["cost"] <= 0:
        reason = "no gap: the baseline's cost is not above 0"
    else:
        return round(100 * (row["cost"] / baseline["cost"] - 1), 10) + 0.0, row["message"]
    return None, MESSAGE_SEPARATOR.join(filter(None, [row["message"], reason]))


class Assembly:
    def __init__(self, manifest: dict[str, Any], keys: Sequence[bytes], checkpoint: Checkpoint) -> None:
        self.keys, self.checkpoint, self.factorial = keys, checkpoint, Factorial(manifest["factors"])
        self.solvers: dict[str, str] = dict(zip(manifest["solvers"], manifest["solver_keys"], strict=True))
        own: dict[str, None] = {}
        text, statuses, messages = set[str](), Counter[str](), Counter[tuple[str, str]]()
        for _, stored in self._stored():
            seen = set()
            for solver, row in stored.items():
                statuses[row["status"]] += 1
                whose = "" if row["status"] == "ok" else f"{solver}: "
                seen |= {(row["status"], whose + part) for part in row["message"].split(MESSAGE_SEPARATOR) if part}
                for name, value in row.get("columns", {}).items():
                    own[name] = None
                    if isinstance(value, str):
                        text.add(name)
            messages.update(sorted(seen))
        self.own = list(own)
        factors = list(manifest["factors"])
        named = {name: f"result.{name}" if name in factors else name for name in own}
        ranked = sorted(messages, key=lambda kind: (kind[0] != "failed", -messages[kind]))[:_MOST_MESSAGES]
        self.manifest = manifest | {
            "columns": ["instance", *factors, "solver", "status", "message", "cost", "gap_pct", *named.values()],
            "text_columns": ["solver", "status", "message", *(named[name] for name in own if name in text)],
            "statuses": {status: statuses[status] for status in ("ok", "skipped", "failed")},
            "messages": [{"status": kind[0], "message": kind[1], "instances": messages[kind]} for kind in ranked],
        }

    def _stored(self) -> Iterator[tuple[int, dict[str, Row]]]:
        for index, key in enumerate(self.keys):
            found = self.checkpoint.rows(key)
            stored = {name: json.loads(found[solver]) for name, solver in self.solvers.items() if solver in found}
            baseline = stored.get(next(iter(self.solvers)))
            for row in stored.values():
                row["gap_pct"], row["message"] = compare(row, baseline)
            yield index, stored

    def rows(self) -> Iterator[list[Any]]:
        for index, stored in self._stored():
            labels = self.factorial.labels(index)
            for name, row in stored.items():
                own = map(row.get("columns", {}).get, self.own)
                yield [index + 1, *labels, name, row["status"], row["message"], row.get("cost"), row["gap_pct"], *own]

    def policy_lines(self) -> Iterator[str]:
        for index, key in enumerate(self.keys):
            found = self.checkpoint.decisions(key)
            for name, solver in self.solvers.items():
                if decision := found.get(solver):
                    yield f'{{"instance": {index + 1}, "solver": {json.dumps(name)}, {decision[1:]}\n'

    def in_memory(self) -> Results:
        lines = list(self.policy_lines())
        rows = [dict(zip(self.manifest["columns"], row, strict=True)) for row in self.rows()]
        return Results(self.manifest, rows, lambda: map(json.loads, lines))
