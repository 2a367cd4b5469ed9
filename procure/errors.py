"""The ways in which procure declines to give a number."""

import re
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place, the fault and the fix; the command exits with 2."""


class RunError(RuntimeError):
    """A run could not go on, as when the disk is full. What had finished is kept; the command exits with 1."""


class NotApplicable(Exception):
    """Raised by a solver for an instance outside its case. The row is `skipped`, with this reason."""


class Unsolvable(Exception):
    """No trustworthy number exists: no convergence, or an unstable policy. The row is `failed`, with this reason."""


def printable(text: str) -> str:
    """On one line, and without the characters that steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text)


def suggest(word: object, choices: Iterable[object], otherwise: str = "") -> str:
    """The end of a message about an unknown word: the nearest choice, or else `otherwise` or all of them."""
    names = [str(choice) for choice in choices]
    nearest = get_close_matches(str(word), names, n=1, cutoff=0.65)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    if otherwise:
        return otherwise
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."
