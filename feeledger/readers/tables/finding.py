"""Finding a table's header among its rows. It may take more rows than one."""

import re
from collections.abc import Sequence

from feeledger.readers.options import ReadOptions
from feeledger.readers.renaming import LEFT_OUT, Renaming, given_kind
from feeledger.readers.tables.captions import caption_of, is_a_code
from feeledger.readers.tables.columns import understood
from feeledger.readers.tables.header import Header
from feeledger.readers.tables.merging import Spanned
from feeledger.readers.tables.sheet import TableRow
from feeledger.readers.tables.sheet_cells import as_seen
from feeledger.readers.tables.titles import FLOWS
from feeledger.readers.text import limits
from feeledger.readers.text.dates import MONTHS, is_a_date
from feeledger.readers.text.field_kinds import MONEY, NUMBERS
from feeledger.readers.text.numbers import is_a_figure
from feeledger.readers.text.periods import is_a_period
from feeledger.readers.text.units import unit_by_a_figure, units_in
from feeledger.readers.text.vocabulary import FEE_WORDS, FIELDS, NEWER_TITLES, TYPE_WORDS, word
from ledger.errors import refusal
from ledger.phrases import coded, phrase
from ledger.places import part_of

_FIGURE = re.compile(r"[-+]?[0-9][0-9\s.,]*").fullmatch
_YEAR = re.compile(r"(?<![\w./-])20[0-9]{2}(?![\w/-])")
_SCALED = re.compile(r"\b(?:тыс|млн|000|thousands|millions)\b").search
_TALLEST = 4


def known_titles(cells: Sequence[str], renaming: Renaming) -> tuple[set[str], set[str]]:
    """The fields that a row's cells name outright, and those that they may."""
    older, newer = set(), set()
    for cell in filter(str.strip, cells[: limits.COLUMNS]):
        plain = word(cell[:200])
        if name := renaming.of_column(cell)[0]:
            older.add(name)
        elif name := NEWER_TITLES.get(plain):
            newer.add(name)
        elif plain in renaming.retitled or FIELDS.get(plain.partition(" ")[0]) in MONEY or _names_a_fee(plain):
            newer.add("amount")
        elif _SCALED(plain) and (name := FIELDS.get(units_in(cell).rest)):
            newer.add(name)
    return older, older | newer


def _names_a_fee(plain: str) -> bool:
    return any("fee" in TYPE_WORDS.get(" ".join(plain.split()[:count]), ()) for count in (2, 3))


def likeness(rows: Sequence[TableRow], at: int, renaming: Renaming) -> tuple[int, int]:
    """How many titles of a header a row surely has, and how many it may have."""
    cells = rows[at][1][: limits.COLUMNS]
    older, names = known_titles(cells, renaming)
    dated = [index for index, cell in enumerate(cells) if is_a_date(cell) or is_a_period(cell) or word(cell) in MONTHS]
    if dated and _has_dates_across(rows, at, dated, names):
        return len(names) + 1 + (not names), 0
    if any(map(is_a_date, cells)):
        return 0, 0
    if (
        names & {"date", "period_end"}
        and "account" not in names
        and any(is_a_code(caption) for cell in cells for caption in cell.replace(",", " ").split()[:3])
    ):
        names.add("amount")
    whole = names & {"date", "period_end", "opened", "account"} and names & {*NUMBERS, "type", "tariff", "client"}
    return len(names if whole and not any(map(_FIGURE, cells)) else older), len(names)


def _has_dates_across(rows: Sequence[TableRow], at: int, dated: list[int], names: set[str]) -> bool:
    cells, below = rows[at][1], [cells for _, cells in rows[at + 1 : at + _TALLEST]]
    labels = [index for index, cell in enumerate(cells) if cell.strip() and index not in dated]
    if names & {"date", *NUMBERS} or any(_FIGURE(cells[index].strip()) for index in labels):
        return False
    begun = (names and labels[0] < dated[0]) or (dated[0] == 1 < len(dated) and not cells[0].strip())
    figures = (row[index] for row in below for index in dated if index < len(row))
    return bool(begun) and any(is_a_figure(cell) and not is_a_period(cell) for cell in figures)


