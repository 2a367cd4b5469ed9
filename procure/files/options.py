"""What settles an ambiguous table."""

from typing import Literal

from procure.records import Record


class ReadOptions(Record):
    column: str | None = None
    """The column that holds the values."""
    date_column: str | None = None
    sheet: str | None = None
    """The sheet of a workbook."""
    decimal: Literal[".", ",", "point", "comma"] | None = None
    """The decimal mark."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    repeated: Literal["mean", "sum", "first", "last"] | None = None
    """What to do with values that share a date."""
    encoding: str | None = None

    def spell(self, option: str, value: str) -> str:
        """The option as its user would type it."""
        return f"`{option}: {value}` beside `file`"

    @property
    def decimal_mark(self) -> str | None:
        return {"point": ".", "comma": ","}.get(self.decimal or "", self.decimal)


class CommandOptions(ReadOptions):
    """The same, given on the command line."""

    def spell(self, option: str, value: str) -> str:
        return f"--{option.replace('_', '-')} {value}"


class DemandFileOptions(ReadOptions):
    """The same, for a backtest's second file."""

    def spell(self, option: str, value: str) -> str:
        return f"--demand-option {option}={value}"
