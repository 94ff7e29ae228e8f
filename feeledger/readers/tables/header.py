"""Finding a table's header, and the field that each of its columns holds."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from feeledger.readers.options import ReadOptions
from feeledger.readers.renaming import LEFT_OUT, Renaming, given_kind
from feeledger.readers.text import limits
from feeledger.readers.text.currencies import BY_NUMBER, check_not_shared, currency_of
from feeledger.readers.text.dates import is_a_date
from feeledger.readers.text.misread import Misread
from feeledger.readers.text.vocabulary import FIELDS, ROW_NUMBERS, TAKEOVER_DATES, word
from ledger.errors import Problem, excerpt, printable, refusal
from ledger.phrases import Phrase, coded, phrase
from ledger.places import part_of
from replay.questions.log import RECORDED

TableRow = tuple[int, list[str]]

SCALE = re.compile(r"\b(?:тыс|тысячах|млн|миллионах|thousands|millions)\b")
_FIGURE = re.compile(r"[-+]?[0-9][0-9\s.,]*").fullmatch


@dataclass
class Header:
    #: 0 where the columns were named by `--columns`.
    row: int
    titles: list[str]
    #: From a field to its column.
    columns: dict[str, int] = field(default_factory=dict)
    #: The currency that a column's title names, by field.
    units: dict[str, str] = field(default_factory=dict)
    left_out: list[int] = field(default_factory=list)
    row_numbers: list[str] = field(default_factory=list)
    is_a_log: bool = False
    #: The type of all the rows, where that decides what the titles mean.
    kind: str | None = None
    #: The fields whose columns only `--ignore '*'` leaves out.
    withheld: set[str] = field(default_factory=set)
    #: The columns that are not understood, or are given twice. They are among those left out.
    problems: list[Problem] = field(default_factory=list)

    def title(self, name: str) -> str:
        """A field as the file calls it."""
        return _shown(self.titles[self.columns[name]]) if name in self.columns else name


def _shown(title: str) -> str:
    return printable(" ".join(title.split())[:60])


def header_row(rows: Sequence[TableRow], renaming: Renaming) -> tuple[int, TableRow | None]:
    """The first of the rows with the most titles that are understood, and how many those are."""
    best, found = 0, None
    for row in rows:
        cells = [cell for cell in row[1][: limits.COLUMNS] if cell.strip()]
        score = len({name for cell in cells if (name := renaming.of_column(cell)[0])})
        if score > best and not any(is_a_date(cell) for cell in cells):
            best, found = score, row
        if best > 1 and row is not found and _is_data(cells):
            break
    return best, found


def _is_data(cells: list[str]) -> bool:
    return any(map(is_a_date, cells)) and any(_FIGURE(cell.strip()) and not is_a_date(cell) for cell in cells)


def find_header(rows: Sequence[TableRow], name: str, options: ReadOptions, books: str) -> Header | None:
    """None if no row is like a header. `books` is the book's currency."""
    renaming = Renaming(options, given_kind(options))
    if options.columns:
        return _of_its_kind((0, list(options.columns)), "--columns", options, books)
    score, row = header_row(rows, renaming)
    # A lone known word is a header only at the top: lower down it is a value, such as "Оценка".
    if row is None or (score < 2 and any(_is_data(cells) for number, cells in rows if number < row[0])):
        return None
    header = _of_its_kind(row, part_of(name, "row", row[0]), options, books)
    for number, cells in rows:
        filled = [cell for cell in cells if cell.strip()]
        dated = "date" in header.columns and any(map(is_a_date, cells[header.columns["date"] :][:1]))
        if number < header.row and dated and len(filled) >= len(header.columns) - 1 and _is_data(filled):
            place = part_of(name, "row", number)
            raise refusal(
                place,
                coded("event_above_header", "looks like an event, but is above the header"),
                phrase("move the header up"),
            )
    return header


def _of_its_kind(row: TableRow, place: str, options: ReadOptions, books: str) -> Header:
    """A table with no column for the type may be given one, or show one by its titles."""
    plain = _header(row, place, Renaming(options), books)
    if plain.columns.keys() & {"type", "inflow", "outflow"}:
        return plain
    if kind := given_kind(options):
        return _header(row, place, Renaming(options, kind), books)
    given = {FIELDS.get(word(key)) for key in options.set}
    for kind, is_shown in () if options.signed else _SHOWN_BY.items():
        header = _header(row, place, Renaming(options, kind), books)
        if is_shown(header, {*header.columns, *given}):
            return header
    return plain


