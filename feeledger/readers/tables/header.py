"""Finding a table's header, and the field that each of its columns holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import lru_cache

from feeledger.readers.options import ReadOptions
from feeledger.readers.text import limits
from feeledger.readers.text.currencies import BY_NUMBER, currency_of
from feeledger.readers.text.dates import is_a_date
from feeledger.readers.text.vocabulary import EVENT_FIELDS, FIELDS, LATER_FIELDS, ROW_NUMBERS, WORKING_FIELDS, word
from ledger.errors import InputError, Problem, excerpt, printable, refusal
from ledger.events.parsing import suggestion
from ledger.money import ROUBLE
from replay.questions.log import RECORDED

TableRow = tuple[int, list[str]]

LEFT_OUT = "-"
_WITH_A_UNIT = ("amount", "debt", "reserved", "interest", "inflow", "outflow", "rate")
_UNIT = re.compile(r"(.+?) (?:в |in )?(\S+|долл сша)").fullmatch
SCALE = re.compile(r"\b(?:тыс|тысячах|млн|миллионах|thousands|millions)\b")
_FIGURE = re.compile(r"[-+]?[0-9][0-9\s.,]*").fullmatch


class Renaming:
    """What `--map` and `--ignore` say. Raises `InputError` for a field that does not exist."""

    def __init__(self, options: ReadOptions) -> None:
        self.fields = dict.fromkeys(map(word, options.ignore), LEFT_OUT)
        self.ignores_the_rest = "*" in options.ignore
        for column, name in options.map.items():
            if name != LEFT_OUT and word(name) not in FIELDS:
                turned = f"write the column first: {printable(name)}={printable(column)}"
                remedy = turned if word(column) in FIELDS else suggestion(name, (*EVENT_FIELDS, *WORKING_FIELDS))
                raise InputError([Problem("", "is no field of an event", remedy, "--map", name)])
            self.fields[word(column)] = FIELDS.get(word(name), LEFT_OUT)

    def of_key(self, key: str, later: bool) -> str | None:
        """A JSON key is a field's exact name unless it is renamed. `later`: `*` spares `LATER_FIELDS`."""
        name = self.fields.get(word(key), key)
        known = name in EVENT_FIELDS and (later or name not in LATER_FIELDS or word(key) in self.fields)
        return None if name == LEFT_OUT or (self.ignores_the_rest and not known) else name

    def of_column(self, title: str, later: bool = False) -> tuple[str | None, str | None]:
        """The field, or `LEFT_OUT`, or None; and the currency that the title names.

        One of `LATER_FIELDS` is understood only with `later`, or where it is mapped.
        """
        plain = word(title[:200])
        name, currency = _understood(plain)
        if name in LATER_FIELDS and not later and self.fields.get(plain) not in LATER_FIELDS:
            name, currency = None, None
        return self.fields.get(plain, name) if plain else None, currency


@lru_cache(maxsize=1024)
def _understood(title: str) -> tuple[str | None, str | None]:
    if title in FIELDS:
        return FIELDS[title], None
    found = _UNIT(title)
    if not found or FIELDS.get(found[1]) not in _WITH_A_UNIT or found[2].isdecimal():
        return None, None
    currency = currency_of(found[2])
    return FIELDS[found[1]] if currency else None, currency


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


def find_header(rows: Sequence[TableRow], name: str, options: ReadOptions) -> Header | None:
    """None if no row is like a header."""
    renaming = Renaming(options)
    if options.columns:
        return _header((0, list(options.columns)), "--columns", renaming)
    score, row = header_row(rows, renaming)
    # A lone known word is a header only at the top: lower down it is a value, such as "Оценка".
    if row is None or (score < 2 and any(_is_data(cells) for number, cells in rows if number < row[0])):
        return None
    header = _header(row, f"{name}, row {row[0]}", renaming)
    for number, cells in rows:
        filled = [cell for cell in cells if cell.strip()]
        dated = "date" in header.columns and any(map(is_a_date, cells[header.columns["date"] :][:1]))
        if number < header.row and dated and len(filled) >= len(header.columns) - 1 and _is_data(filled):
            raise refusal(f"{name}, row {number}", "looks like an event, but is above the header", "move the header up")
    return header


def _header(row: TableRow, place: str, renaming: Renaming) -> Header:
    header = Header(*row)
    if len(header.titles) > limits.COLUMNS:
        raise refusal(place, f"has more than {limits.COLUMNS} columns", "check the file and its separator")
    header.is_a_log = {"position", "recorded_at"} <= set(header.titles)
    for index, title in enumerate(header.titles):
        name, currency = renaming.of_column(title, header.is_a_log or not renaming.ignores_the_rest)
        if not name and not word(title) and (header.row or title != LEFT_OUT):
            continue
        if name and name != LEFT_OUT and name not in header.columns:
            header.columns[name] = index
            header.units |= {name: currency} if currency else {}
            continue
        header.left_out.append(index)
        if name in header.columns:
            cause = f"holds `{name}`, as {excerpt(header.title(name))} does"
            remedy = "if they say the same, leave one out with --ignore; if not, --map one, or give it rows of its own"
            header.problems.append(Problem(place, cause, remedy, None, title.strip()))
        elif name or title == LEFT_OUT or renaming.ignores_the_rest or (header.is_a_log and title in RECORDED):
            continue
        elif word(title) in ROW_NUMBERS:
            header.row_numbers.append(_shown(title))
        else:
            cause = "is a column that is not understood"
            header.problems.append(Problem(place, cause, _remedy(title), None, title.strip()))
    return header


def _remedy(title: str) -> str:
    plain, shown = word(title[:200]), _shown(title)
    ignore = f"if no figure depends on it, leave it out with --ignore '{shown}'"
    if SCALE.search(plain):
        return f"write its figures out in full, and take the scale out of its title; {ignore}"
    close = get_close_matches(plain, FIELDS, n=1, cutoff=0.85)
    # --map reads no currency from a title that is not understood.
    named = (currency_of(each) for each in reversed(plain.split()) if not each.isdecimal())
    currency = next((code for code in named if code in BY_NUMBER.values()), ROUBLE)
    unit = "" if currency == ROUBLE else f" --set currency={currency}"
    return f"say what it holds with --map '{shown}={FIELDS[close[0]] if close else 'FIELD'}'{unit}; {ignore}"