def is_data(cells: Sequence[str]) -> bool:
    return any(map(is_a_date, cells)) and any(_FIGURE(cell.strip()) and not is_a_date(cell) for cell in cells)


def find_header(rows: Sequence[TableRow], name: str, options: ReadOptions, books: str) -> Header | None:
    """The first of the top rows with the most titles that are understood, or None. `books` is the book's currency."""
    renaming = Renaming(options, given_kind(options))
    if options.columns:
        return named_header(options, books)
    best, at = (0, 0), None
    for index, (_, cells) in enumerate(rows):
        if (score := likeness(rows, index, renaming)) > best:
            best, at = score, index
        elif best[0] > 1 and is_data(cells):
            break
    # A lone known word is a header only at the top: lower down it is a value, such as "Оценка".
    if at is None or (best[0] < 2 and any(is_data(cells) for _, cells in rows[:at])):
        return None
    header = header_at(rows, at, name, options, books, year_in([" ".join(cells) for _, cells in rows[:at]]))
    above = [row for row in rows if row[0] < header.row]
    for number, cells in above:
        filled = [cell for cell in cells if cell.strip()]
        dated = "date" in header.columns and any(map(is_a_date, cells[header.columns["date"] :][:1]))
        if dated and len(filled) >= len(header.columns) - 1 and is_data(filled):
            raise refusal(
                part_of(name, "row", number),
                coded("event_above_header", "looks like an event, but is above the header"),
                phrase("move the header up"),
            )
    captions = [caption_of(*row) for row in above]
    if above and len(header.across) > 1 and _units_above(above[-1][1], header) and "scale" not in captions[-1].says:
        captions[-1] = captions[-1].in_doubt() if captions[-1].says.get("currency") != books else captions[-1]
    header.above = [captions]
    return header


def named_header(options: ReadOptions, books: str) -> Header:
    """The one that `--columns` gives."""
    titles = list(options.columns)
    header = understood(Header(0, titles, parts=[[each] for each in titles]), "--columns", options, books)
    header.above = []
    return header


def year_in(texts: Sequence[str]) -> str | None:
    years = {year for text in texts for year in _YEAR.findall(text)}
    return years.pop() if len(years) == 1 else None


def header_at(
    rows: Sequence[TableRow], at: int, name: str, options: ReadOptions, books: str, year: str | None = None
) -> Header:
    """The header that has this row, with the rows next to it that add to its titles."""

    def of(first: int, last: int) -> Header:
        blank = _titled(rows[first : last + 1])
        return understood(blank, part_of(name, "row", blank.row), options, books, year)

    def adjoins(upper: int) -> bool:
        return upper >= 0 and upper + 1 < len(rows) and rows[upper + 1][0] - rows[upper][0] <= _TALLEST

    first = last = at
    while adjoins(first - 1) and at - first < _TALLEST and _goes_on(rows[first][1]):
        first -= 1
    while adjoins(last) and last - at < _TALLEST and _goes_on(rows[last + 1][1]) and _is_text(rows[last + 1][1]):
        last += 1
    header = of(first, last)
    if header.is_a_log:
        return header
    if (
        adjoins(last)
        and _adds_titles(rows[last + 1][1], header)
        and _worth(taller := of(first, last + 1)) >= _worth(header)
    ):
        header, last = taller, last + 1
    upper = rows[first - 1][1] if adjoins(first - 1) else []
    if len(_units_above(upper, header)) > 1 and not is_data(upper):
        return of(first - 1, last)
    if _may_complete(upper, header) and _worth(taller := of(first - 1, last)) > _worth(header):
        return taller
    return header


def _may_complete(upper: list[str], header: Header) -> bool:
    """A header that is whole by itself takes nothing from the row above, which is then a title."""
    if not _is_text(upper, dates=True) or (sum(map(bool, upper)) < 2 and any(upper[:1])):
        return False
    untitled = (cell for index, cell in enumerate(upper) if not any(header.titles[index : index + 1]))
    lacks_sums = not header.figures() and "type" not in header.columns and not header.kind
    undated = "date" not in header.columns and not any(map(is_a_date, upper))
    return (
        bool(header.problems)
        or lacks_sums
        or (undated and header.titles[:1] == [""] and any(map(_is_a_title, untitled)))
    )


