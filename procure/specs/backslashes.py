"""Windows paths in double quotes, where YAML reads a backslash as the start of an escape."""

import re

_IN_DOUBLE_QUOTES = re.compile(r'"((?:[^"\\]|\\.)*\\?)')
# What programs that write YAML or JSON do mean: a backslash, a quote, a slash, a space or a character's code.
_DELIBERATE = re.compile(r'\\(?:[\\"/ ]|x[0-9A-Fa-f]{2}|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8}|$)')
_PATH = re.compile(r"[A-Za-z]:\\.*|\.\.?\\.*|.*\.(csv|tsv|txt|xls[xm]?)", re.IGNORECASE)
_AFTER_A_KEY_FOR_PROSE = re.compile(r"\b(description|title)\W*$")


def _with_a_stray_backslash(line: str, column: int) -> str | None:
    """The double-quoted text that starts at this column, if one of its backslashes is probably meant as such."""
    quoted = _IN_DOUBLE_QUOTES.match(line, column)
    return quoted[1] if quoted and "\\" in _DELIBERATE.sub("", quoted[1]) else None


def _advice(text: str) -> str:
    return (
        f'in "{text[:100]}", the double quotes turn each backslash into an escape. '
        "Put the path in single quotes, or write it with forward slashes"
    )


def unreadable_path(line: str, column: int) -> str | None:
    """The message for a value that YAML refuses, as "C:\\Users", if backslashes are the reason."""
    text = _with_a_stray_backslash(line, column)
    return _advice(text) if text else None


def misread_path(line: str, column: int) -> str | None:
    """The message for a path that YAML takes but changes, as "C:\\temp" to one with a tab."""
    text = _with_a_stray_backslash(line, column)
    if text and _PATH.fullmatch(text) and not _AFTER_A_KEY_FOR_PROSE.search(line[:column]):
        return _advice(text)
    return None
