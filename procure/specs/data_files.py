"""Replacing a spec's references to files by what the files hold."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from procure.files.digests import digest
from procure.specs.messages import describe
from procure.specs.paths import PathError


class DataFiles:
    """Reads each file once."""

    def __init__(self, folder: Path, notes: Sequence[str]) -> None:
        self.folder = folder
        self.digests: dict[str, str | None] = {}
        self.notes = list(notes)
        self._contents: dict[str, dict[str, Any]] = {}

    def _read(self, reference: dict[str, Any], kind: str, period: str | None = None) -> dict[str, Any]:
        """`kind` is demand or prices, for a distribution, or that of a listing."""
        # Most specs name no file, and the reader takes a tenth of a second to import.
        from procure.files.listings import read_listing
        from procure.files.options import ReadOptions
        from procure.files.sample import read_sample

        key = json.dumps([kind, reference])
        if key not in self._contents:
            name = reference["file"]
            if not isinstance(name, str):
                raise PathError("`file` must be a path")
            try:
                options = ReadOptions.model_validate({key: value for key, value in reference.items() if key != "file"})
            except ValidationError as error:
                place, message = describe(error, ReadOptions)
                raise PathError(f"{place[0]}: {message}") from None
            if kind == "demand":
                content, notes = read_sample(self.folder / name, options, "demand", period)
            elif kind == "prices":
                content, notes = read_sample(self.folder / name, options, "prices")
            else:
                content, notes = read_listing(self.folder / name, kind, options)
            self._contents[key], self.digests[name] = content, digest(self.folder / name)
            self.notes += [note for note in notes if note not in self.notes]
        return self._contents[key]

    def listing(self, value: Any, kind: str) -> Any:
        """Suppliers or contracts, whether given in place, as a path, or as {file: ..., options}."""
        if isinstance(value, str):
            return self._read({"file": value}, kind)
        if isinstance(value, dict) and isinstance(value.get("file"), str):
            return self._read(value, kind)
        return value

    def sample(self, distribution: dict[str, Any], parameter: str, period: str | None) -> dict[str, Any]:
        """The empirical distribution of this parameter, with the values of its file."""
        from procure.files.options import ReadOptions

        if "values" in distribution or "probabilities" in distribution:
            raise PathError("give either values or a file, and not both")
        reference = {
            key: value for key, value in distribution.items() if key == "file" or key in ReadOptions.model_fields
        }
        rest = {key: value for key, value in distribution.items() if key not in reference}
        return rest | self._read(reference, "demand" if parameter == "demand" else "prices", period)