def _units_above(cells: list[str], header: Header) -> list[str]:
    """The row's cells, if each is a unit that stands above one of the columns across."""
    filled = {index: cell for index, cell in enumerate(cells) if cell.strip()}
    above = header.across and filled.keys() <= set(header.figures())
    return list(filled.values()) if above and all(map(unit_by_a_figure, filled.values())) else []


def _goes_on(cells: list[str]) -> bool:
    return type(cells) is Spanned and bool(cells.carried)


def _is_text(cells: list[str], dates: bool = False) -> bool:
    figures = (cell for cell in cells if is_a_figure(cell) and not is_a_period(cell))
    return any(map(str.strip, cells)) and not any(figures) and (dates or not any(map(is_a_date, cells)))


def _adds_titles(cells: list[str], header: Header) -> bool:
    """Whether the row below a header has titles of its own, and is neither a record nor a heading."""
    filled = {index: cell for index, cell in enumerate(cells) if cell.strip()}
    first = min((*header.columns.values(), *header.left_out), default=0)
    sums = header.figures(MONEY)
    if not _is_text(cells, dates=first not in filled and "date" not in header.columns):
        return False
    if all(not units_in(cell).rest for cell in filled.values()):  # A row of units.
        wide = type(cells) is Spanned and any(
            sum(left <= each <= right for each in sums) > 1 for left, right in cells.reach.items()
        )
        # One alone is a heading for the whole table, unless it may be just its own column's.
        own_column = len(sums) > 1 and not header.columns.keys() & FLOWS and not wide
        return not filled.keys().isdisjoint(sums) and (len(filled) > 1 or own_column)
    titles = [cell for cell in filled.values() if not units_in(cell).rest or _is_a_title(units_in(cell).rest)]
    own = [
        filled[index]
        for name, index in header.columns.items()
        if index in filled and name in ("date", "account", "type")
    ]
    if any(not _is_a_title(f"{header.titles[index]} {cell}") for index, cell in filled.items() if cell in own):
        return False
    return len(filled) > 1 and (bool(titles or own) or first not in filled)


def _is_a_title(text: str) -> bool:
    return any(word(text) in words for words in (FIELDS, NEWER_TITLES, FEE_WORDS))


def _worth(header: Header) -> tuple[int, int]:
    used = len(header.columns) + len(header.across) + len(header.terms)
    return used, -len(header.problems)


def _titled(rows: Sequence[TableRow]) -> Header:
    """Each column's title, from the cells above one another. A title reaches over the columns that it groups."""
    width = max(len(cells) for _, cells in rows)
    if width > limits.COLUMNS:
        return Header(rows[0][0], [""] * width)
    parts: list[list[str]] = [[] for _ in range(width)]
    spans: dict[int, int] = {}
    for _, cells in reversed(rows):
        reach = cells.reach if type(cells) is Spanned else None
        grouping = [index for index in range(width) if parts[index]]
        for index, cell in ((index, as_seen(cell)) for index, cell in enumerate(cells) if cell.strip()):
            if reach is not None and (reach or cells is rows[-1][1]):
                end = reach.get(index, index)
                grouped = [each for each in grouping if index <= each <= end]
                spans |= {} if grouped else dict.fromkeys(range(index + 1, min(end + 1, limits.COLUMNS)), index)
            else:
                ends = (each for each in range(index + 1, width) if any(cells[each : each + 1]) or not parts[each])
                grouped = list(range(index, next(ends, width))) if parts[index] else []
            for each in grouped or [index]:
                parts[each][:0] = [] if cell in parts[each] else [cell]
    titles = [" ".join(each) if each != [LEFT_OUT] else LEFT_OUT for each in parts]
    return Header(
        rows[0][0], titles, rows[-1][0], parts, spans={k: v for k, v in spans.items() if not any(parts[k : k + 1])}
    )
