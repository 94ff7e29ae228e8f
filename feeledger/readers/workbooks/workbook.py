"""Sheets as they are gathered from a file. Every limit is checked here, before any row becomes an event."""

import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from functools import partial
from tempfile import SpooledTemporaryFile
from typing import IO, TypeVar

from feeledger.readers.context import ReadContext
from feeledger.readers.sources import damage_refused
from feeledger.readers.tables.sheet import Merged, Sheet, TableRow, cell_of
from feeledger.readers.tables.sheets import read_sheets
from feeledger.readers.text import limits
from ledger.errors import InputError, refusal
from ledger.phrases import Phrase, coded, phrase
from ledger.posting.incoming import Incoming

_T = TypeVar("_T")
_IN_MEMORY = 4 * limits.MEBIBYTE
_STYLES = 32 * limits.MEBIBYTE
_STYLE_WEIGHT = 100


@dataclass
class _Gathered:
    title: str
    hidden: bool
    #: Where its rows start in the store.
    start: int
    rows: int = 0
    height: int = 0
    merged: list[Merged] = field(default_factory=list)


class Workbook:
    def __init__(self, name: str, store: IO[bytes]) -> None:
        self.name, self._store = name, store
        self._sheets: list[_Gathered] = []
        self._cells = self._characters = self._ranges = self._repeats = self._styles = 0

    def begin_sheet(self, title: str, hidden: bool = False) -> None:
        if len(self._sheets) == limits.SHEETS:
            raise self.past(phrase("more than {limit} sheets", limit=limits.SHEETS))
        self._sheets.append(_Gathered(title[:200], hidden, self._store.tell()))

    def hide_sheet(self) -> None:
        self._sheets[-1].hidden = True

    def keep_style(self, styles: dict[str, _T], name: str, style: _T) -> None:
        """Styles are held in memory while the sheets are read."""
        self._styles += _STYLE_WEIGHT + len(name) + len(str(style))
        if self._styles > _STYLES:
            raise self.past(phrase("more than {limit} MiB of styles", limit=_STYLES // limits.MEBIBYTE))
        styles[name] = style

    def put(self, cells: list[str], index: int, cell: str, times: int = 1) -> None:
        """Set a cell of a row that is filled from the left. Empty ones cost nothing, however many they are."""
        if cell:
            if index + times > limits.COLUMNS:
                raise self.past(phrase("more than {limit} columns", limit=limits.COLUMNS))
            cells += [""] * (index - len(cells)) + [cell] * times

    def add_row(self, number: int, cells: list[str], times: int = 1) -> None:
        if not cells:
            return
        sheet, characters = self._sheets[-1], sum(map(len, cells))
        self._repeats += times - 1
        self._characters += characters * times
        if self._repeats > limits.REPEATED_ROWS:
            raise self.past(phrase("more than {limit} repeats of rows", limit=limits.REPEATED_ROWS))
        if characters > limits.LINE:
            raise self.too_long()
        # The store has each row's number formats too.
        if self._characters > limits.CHARACTERS or self._store.tell() > limits.UNPACKED_BYTES:
            raise self.past(phrase("more than {limit} characters of text", limit=limits.CHARACTERS))
        sheet.rows, sheet.height = sheet.rows + 1, number + times - 1
        self._reach(sheet.height, len(cells) * times)
        pickle.dump((number, times, cells), self._store, pickle.HIGHEST_PROTOCOL)

    def merge(self, top: int, left: int, bottom: int, right: int) -> None:
        right = min(right, limits.COLUMNS - 1)  # A title may be merged across a whole row.
        if bottom < top or right < left or (bottom, right) == (top, left):
            return
        self._ranges += 1
        if self._ranges > limits.MERGED_RANGES:
            raise self.past(phrase("more than {limit} merged ranges", limit=limits.MERGED_RANGES))
        self._reach(bottom, (bottom - top + 1) * (right - left + 1) - 1)
        self._sheets[-1].merged.append(Merged(top, left, bottom, right))

    def count_cells(self, cells: int) -> None:
        self._cells += cells
        if self._cells > limits.CELLS:
            raise self.too_many_cells()

    def sheets(self) -> list[Sheet]:
        return [
            Sheet(each.title, partial(self._rows, each), each.merged, each.hidden, each.height) for each in self._sheets
        ]

    def past(self, what: Phrase) -> InputError:
        cause = coded("too_large", "holds {what}, which is past the limit", what=what)
        return refusal(self.name, cause, phrase("check the file; if it is sound, post its data as plain CSV"))

    def too_long(self) -> InputError:
        return self.past(phrase("a row or a tag of more than {limit} characters", limit=limits.LINE))

    def too_many_cells(self) -> InputError:
        return self.past(phrase("more than {limit} cells", limit=limits.CELLS))

    def too_deep(self) -> InputError:
        return self.past(phrase("more than {limit} levels of nesting", limit=limits.MARKUP_NESTING))

    def locked(self) -> InputError:
        cause = coded("password", "is locked by a password")
        return refusal(self.name, cause, phrase("save it as .xlsx, with no password"))

    def damaged(self, detail: str) -> InputError:
        cause = coded("damaged_workbook", "is cut short or damaged ({detail})", detail=detail)
        return refusal(self.name, cause, phrase("get the file again, or open it and save it as .xlsx"))

    def _reach(self, row: int, cells: int) -> None:
        if row > limits.SHEET_ROWS:
            raise self.past(phrase("more than {limit} rows", limit=limits.SHEET_ROWS))
        self.count_cells(cells)

    def _rows(self, sheet: _Gathered) -> Iterator[TableRow]:
        position = sheet.start
        for _ in range(sheet.rows):
            self._store.seek(position)
            first, times, cells = pickle.load(self._store)
            position = self._store.tell()
            for number in range(first, first + times):
                yield number, list(cells)


def read_gathered(
    gather: Callable[[Workbook], None], name: str, form: Phrase, context: ReadContext
) -> Iterator[Incoming]:
    with SpooledTemporaryFile(_IN_MEMORY) as store:
        book = Workbook(name, store)
        with damage_refused(book.damaged):
            gather(book)
        yield from read_sheets(book.sheets(), name, context, form)


def number_cell(text: str, pattern: str) -> str:
    """A number as XML writes it. Anything else stays text, and is judged as text is."""
    try:
        return cell_of(Decimal(text), pattern)
    except InvalidOperation:
        return text