def _holds_takeovers(header: Header, known: set[str | None]) -> bool:
    """A month's report may have a mark and a value too, and must not end the fees of its accounts."""
    only_figures = bool(known & {"hwm", "inv", "pnl"}) and "amount" not in known
    return only_figures or known >= {"opened", "date"} or word(header.title("date")) in TAKEOVER_DATES


_SHOWN_BY: dict[str, Callable[[Header, set[str | None]], bool]] = {
    "index_value": lambda _, known: "index" in known and not known & {"account", "rate"},
    "takeover": _holds_takeovers,
}


def _named(header: Header, renaming: Renaming) -> list[tuple[str | None, str | None]]:
    """For each column, its field or `LEFT_OUT` or None, and the currency that its title names."""
    found = [renaming.of_column(title, header.is_a_log or not renaming.ignores_the_rest) for title in header.titles]
    mapped = {renaming.fields.get(word(title[:200])) for title in header.titles}
    names = [name for name, _ in found]
    for index, title in enumerate(header.titles):
        if word(title[:200]) in renaming.fields:
            continue
        if title == "value" and (header.is_a_log or {"index", "amount"} <= {*names[:index], *names[index + 1 :]}):
            found[index] = "value", None
        elif renaming.ignores_the_rest and renaming.kind and names[index] in mapped:
            found[index] = None, None
        elif not names[index] and (withheld := renaming.of_column(title, later=True)[0]):
            header.withheld.add(withheld)
    return found


def _header(row: TableRow, place: str, renaming: Renaming, books: str) -> Header:
    header = Header(*row, kind=renaming.kind)
    if len(header.titles) > limits.COLUMNS:
        raise refusal(
            place,
            coded("too_many_columns", "has more than {limit} columns", limit=limits.COLUMNS),
            phrase("check the file and its separator"),
        )
    header.is_a_log = {"position", "recorded_at"} <= set(header.titles)
    for index, (title, (name, currency)) in enumerate(zip(header.titles, _named(header, renaming), strict=True)):
        if not name and not word(title) and (header.row or title != LEFT_OUT):
            continue
        if name and name != LEFT_OUT and name not in header.columns:
            header.columns[name] = index
            header.units |= {name: currency} if currency else {}
            try:
                check_not_shared(title, currency, books)
            except Misread as error:
                header.problems.append(Problem(place, error.cause, error.remedy, None, title.strip()))
            continue
        header.left_out.append(index)
        if name in header.columns:
            cause = coded(
                "repeated_column", "holds `{field}`, as {other} does", field=name, other=excerpt(header.title(name))
            )
            remedy = phrase(
                "if they say the same, leave one out with --ignore; if not, --map one, or give it rows of its own"
            )
            header.problems.append(Problem(place, cause, remedy, None, title.strip()))
        elif name or title == LEFT_OUT or renaming.ignores_the_rest or (header.is_a_log and title in RECORDED):
            continue
        elif word(title) in ROW_NUMBERS:
            header.row_numbers.append(_shown(title))
        else:
            cause = coded("unknown_column", "is a column that is not understood")
            header.problems.append(Problem(place, cause, _remedy(title, books), None, title.strip()))
    return header


def _remedy(title: str, books: str) -> Phrase:
    plain, shown = word(title[:200]), _shown(title)
    ignore = coded("ignore_column", "if no figure depends on it, leave it out with --ignore '{title}'", title=shown)
    if SCALE.search(plain):
        return phrase(
            "write its figures out in full, and take the scale out of its title; {otherwise}", otherwise=ignore
        )
    close = get_close_matches(plain, FIELDS, n=1, cutoff=0.85)
    # --map reads no currency from a title that is not understood.
    named = (currency_of(each) for each in reversed(plain.split()) if not each.isdecimal())
    currency = next((code for code in named if code in BY_NUMBER.values()), books)
    pair = f"'{shown}={FIELDS[close[0]] if close else 'FIELD'}'"
    if currency == books:
        return coded("map_column", "say what it holds with --map {pair}; {otherwise}", pair=pair, otherwise=ignore)
    return coded(
        "map_column_and_currency",
        "say what it holds with --map {pair} --set currency={currency}; {otherwise}",
        pair=pair,
        currency=currency,
        otherwise=ignore,
    )
