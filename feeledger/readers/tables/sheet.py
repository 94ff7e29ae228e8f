"""The one form in which any kind of file gives a table. `sheets.read_sheets` turns a workbook's into events.

A cell is its text. Where the file keeps a type and a format for it, `cell_of` makes a text that remembers them.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from typing import NamedTuple

from ledger.money import plain
from ledger.phrases import Coded, Phrase, coded, phrase

#: A row's number, from 1, and its cells. It may be short or empty, and numbers may be skipped.
TableRow = tuple[int, list[str]]

DIGITS_KEPT = 15
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


class Merged(NamedTuple):
    """A merged range, with both ends included. Rows count from 1, and columns from 0."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass(frozen=True)
class Sheet:
    #: The name on its tab, or nothing where it has none.
    title: str
    #: Each call starts from the top. Only the first cell of a merged range counts.
    rows: Callable[[], Iterator[TableRow]]
    #: It is looked at only once the rows have been gone through, so a reader may fill it on the way.
    merged: Collection[Merged] = ()
    hidden: bool = False
    #: About how many rows it has, to show progress.
    height: int | None = None


class Number(str):
    """A number cell: its value to the 15 digits that a spreadsheet keeps, and its format."""

    pattern = "General"


class Day(str):
    """A date cell, in ISO form. Its format may show no more than a month."""

    pattern = "General"


class Broken(str):
    """A cell with no value to read. Its text is what stands there."""

    cause: Coded
    remedy: Phrase


def cell_of(value: object, pattern: str = "General") -> str:
    """`pattern` is the cell's number format, as Excel writes it: `#,##0.00" руб."`, `mmmm yyyy`."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float | Decimal):
        return _number(value, pattern)
    if isinstance(value, date):
        timed = isinstance(value, datetime) and value.time() != time()
        cell = Day(value.isoformat().replace("T", " ")[: 19 if timed else 10])
        cell.pattern = pattern
        return cell
    if isinstance(value, time):
        return str(value)
    return broken(str(value), coded("span_of_time", "is a span of time"), phrase("mend the cell"))


def error_cell(text: str) -> Broken:
    """Such as `#DIV/0!`."""
    return broken(text, coded("spreadsheet_error", "is a spreadsheet's error"), phrase("mend the cell"))


def uncalculated(formula: str) -> str:
    cause = coded("uncalculated_formula", "is a formula that was never calculated")
    return broken(
        formula[:100], cause, phrase("open the workbook in a spreadsheet program, recalculate it and save it")
    )


def raised(text: str) -> str:
    """A footnote's mark must not join the figure that it stands by."""
    return text.translate(_RAISED)


def broken(text: str, cause: Coded, remedy: Phrase) -> Broken:
    cell = Broken(text)
    cell.cause, cell.remedy = cause, remedy
    return cell


def _number(value: float | Decimal, pattern: str) -> str:
    exact = Decimal(value if isinstance(value, int) else format(value, f".{DIGITS_KEPT}g"))
    if not exact.is_finite() or abs(exact.adjusted()) > 50:
        return broken(format(exact, ".3e"), coded("out_of_range", "is far out of range"), phrase("check the figure"))
    cell = Number(plain(exact))
    cell.pattern = pattern
    return cell
