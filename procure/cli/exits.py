"""From what went wrong to one message and an exit code."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import typer

from procure.cli.console import tell
from procure.errors import InputError, RunError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def with_exit_codes(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            command(**arguments)
        except InputError as error:
            tell(f"error: {error}")
            raise typer.Exit(BAD_INPUT) from None
        except RunError as error:
            tell(f"error: {error}")
            raise typer.Exit(FAILED) from None
        except KeyboardInterrupt:
            raise typer.Exit(INTERRUPTED) from None

    return guarded
