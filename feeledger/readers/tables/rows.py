"""The second pass over a table: each row as an event, or as problems under the file's own column titles."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

from feeledger.readers.cells import Cells, trimmed
from feeledger.readers.context import ReadContext
from feeledger.readers.tables import shaping
from feeledger.readers.tables.dialect import Dialect
from feeledger.readers.tables.header import Header, TableRow
from feeledger.readers.tables.sheet_cells import SheetCells
from feeledger.readers.tables.splitting import SPLITS, Record
from feeledger.readers.tables.totals import TotalsRows
from feeledger.readers.text.dates import is_a_date
from feeledger.readers.text.field_kinds import DATES, MONEY, NUMBERS
from feeledger.readers.text.misread import Misfit, Misread
from feeledger.readers.text.numbers import per_unit
from feeledger.readers.text.vocabulary import FIELDS_OF, LATER_TYPES, OUTFLOWS, word
from ledger.errors import InputError, Problem, excerpt
from ledger.events.parsing import MISPLACED
from ledger.phrases import coded, phrase
from ledger.places import before_the_number, in_column, place_in_words
from ledger.posting.incoming import Incoming, Timestamp

_HUNDREDTHS = re.compile(r"[0-9]{1,4}\D{0,5}").fullmatch
# What a row is not to blame for where a column, or a format, is still open.
_OF_THE_FILE = ("missing", "wrong_decimal_mark", "no_such_day", "finer_than_hundredths")


class TableRows:
    def __init__(
        self,
        name: str,
        separator: str | None,
        header: Header,
        dialect: Dialect,
        implied: str | None,
        context: ReadContext,
    ) -> None:
        options = context.options
        self._name, self._separator, self._header, self._context = name, separator, header, context
        self._unsettled = bool(header.problems or dialect.problems)
        self._cells = Cells(
            options,
            dialect.mark,
            dialect.order,
            options.shift_days,
            header.is_a_log,
            context.currency,
            options.month_end,
        )
        self._plan = [(name, index, self._cells.reader(name)) for name, index in header.columns.items()]
        self._sheet = None if separator else SheetCells(header, dialect.mark)
        self._totals = TotalsRows(header, context.currency) if dialect.has_totals else None
        self._kind = implied or context.given.get("type")
        self._units = list(header.units.items())
        self._directed = options.signed or bool(header.columns.keys() & {"inflow", "outflow"})
        self._flow_types = shaping.flow_types(options)
        self._used = {*header.columns.values(), *header.left_out}
        self._untitled = [index for index in range(len(header.titles)) if index not in self._used]
        #: The days of the month that the index values are dated on, and how many the values are.
        self._index_days: Counter[str] = Counter()
        self._titles = [word(title) for title in header.titles]

    def events(self, rows: Iterator[TableRow]) -> Iterator[Incoming]:
        context, plan, totals, units = self._context, self._plan, self._totals, self._cells.units
        width, prefix, count = len(self._header.titles), before_the_number(self._name, "row"), 0
        guarded = self._header.is_a_log and not self._sheet
        position = self._header.titles.index("position") if self._header.is_a_log else None
        short, last_if_short = 0, None
        context.begin_table()
        for number, cells in rows:
            if not any(cells):
                continue
            place = f"{prefix}{number}"
            if is_short := len(cells) < width:
                short += 1
                cells += [""] * (width - len(cells))
            if guarded:
                cells = [cell.removeprefix("'") for cell in cells]
            elif self._sheet and not self._as_seen(self._sheet, cells, place):
                continue
            if totals and self._is_a_foot(totals, cells, place):
                continue
            if (len(cells) > width or self._untitled) and self._has_a_stray_value(cells, place):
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
            last_if_short = place if is_short else None
            try:
                records = self._shape(fields)
                timestamps = self._timestamps(cells) if self._cells.zoned else ()
                recorded = position is not None and cells[position] != ""
                if records:
                    yield from self._each(records, place, cells, timestamps, recorded)
                elif item := context.event(fields, place, None, timestamps, recorded):
                    yield item
            except Misfit as error:
                self._refuse([Problem(place, error.cause, error.remedy, error.field)], fields, cells)
            except InputError as error:
                if not self._is_the_header(cells):
                    self._refuse(list(error.problems), fields, cells)
        if last_if_short and short == 1 < count and not self._sheet:
            context.notices.add(
                coded(
                    "short_last_row",
                    "{place}: alone has fewer cells than the header, so the file may be cut short",
                    place=place_in_words(last_if_short),
                )
            )
        self._sum_up(count)

    def _each(
        self, records: list[Record], place: str, cells: list[str], timestamps: tuple[Timestamp, ...], recorded: bool
    ) -> Iterator[Incoming]:
        """A cell that several events share is refused once."""
        told: set[Problem] = set()
        for fields, columns, unit in records:
            own = tuple(each for each in timestamps if each.field in (columns.get("date", "date"), *columns.values()))
            try:
                if item := self._context.event(fields, place, None, own, recorded, unit):
                    yield item
            except InputError as error:
                problems = [_in_its_column(problem, columns) for problem in error.problems]
                self._refuse([problem for problem in problems if problem not in told], fields, cells)
                told.update(problems)

    def _timestamps(self, cells: list[str]) -> tuple[Timestamp, ...]:
        columns = self._header.columns
        return tuple(
            filter(None, (self._cells.timestamp(name, cells[columns[name]]) for name in DATES if name in columns))
        )

    def _shape(self, fields: dict[str, Any]) -> list[Record] | None:
        """Make the row's values an event's fields or, where it holds several events, return those."""
        kind = fields.get("type", self._kind)
        if type(kind) is dict:
            shaping.spread_type(fields, kind)
            kind = fields["type"]
        if self._totals:
            self._totals.add(fields, kind)
        if self._units or self._cells.units:
            given = self._context.given.get("currency")
            shaping.apply_units(fields, self._cells.units + self._units, given, self._context.currency)
        if self._directed:
            shaping.apply_direction(fields, kind, self._context.options.signed, self._flow_types)
            kind = fields.get("type", kind)
        if "rate" in fields and "nominal" in self._header.columns:
            if "nominal" not in fields:
                raise Misfit(
                    "nominal", coded("missing", "is missing"), phrase("give the number of units that the rate is for")
                )
            fields["rate"] = per_unit(fields["rate"], fields.pop("nominal"))
        if kind in FIELDS_OF:
            fields["type"] = kind
            if kind in LATER_TYPES and (records := self._shape_later(fields, kind)):
                return records
            if not fields.keys() <= FIELDS_OF[kind]:
                shaping.drop_unsaid(fields, kind, self._context.currency)
        return None

    def _shape_later(self, fields: dict[str, Any], kind: str) -> list[Record] | None:
        """For the types whose titles may mean something else in other rows."""
        if lost := sorted(self._header.withheld & FIELDS_OF[kind]):
            cause = coded("column_left_out", "is a field of {type}, but --ignore '*' leaves its column out", type=kind)
            raise Misfit(lost[0], cause, phrase("keep the column with --map, or leave it out by name with --ignore"))
        if kind == "index_value":
            self._index_days[fields.get("date", "")[-2:]] += 1
            if "amount" in fields and "value" not in fields:
                fields["value"] = fields.pop("amount")
        if kind not in SPLITS:
            return None
        if "currency" in self._context.given:
            fields.setdefault("currency", self._context.given["currency"])
        records = SPLITS[kind](fields)
        for each, _, _ in records:
            shaping.drop_unsaid(each, each["type"], self._context.currency)
        return records

    def _has_a_stray_value(self, cells: list[str], place: str) -> bool:
        width, comma = len(self._header.titles), self._separator == ","
        stray = next((index for index in (*self._untitled, *range(width, len(cells))) if trimmed(cells[index])), None)
        if comma and stray is None and len(cells) > width:
            numbers = (index for name, index in self._header.columns.items() if name in NUMBERS)
            stray = next((i + 1 for i in numbers if cells[i][-1:].isdigit() and _HUNDREDTHS(cells[i + 1])), None)
        if stray is not None:
            remedy = (
                phrase("put a number that holds a comma in quotes, or title the column")
                if comma
                else phrase("title the column")
            )
            cause = (
                coded("stray_value", "lies beyond the header's columns")
                if len(cells) > width
                else coded("stray_value", "is under no title")
            )
            self._refuse_unread(
                [Problem(place, cause, remedy, place_in_words(in_column(stray + 1)), cells[stray][:200])], cells
            )
        return stray is not None

    def _as_seen(self, sheet: SheetCells, cells: list[str], place: str) -> bool:
        faults = sheet.make_text(cells)
        if faults:
            self._refuse_unread([Problem(place, error.cause, error.remedy, name) for name, error in faults], cells)
        return not faults

    def _is_a_foot(self, totals: TotalsRows, cells: list[str], place: str) -> bool:
        """Check a totals row, or pass over a signature below one."""
        if totals.is_one(cells):
            stated, problems = self._read_each(cells, place, MONEY, labelled=True)
            for name, total in totals.mismatches(cells, stated, self._sheet.leeway if self._sheet else Decimal(0)):
                cause = coded("wrong_total", "is given as the total, but the rows add up to {total}", total=total)
                problems.append(Problem(place, cause, phrase("check that no row is lost or changed"), name))
            if not self._unsettled:
                self._context.refuse([self._located(problem, cells) for problem in problems], None, {})
            if not stated and not problems:
                self._context.notices.add(
                    coded(
                        "row_left_out",
                        "{place}: is left out as a totals row, but has no sum to check",
                        place=place_in_words(place),
                    ),
                    phrase("totals"),
                )
            return True
        if not totals.at_the_foot or any(is_a_date(cells[index]) for name, index, _ in self._plan if name == "date"):
            return False
        if self._read_each(cells, place, (*NUMBERS, "type"))[0] or not any(map(trimmed, cells)):
            return False
        if not self._is_the_header(cells):
            text = excerpt(" ".join(cells).strip())
            self._context.notices.add(
                coded(
                    "row_left_out", "{place}: {text} is left out as a footer", place=place_in_words(place), text=text
                ),
                phrase("footers"),
            )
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
            self._refuse_unread(self._read_each(cells, place)[1], cells)

    def _refuse_unread(self, problems: list[Problem], cells: list[str]) -> None:
        self._refuse(problems, self._read_each(cells, "")[0], cells)
        if self._totals:
            self._totals.broken = True

    def _is_the_header(self, cells: list[str]) -> bool:
        """Printed pages and joined files repeat it."""
        return all(word(cell) == title for cell, title in zip(cells, self._titles, strict=False))

    def _refuse(self, problems: list[Problem], fields: dict[str, Any], cells: list[str]) -> None:
        own = (problem for problem in problems if not (self._unsettled and problem.code in _OF_THE_FILE))
        kind = fields.get("type", self._kind)
        fields = fields | {"type": "account_opening"} if "opened" in self._header.columns else fields
        self._context.refuse(
            [self._located(self._advised(problem, kind), cells) for problem in own], None, self._context.given | fields
        )

    def _advised(self, problem: Problem, kind: object) -> Problem:
        """The problem with the options that a table has for it."""
        if (problem.code, problem.field) == ("negative", "amount") and kind in OUTFLOWS:
            return replace(
                problem,
                remedy=coded(
                    "or_signed", "{remedy}; if all outflows bear a minus, pass --signed", remedy=problem.remedy
                ),
            )
        if problem.remedy.code == MISPLACED.code:
            return replace(
                problem,
                remedy=coded(
                    "or_ignore_column",
                    "{remedy}; if no row needs the column, pass --ignore for it",
                    remedy=problem.remedy,
                ),
            )
        return problem

    def _located(self, problem: Problem, cells: list[str]) -> Problem:
        """The problem under the file's own title for the column, with the cell as it is written."""
        if problem.field is None or problem.field not in self._header.columns:
            return problem
        text = trimmed(cells[self._header.columns[problem.field]])
        return replace(problem, field=self._header.title(problem.field), value=text[:200] or None)

    def _sum_up(self, count: int) -> None:
        name, context = self._name, self._context
        if not count:
            context.notices.add(coded("no_rows", "{place}: has no rows below its header", place=place_in_words(name)))
        if self._index_days["01"] == self._index_days.total() > 2 and not context.options.shift_days:
            line = coded(
                "months_by_first_day",
                "{place}: every index value is dated the 1st of a month; if they are the months' closing values, "
                "pass --month-end, and reverse any that are already posted",
                place=place_in_words(name),
            )
            context.notices.add(line)
        if self._totals and self._totals.checked:
            context.understood.append(
                phrase(
                    "{place}: totals rows checked against the others: {count}",
                    place=place_in_words(name),
                    count=self._totals.checked,
                )
            )
        if self._sheet and self._sheet.rounded:
            line = coded(
                "hidden_decimals",
                "{place}: sums with hidden decimals are taken as the sheet shows them ({count} in all)",
                place=place_in_words(name),
                count=self._sheet.rounded,
            )
            context.notices.add(line)


def _in_its_column(problem: Problem, columns: Mapping[str, str]) -> Problem:
    return replace(problem, field=columns.get(problem.field or "", problem.field))
