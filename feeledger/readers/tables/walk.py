"""Going down a sheet, and telling its records from the headers, headings and other tables between them."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter

from feeledger.readers.cells import trimmed
from feeledger.readers.options import ReadOptions
from feeledger.readers.renaming import Renaming, given_kind, given_names
from feeledger.readers.tables import finding, merging
from feeledger.readers.tables.captions import BALANCE, Caption, caption_of
from feeledger.readers.tables.header import UNITS, Header, quoted
from feeledger.readers.tables.merging import Spanned
from feeledger.readers.tables.section import Section
from feeledger.readers.tables.sheet import Broken, TableRow
from feeledger.readers.tables.totals import is_a_label
from feeledger.readers.text import limits
from feeledger.readers.text.dates import is_a_date
from feeledger.readers.text.numbers import is_a_figure
from feeledger.readers.text.periods import is_a_period
from feeledger.readers.text.units import units_in
from feeledger.readers.text.vocabulary import TYPE_WORDS, word
from ledger.errors import InputError, refusal
from ledger.phrases import coded, phrase
from ledger.places import part_of

# More would be slower: they outlive the garbage collector's first sweep.
_ROWS_AT_ONCE = 256
_WINDOW = 4
_TELLING = (*UNITS, "account")
_COLUMN_NUMBER = re.compile(r"\(?(?:гр\.? ?)?([0-9]{1,3})\)?(?: ?[=(].*)?", re.I).fullmatch


@dataclass
class Mark:
    """What stands in a row between the records: one of these."""

    row: int
    header: Header | None = None
    heading: Caption | None = None
    #: The text of `--skip` that a record holds, and its cells.
    skipped: tuple[str, list[str]] | None = None
    #: The row is like those of the section, but lies outside it.
    outside: bool = False


#: Records that follow one another, or what stands between them.
Step = list[TableRow] | Mark
_Sorted = Iterator[TableRow | Mark]


class Walk:
    """The rows of a table, which begins at `header`, or at the title of a `section`. Go through it once."""

    def __init__(
        self, rows: Iterator[TableRow], name: str, options: ReadOptions, books: str, start: Header | Section
    ) -> None:
        self._rows, self._name, self._options, self._books = rows, name, options, books
        self._renaming = Renaming(options, given_kind(options))
        self._section = start if isinstance(start, Section) else None
        self._first = start if isinstance(start, Header) else None
        self._skips = [(word(text), text) for text in options.skip]
        self._given = given_names(options)
        #: Rows that were read and are yet to be sorted: first those that were looked ahead at, which are not empty.
        self._ahead: deque[TableRow] = deque()
        self._unsorted: deque[TableRow] = deque()
        #: The headings since the last record. What they are depends on what follows.
        self._pending: list[tuple[Caption, list[str]]] = []
        self._previous: TableRow = (0, [])
        self._header = Header(0, [])
        self._figures: list[int] = []
        self._titled: list[int] = []
        self._reading = self._just_begun = self._told = self._footed = False

    def __iter__(self) -> Iterator[Step]:
        if self._first:
            yield self._begin(self._first)
        size = _WINDOW
        while chunk := list(islice(self._rows, size)):
            if self._are_records(chunk):
                self._previous, size = chunk[-1], min(size * 2, _ROWS_AT_ONCE)
                yield chunk
            else:
                self._unsorted += chunk
                size = _ROWS_AT_ONCE if self._skips or self._section else _WINDOW
                yield from _in_runs(self._all_sorted())
        if self._reading:
            yield from _in_runs(self._headings(None))

    def _all_sorted(self) -> _Sorted:
        while self._ahead or self._unsorted:
            yield from self._sorted((self._ahead or self._unsorted).popleft())

    def _are_records(self, rows: list[TableRow]) -> bool:
        """A quick look that settles nearly all of a long file: a date begins with a digit, and is not alone."""
        header, cells = self._header, list(map(itemgetter(1), rows))
        key = header.columns.get("date", next(iter(self._figures), None))
        if key is None or self._section or self._skips or self._pending or self._just_begun or header.spans:
            return False
        if set(map(type, cells)) != {list} or (shortest := min(map(len, cells))) <= key:
            return False
        keys, other = set(map(itemgetter(key), cells)), min(set(header.columns.values()) - {key}, default=key)
        if not "0" <= min(keys) <= max(keys) < ":":
            return False
        beside = other != key and shortest > other and all(map(itemgetter(other), cells))
        return beside or all(each.count("") + 1 < len(each) for each in cells)

    def _window(self, row: TableRow, size: int = _WINDOW) -> list[TableRow]:
        """The row, and the next that are not empty."""
        while len(self._ahead) < size and (
            each := self._unsorted.popleft() if self._unsorted else next(self._rows, None)
        ):
            if any(map(trimmed, each[1])):
                self._ahead.append(each)
        return [row, *self._ahead]

    def _begin(self, header: Header) -> Mark:
        self._header, self._figures, self._reading, self._just_begun = header, header.figures(), True, True
        self._titled = [index for index, title in enumerate(header.titles) if title.strip()]
        self._previous, self._told = (header.last_row, []), False
        return Mark(header.row, header=header)

    def _sorted(self, row: TableRow) -> _Sorted:
        number, cells = row
        filled = [text for cell in cells if (text := trimmed(cell))]
        if number <= self._header.last_row or not filled:
            return
        (last, above), self._previous = self._previous, row
        just_begun, self._just_begun = self._just_begun, False
        if not self._reading:
            yield from self._outside(row, filled, number > last + 1)
        elif not (just_begun and self._numbers_the_columns(filled)):
            yield from self._within(row, filled, number > last + 1 or bool(self._pending), any(map(is_a_label, above)))

    def _numbers_the_columns(self, filled: list[str]) -> bool:
        numbers = [int(found[1]) for found in map(_COLUMN_NUMBER, filled) if found]
        others = [cell for cell in filled if not _COLUMN_NUMBER(cell)]
        telling = self._header.columns.keys() & {"date", "type"} or len(numbers) > 3
        in_order = len(numbers) > 1 and numbers[0] <= 2 and numbers == sorted(set(numbers))
        return bool(telling) and in_order and numbers[1] - numbers[0] <= 2 and all(cell in "АБВГAB" for cell in others)

    def _aligned(self, cells: list[str]) -> list[str]:
        header = self._header
        if type(cells) is Spanned or header.spans:
            return merging.aligned(cells, self._titled, header.spans, self._figures)
        return cells

    def _cell(self, cells: list[str], name: str) -> str:
        index = self._header.columns.get(name, len(cells))
        return trimmed(cells[index]) if index < len(cells) else ""

    def _has_a_figure(self, cells: list[str]) -> bool:
        own = (cells[index] for index in self._figures if index < len(cells))
        return any(type(cell) is Broken or is_a_figure(trimmed(cell)) for cell in own)

    def _is_dated(self, cells: list[str]) -> bool:
        return is_a_date(day := self._cell(cells, "date")) or day.isdecimal()

    def _within(self, row: TableRow, filled: list[str], apart: bool, footed: bool) -> _Sorted:
        """`apart`: a gap or a heading lies above the row. `footed`: a total does."""
        number, section, header = row[0], self._section, self._header
        cells, self._footed = self._aligned(row[1]), footed or (self._footed and bool(self._pending))
        if len(filled) > 1 and self._is_dated(cells):
            yield from self._record(number, cells)
        elif not header.row and [*map(word, filled)] == [word(each) for each in header.titles if each.strip()]:
            return  # The file's own header, where `--columns` gives the same.
        elif again := self._header_here(row, filled):
            yield from self._another(again, row, filled)
        elif "date" in header.columns and BALANCE(word(filled[0])) and not is_a_period(self._cell(cells, "date")):
            self._pending.append((caption_of(number, (each for each in filled if not is_a_figure(each))), []))
        elif any(map(is_a_label, filled)) or (self._has_a_figure(cells) and not (section and len(filled) == 1)):
            if section and self._cell(cells, "date") and not any(map(is_a_label, filled)) and self._titles_pending():
                yield from self._leave(row, filled)
            else:
                yield from self._record(number, cells)
        elif not self._figures and "date" not in header.columns and not (section and apart):
            yield from self._record(number, cells)
        elif caption := self._heading(number, cells, filled):
            if section and section.ends_at(caption):
                yield from self._leave(row, filled)
            else:
                self._pending.append((caption, [] if self._footed else cells))
        elif section and (apart or footed) and word(self._cell(cells, "type")) not in TYPE_WORDS:
            yield from self._leave(row, filled)
        else:
            yield from self._record(number, cells)

    def _heading(self, number: int, cells: list[str], filled: list[str]) -> Caption | None:
        caption = caption_of(number, filled)
        if len(filled) == 1:
            index = next(index for index, cell in enumerate(cells) if trimmed(cell))
            of_remarks = (self._header.columns.get("note"), *self._header.left_out)
            beside = index > min(self._titled, default=0) and index in of_remarks
            # A remark that names a currency need not be a heading.
            return caption.in_doubt() if beside and not caption.plain else caption
        if word(self._cell(cells, "type")) in TYPE_WORDS or (self._header.across and self._cell(cells, "account")):
            return None
        telling = len(filled) <= 3 and caption.says.keys() & _TELLING and (caption.plain or "account" in caption.says)
        titled = self._section and self._section.begins_at(filled)
        return caption if telling or titled or (self._footed and not self._section) else None

    def _titles_pending(self) -> bool:
        return any(not caption.plain for caption, _ in self._pending)

    def _record(self, number: int, cells: list[str]) -> _Sorted:
        while type(cells) is Spanned and cells.goes_on and len(window := self._window((number, cells), 1)) > 1:
            below = self._aligned(window[1][1])
            kind = TYPE_WORDS.get(word(self._cell(cells, "type")), {}).get("type", given_kind(self._options))
            if not (type(below) is Spanned and below.carried and not any(map(is_a_label, below))):
                break
            if not merging.join(cells, below, self._header.columns, self._figures, kind == "valuation"):
                self._ahead[0] = window[1][0], below
                break
            self._previous = self._ahead.popleft()
        yield from self._headings(cells)
        text = self._skip_in(cells)
        yield (number, cells) if text is None else Mark(number, skipped=(text, cells))

    def _skip_in(self, cells: list[str]) -> str | None:
        text = word(" ".join(cells)) if self._skips else ""
        return next((given for plain, given in self._skips if plain in text), None)

    def _headings(self, record: list[str] | None) -> _Sorted:
        """A lone date, account or type is a heading only for rows that lack their own. Else it is a row cut short."""
        pending, self._pending = self._pending, []
        for caption, cells in pending:
            own = [name for name in ("date", "account", "type") if self._cell(cells, name) == caption.text]
            bare = {"date": is_a_date(caption.text), "type": "type" in caption.says, "account": "code" in caption.says}
            bare["account"] |= not caption.says and "date" not in self._header.columns
            # A heading that is skipped still gives its unit, or the rows below it would lose that.
            if (text := self._skip_in([caption.text])) is not None and not caption.says.keys() & _TELLING:
                yield Mark(caption.row, skipped=(text, []))
            elif own and bare[own[0]] and (record is None or self._cell(record, own[0])):
                yield caption.row, cells
            else:
                yield Mark(caption.row, heading=caption)

    def _header_here(self, row: TableRow, filled: list[str]) -> Header | None:
        """The header that begins in this row, if it may be that of a table of events."""
        if finding.is_data(filled) or (self._reading and not self._header.across and self._has_a_figure(row[1])):
            return None
        window, section = self._window(row), self._section
        year = section.year() if section else None
        for at in range(min(2, len(window))):
            sure, maybe = finding.likeness(window, at, self._renaming)
            lenient = section and section.lenient and not at and len(filled) > 1 and not any(map(is_a_figure, filled))
            if sure > 1 or (lenient and (maybe or len(filled) > 2)):
                header = finding.header_at(window, at, self._name, self._options, self._books, year)
                if header.row == row[0] and (lenient or self._is_usable(header)):
                    return header
        return None

    def _is_usable(self, header: Header) -> bool:
        known = {*header.fields(), *self._given}
        return header.is_like(self._header) or (
            "date" in known and bool(header.figures() or header.terms or header.kind or known >= {"type", "account"})
        )

    def _is_the_same(self, header: Header) -> bool:
        def titles(each: Header) -> set[str]:
            return {units_in(each.titles[index]).rest for index in (*each.columns.values(), *each.left_out)}

        return header.is_like(self._header) and (not self._section or titles(header) == titles(self._header))

    def _another(self, header: Header, row: TableRow, filled: list[str]) -> _Sorted:
        """Printed pages and joined files repeat the header, perhaps with other units or in other places."""
        section, same = self._section, self._is_the_same(header)
        captions = [caption for caption, _ in self._pending]
        if section and (
            not same or section.is_over(captions) or any(section.begins_at([each.text]) for each in captions)
        ):
            yield from self._leave(row, filled)
        elif same:
            header.problems = [] if header.titles == self._header.titles else header.problems
            yield from self._headings([])
            yield self._begin(header)
        else:
            raise _another_table(part_of(self._name, "row", row[0]), captions)

    def _leave(self, row: TableRow, filled: list[str]) -> _Sorted:
        """The table has ended. What lay above this row belongs to what follows, but for the table's footnotes."""
        pending, self._pending, self._reading = self._pending, [], False
        yield from (Mark(each.row, heading=each) for each, _ in pending if each.is_a_footnote())
        if self._section:
            self._section.pass_a_table()
            for caption, _ in pending:
                self._section.pass_a_caption(caption, True)
        yield from self._outside(row, filled, True)

    def _outside(self, row: TableRow, filled: list[str], apart: bool) -> _Sorted:
        number, section = row[0], self._section
        if not section:
            return
        header = None
        if section.is_open and self._options.columns and finding.is_data(filled):
            header = finding.named_header(self._options, self._books)
            self._ahead.appendleft(row)
        elif section.is_open and not self._options.columns and not section.begins_at(filled):
            header = self._header_here(row, filled)
        if header and (not section.has_a_table or self._is_the_same(header)):
            if section.has_a_table:
                yield from (Mark(each.row, heading=each) for each in section.since_the_table())
            else:
                header.above = section.captions(part_of(self._name, "row", number))
            yield self._begin(header)
        elif header or not section.take(number, filled, apart):
            section.pass_a_table()
            cells = self._aligned(row[1])
            typed = "type" not in self._header.columns or word(self._cell(cells, "type")) in TYPE_WORDS
            if not self._told and typed and self._is_dated(cells) and self._has_a_figure(cells):
                self._told = True
                yield Mark(number, outside=True)


def _in_runs(rows: Iterable[TableRow | Mark]) -> Iterator[Step]:
    run: list[TableRow] = []
    for row in rows:
        if isinstance(row, Mark):
            yield from (run, row) if run else (row,)
            run = []
        else:
            run.append(row)
    if run:
        yield run


def _another_table(place: str, above: list[Caption]) -> InputError:
    title = next((quoted(each.text) for each in reversed(above[-limits.TITLE_ROWS :]) if not each.plain), "TITLE")
    remedy = phrase("read one table at a time, by its title: --section {title}", title=title)
    return refusal(place, coded("another_table", "begins another table, with other columns"), remedy)
