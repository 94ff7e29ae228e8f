"""A table's rows as events, whether they come from delimited text or from a workbook."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import dropwhile, islice
from typing import Any

from feeledger.readers import limits, shaping
from feeledger.readers.cells import DATES, MONEY, NUMBERS, Cells, trimmed
from feeledger.readers.dates import is_a_date
from feeledger.readers.dialect import Dialect, survey
from feeledger.readers.header import Header, Row, find_header
from feeledger.readers.misread import Misread
from feeledger.readers.reading import Reading
from feeledger.readers.shaping import Misfit
from feeledger.readers.sheet_cells import SheetCells
from feeledger.readers.totals import Totals
from feeledger.readers.vocabulary import FIELDS_OF, NET_ASSET_VALUE, word
from ledger.errors import InputError, Problem, excerpt, refusal
from ledger.store.posting import Incoming

_SCALE = re.compile(r"\b(?:тыс|тысячах|млн|миллионах|thousands|millions)\b")
_FOREIGN = re.compile(r"\b(?:usd|eur|cny|долл\w*|евро|юан\w*)\b")
_KOPECKS = re.compile(r"[0-9]{1,4}\D{0,5}").fullmatch
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Table:
    name: str
    #: How it is stored, in words.
    form: str
    #: Each call starts from the top. A row has its number, and may be short or empty.
    rows: Callable[[], Iterator[Row]]
    #: None for a workbook's sheet, whose cells may be typed.
    separator: str | None = None

    def top(self) -> list[Row]:
        return list(islice((row for row in self.rows() if any(map(str.strip, row[1]))), limits.TITLE_ROWS + 1))

    def header(self, reading: Reading) -> Header | None:
        return find_header(self.top(), self.name, reading.options)


def no_header(name: str) -> InputError:
    remedy = "title the columns (date, account, type, amount…), or name them with --map, or in order with --columns"
    return refusal(name, "has no header that is understood", remedy)


def read_table(table: Table, header: Header, reading: Reading) -> Iterator[Incoming]:
    def body() -> Iterator[Row]:
        return dropwhile(lambda row: row[0] <= header.row, table.rows())

    implied = _implied_type(table, header, reading)
    dialect = survey(body, header, table.name, reading.options)
    _describe(table, header, dialect, reading)
    yield from _Rows(table, header, dialect, implied, reading).events(body())


def _implied_type(table: Table, header: Header, reading: Reading) -> str | None:
    """Refuse a table that lacks a column for every one of its rows, once and not for each."""
    known = header.columns.keys() | reading.given.keys()
    implied = "fx_rate" if "rate" in known and not known & {"type", "account", "amount"} else None
    typed = implied or reading.options.signed or known & {"type", "inflow", "outflow"}
    needed = {"date": "2024-12-31"} | ({} if typed else {"type": "valuation"})
    kind = implied or (None if "type" in header.columns else reading.given.get("type", "deposit"))
    if kind == "fx_rate":
        needed["currency"] = "USD"
    elif kind and "account" in FIELDS_OF[kind]:
        needed["account"] = "CODE"
    problems = [
        Problem(table.name, f"has no column for `{name}`", f"add one, or give it with --set {name}={example}")
        for name, example in needed.items()
        if name not in known
    ]
    if problems:
        raise InputError(problems)
    return implied


def _describe(table: Table, header: Header, dialect: Dialect, reading: Reading) -> None:
    name, columns, say, warn = table.name, header.columns, reading.understood.append, reading.notices.add
    facts = [table.form, f"header in row {header.row}" if header.row else "no header"]
    facts += [f"decimal {'comma' if dialect.mark == ',' else 'point'}"] if columns.keys() & NUMBERS else []
    facts += [f"numeric dates {_ORDERS[dialect.order]}"] if columns.keys() & DATES else []
    facts += [f"dates moved by {reading.options.shift_days:+} days"] if reading.options.shift_days else []
    say(f"{name}: {', '.join(facts)}")
    pairs = [field if header.title(field) == field else f"{header.title(field)} → {field}" for field in columns]
    left_out = ", ".join(excerpt(header.titles[index]) for index in header.left_out)
    say(f"{name}: columns {', '.join(pairs)}" + (f"; left out {left_out}" if left_out else ""))
    for title in header.row_numbers:
        warn(f"{name}: column {title} is left out as a row count; pass --map '{title}=id' or --ignore '{title}'")
    for field in columns.keys() & reading.given.keys():
        warn(f"{name}: has a column for `{field}`, so --set fills only its empty cells")
    if word(header.title("amount")) in NET_ASSET_VALUE and "after_fees" not in {*columns, *reading.given}:
        remedy = "pass --set after_fees=yes if they are already taken out, or =no"
        warn(f"{name}: {header.title('amount')} is read as a value before its own date's fees; {remedy}")
    titles = word(" ".join(cell for number, cells in table.top() if number < header.row for cell in cells))
    if found := _SCALE.search(titles):
        warn(f"{name}: its title says {excerpt(found[0])}, but the figures are taken as written")
    if (found := _FOREIGN.search(titles)) and not header.units and "currency" not in {*columns, *reading.given}:
        warn(f"{name}: its title says {excerpt(found[0])}, but a sum with no currency is in roubles; see --set")


class _Rows:
    """The second pass."""

    def __init__(self, table: Table, header: Header, dialect: Dialect, implied: str | None, reading: Reading) -> None:
        options = reading.options
        self._table, self._header, self._reading = table, header, reading
        self._cells = Cells(options, dialect.mark, dialect.order, options.shift_days, header.is_a_log)
        self._plan = [(name, index, self._cells.reader(name)) for name, index in header.columns.items()]
        self._sheet = None if table.separator else SheetCells(header, dialect.mark)
        self._totals = Totals(header) if dialect.has_totals else None
        self._kind = implied or reading.given.get("type")
        self._units = list(header.units.items())
        self._directed = options.signed or bool(header.columns.keys() & {"inflow", "outflow"})
        self._flow_types = shaping.flow_types(options)
        self._used = {*header.columns.values(), *header.left_out}
        self._untitled = [index for index in range(len(header.titles)) if index not in self._used]
        self._titles = [word(title) for title in header.titles]

    def events(self, rows: Iterator[Row]) -> Iterator[Incoming]:
        reading, plan, totals, units = self._reading, self._plan, self._totals, self._cells.units
        width, prefix, count = len(self._header.titles), f"{self._table.name}, row ", 0
        guarded = self._header.is_a_log and not self._sheet
        for number, cells in rows:
            if not any(cells):
                continue
            place = f"{prefix}{number}"
            if (len(cells) != width or self._untitled) and not self._fit(cells, place):
                continue
            if guarded:
                cells = [cell.removeprefix("'") for cell in cells]
            elif self._sheet and not self._as_seen(self._sheet, cells, place):
                continue
            if totals and self._is_a_foot(totals, cells, place):
                continue
            units.clear()
            try:
                fields = {name: value for name, index, read in plan if (value := read(cells[index])) is not None}
            except Misread:
                self._refuse_cells(cells, place)
                continue
            if not fields:
                continue
            count += 1
            try:
                self._shape(fields)
                if item := reading.event(fields, place):
                    yield item
            except Misfit as error:
                self._refuse([Problem(place, error.cause, error.remedy, error.field)], fields, cells)
            except InputError as error:
                if not self._is_the_header(cells):
                    self._refuse(list(error.problems), fields, cells)
        self._sum_up(count)

    def _shape(self, fields: dict[str, Any]) -> None:
        kind = fields.get("type", self._kind)
        if type(kind) is dict:
            shaping.spread_type(fields, kind)
            kind = fields["type"]
        if self._totals:
            self._totals.add(fields, kind)
        if self._units or self._cells.units:
            shaping.apply_units(fields, self._cells.units + self._units, self._reading.given.get("currency"))
        if self._directed:
            shaping.apply_direction(fields, kind, self._reading.options.signed, self._flow_types)
            kind = fields.get("type", kind)
        if "rate" in fields and "nominal" in self._header.columns:
            if "nominal" not in fields:
                raise Misfit("nominal", "is missing", "give the number of units that the rate is for")
            fields["rate"] = shaping.per_unit(fields["rate"], fields.pop("nominal"))
        if kind in FIELDS_OF:
            fields["type"] = kind
            if not fields.keys() <= FIELDS_OF[kind]:
                shaping.drop_unsaid(fields, kind)

    def _fit(self, cells: list[str], place: str) -> bool:
        """Bring a row to the header's width, unless it has a value under no title."""
        width, comma = len(self._header.titles), self._table.separator == ","
        stray = next(
            (i for i in (*self._untitled, *range(width, len(cells))) if trimmed("".join(cells[i : i + 1]))), None
        )
        if comma and stray is None and len(cells) > width:
            numbers = (index for name, index in self._header.columns.items() if name in NUMBERS and index + 1 < width)
            stray = next((i + 1 for i in numbers if cells[i][-1:].isdigit() and _KOPECKS(cells[i + 1])), None)
        if stray is None:
            cells += [""] * (width - len(cells))
            return True
        remedy = "put a number that holds a comma in quotes, or title the column" if comma else "title the column"
        cause = "lies beyond the header's columns" if len(cells) > width else "is under no title"
        self._refuse([Problem(place, cause, remedy, f"column {stray + 1}", cells[stray])], None, cells)
        return False

    def _as_seen(self, sheet: SheetCells, cells: list[str], place: str) -> bool:
        faults = sheet.make_text(cells)
        if faults:
            self._refuse([Problem(place, error.cause, error.remedy, name) for name, error in faults], None, cells)
        return not faults

    def _is_a_foot(self, totals: Totals, cells: list[str], place: str) -> bool:
        """Check a totals row, or pass over a signature below one."""
        if totals.is_one(cells):
            stated, problems = self._read_each(cells, place, MONEY, labelled=True)
            for name, total in totals.mismatches(stated, self._sheet.leeway if self._sheet else Decimal(0)):
                cause = f"is given as the total, but the rows add up to {total}"
                problems.append(Problem(place, cause, "check that no row is lost or changed", name))
            self._reading.refuse([self._located(problem, cells) for problem in problems], None, {})
            return True
        if not totals.at_the_foot or any(is_a_date(cells[index]) for name, index, _ in self._plan if name == "date"):
            return False
        if self._read_each(cells, place, (*NUMBERS, "type"))[0] or not any(map(trimmed, cells)):
            return False
        if not self._is_the_header(cells):
            self._reading.notices.add(f"{place}: {excerpt(' '.join(cells).strip())} is left out as a footer", "footers")
        return True

    def _read_each(
        self, cells: list[str], place: str, names: tuple[str, ...] | None = None, labelled: bool = False
    ) -> tuple[dict[str, Any], list[Problem]]:
        fields, problems = {}, []
        for name, index, read in self._plan:
            # A totals row's label may stand in a column of figures, or in one cell with its figure.
            text = re.sub(r"(?i)^\W*(?:итого|всего|total)\b[\s:]*", "", cells[index]) if labelled else cells[index]
            try:
                if (names is None or name in names) and (value := read(text)) is not None:
                    fields[name] = value
            except Misread as error:
                problems.append(Problem(place, error.cause, error.remedy, name))
        return fields, problems

    def _refuse_cells(self, cells: list[str], place: str) -> None:
        if not self._is_the_header(cells):
            fields, problems = self._read_each(cells, place)
            self._refuse(problems, fields, cells)
            if self._totals:
                self._totals.broken = True

    def _is_the_header(self, cells: list[str]) -> bool:
        """Printed pages and joined files repeat it."""
        return all(word(cell) == title for cell, title in zip(cells, self._titles, strict=False))

    def _refuse(self, problems: list[Problem], fields: dict[str, Any] | None, cells: list[str]) -> None:
        known = None if fields is None else self._reading.given | fields
        self._reading.refuse([self._located(problem, cells) for problem in problems], None, known)
        if self._totals and fields is None:
            self._totals.broken = True

    def _located(self, problem: Problem, cells: list[str]) -> Problem:
        """The problem under the file's own title for the column, with the cell as it is written."""
        if problem.cause == "is negative" and problem.field == "amount" and not self._reading.options.signed:
            problem = replace(problem, remedy=f"{problem.remedy}; if signs do so in this file, pass --signed")
        if problem.cause.startswith("is no field of"):
            problem = replace(problem, remedy="empty the cell, or leave the column out with --ignore")
        if problem.field is None or problem.field not in self._header.columns:
            return problem
        text = trimmed(cells[self._header.columns[problem.field]])
        return replace(problem, field=self._header.title(problem.field), value=text or None)

    def _sum_up(self, count: int) -> None:
        name, reading = self._table.name, self._reading
        if not count:
            reading.notices.add(f"{name}: has no rows below its header")
        if self._totals and self._totals.checked:
            reading.understood.append(f"{name}: totals rows checked against the others: {self._totals.checked}")
        if self._sheet and self._sheet.rounded:
            line = f"{name}: sums with hidden decimals are taken as the sheet shows them ({self._sheet.rounded} in all)"
            reading.notices.add(line)
