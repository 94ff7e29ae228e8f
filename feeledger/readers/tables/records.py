"""From a record's cells and its surroundings to its events, or to problems under the file's own column titles."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from itertools import product, repeat
from operator import itemgetter
from typing import Any

from feeledger.readers.cells import sheet_error, trimmed
from feeledger.readers.tables import shaping, terms
from feeledger.readers.tables.header import EXAMPLES, Header, quoted
from feeledger.readers.tables.merging import Spanned
from feeledger.readers.tables.shared import Shared
from feeledger.readers.tables.sheet import TableRow
from feeledger.readers.tables.sheet_cells import SheetCells
from feeledger.readers.tables.splitting import Record, opening_position
from feeledger.readers.tables.sum_units import SumUnits
from feeledger.readers.tables.surroundings import Refused
from feeledger.readers.tables.titles import FLOWS
from feeledger.readers.tables.totals import Sums, without_label
from feeledger.readers.text.field_kinds import DATES, MONEY
from feeledger.readers.text.misread import MEND_ONE, Misfit, Misread
from feeledger.readers.text.numbers import per_unit, scaled
from feeledger.readers.text.vocabulary import FIELDS_OF, LATER_TYPES, OUTFLOWS, Presumed
from ledger.errors import InputError, Problem
from ledger.events.parsing import MISPLACED
from ledger.money import EXACT, ZERO
from ledger.phrases import coded, phrase
from ledger.posting.incoming import Incoming, Timestamp

# What a row is not to blame for where a column, or a format, is still open.
_OF_THE_FILE = ("missing", "wrong_decimal_mark", "no_such_day", "finer_than_hundredths")
_NONE = frozenset[str]()
#: The types whose rows, with no more than these fields, are events as they stand.
_UNSHAPED = {kind: names for kind, names in FIELDS_OF.items() if kind not in LATER_TYPES}


class Records:
    """Reads the records under a plain header, which has one column for each field."""

    def __init__(
        self, header: Header, implied: str | dict[str, object] | None, sums: Sums | None, shared: Shared
    ) -> None:
        context, options = shared.context, shared.context.options
        self.header, self.sums, self._shared, self._context = header, sums, shared, context
        self._cells, self._sheet, self._around = shared.cells, shared.sheet, shared.around
        self._plan = [(name, index, self._cells.reader(name)) for name, index in header.columns.items()]
        self._kind = implied or context.given.get("type")
        self._units = SumUnits(header, shared)
        self._directed = options.signed or bool(header.columns.keys() & FLOWS)
        self._flow_types = shaping.flow_types(options)
        self._as_they_are = not (header.units or sums or self._directed or "nominal" in header.columns)
        self._position = header.position
        of_titles = header.is_across or header.newer_units or header.scales or header.terms or header.optional
        self._special = bool(of_titles or options.scale or shared.sheet)
        #: How the record in hand may have been read before: for each thing that was overlooked, the fields then.
        self._overlooked: list[list[dict[str, Any]]] = []
        #: The sum of the last record as it counts towards a total, and how many were read.
        self.last_sum, self.count = ZERO, 0

    def is_plain(self) -> bool:
        """Whether the next records can take nothing from their titles or their surroundings."""
        return self._as_they_are and not (self._special or self._around.speaks())

    def plain_events(self, run: list[TableRow], prefix: str) -> Iterator[Incoming]:
        """What `events` gives for such records, sooner: their cells are read a column at a time."""
        event, counted = self._context.event, 0
        for (number, cells), fields in zip(run, self._plain_fields(run), strict=False):
            kind = fields.get("type")
            if type(kind) is not str or not _UNSHAPED.get(kind, _NONE).issuperset(fields):
                yield from self.events(cells, f"{prefix}{number}")
                continue
            counted += 1
            try:
                if item := event(fields, f"{prefix}{number}"):
                    yield item
            except InputError as error:
                self._refuse(list(error.problems), fields, cells)
        self.count += counted

    def _plain_fields(self, run: list[TableRow]) -> Iterable[dict[str, Any]]:
        """None are given for any record if some cell is refused, or holds more than its value."""
        reader, texts = self._cells, list(zip(*map(itemgetter(1), run), strict=True))
        reader.forget_units()
        try:
            # A sender's own words may give even an empty cell a value.
            filled = [each for each in self._plan if any(texts[each[1]]) or each[2]("") is not None]
            columns = {name: reader.column(name, read, texts[index]) for name, index, read in filled}
        except Misread:
            return repeat({})
        if reader.units or reader.scales or reader.zoned:
            return repeat({})
        if "type" not in columns and type(self._kind) is str:
            columns["type"] = [self._kind] * len(run)
        records: list[dict[str, Any]] = [{} for _ in run]
        for name, values in columns.items():
            for fields, value in zip(records, values, strict=True):
                if value or (value is not None and value != ""):
                    fields[name] = value
        return records

    def events(self, cells: list[str], place: str) -> Iterable[Incoming]:
        reader, around = self._cells, self._around
        if self._sheet and not self._as_seen(self._sheet, cells, place):
            return ()
        reader.forget_units()
        fields: dict[str, Any] = {}
        try:
            for name, index, read in self._plan:  # A comprehension costs a call, which shows in a long file.
                if (value := read(cells[index])) is not None:
                    fields[name] = value
        except Misread:
            self.refuse_unread(self._read_each(cells, place)[1], cells)
            return ()
        if not fields:
            return ()
        self.count += 1
        surrounded = self._special or around.speaks() or reader.scales or self._shared.unit
        try:
            if surrounded and not self._complete(fields, cells):
                return ()
            records = self._shape(fields)
            timestamps = self._timestamps(cells) if reader.zoned else ()
            recorded = self._position is not None and cells[self._position] != ""
            if records:
                return self._each(records, place, cells, timestamps, recorded)
            former = self._former(fields) if surrounded and self._overlooked and "id" not in fields else None
            item = self._context.event(fields, place, None, timestamps, recorded)
            if item and surrounded:
                around.meet_an_event(item.event.id)
            if item and former:
                self._context.note_readings(item, former)
            return (item,) if item else ()
        except Misfit as error:
            self._refuse([Problem(place, error.cause, error.remedy, error.field)], fields, cells)
        except InputError as error:
            self._refuse(list(error.problems), fields, cells)
        except Refused:
            self._context.refuse([], None, self._context.given | fields)
            if self.sums:
                self.sums.broken = True
        return ()

    def _complete(self, fields: dict[str, Any], cells: list[str]) -> bool:
        """Add what the record's column and surroundings say. False if it turns out to be no event."""
        header, around, context = self.header, self._around, self._context
        self._overlooked = []
        overlooked = self._overlooked
        around.meet_a_record()
        if header.terms:
            fields["terms"] = terms.terms_of({name: cells[index] for name, index in header.terms.items()}, self._cells)
        for name, value in header.fixed.items():
            if name == "type" and "type" in fields:
                own = fields["type"] if type(fields["type"]) is dict else {"type": fields["type"]}
                fields["type"] = _under(own, value)
            else:
                fields[name] = self._cells.reader(name)(value) if name in DATES else value
        for name in ("type", "account", "date"):
            if name in around.said and name not in fields:
                kind = _type_of(fields.get("type", self._kind))
                if name != "account" or "account" in FIELDS_OF.get(kind, ("account",)):
                    value = around.value(name)
                    fields[name] = self._cells.reader(name)(value) if name == "date" else value
                    overlooked += [[{name: None}]] if name in context.given else []
        kind = _type_of(fields.get("type", self._kind))
        # A row with no type is a flow, by its sign or its column.
        has = FIELDS_OF.get(kind, FIELDS_OF["deposit"])
        for name in header.optional if kind != "takeover" else ():
            if ("amount" if name in FLOWS else name) not in has:
                fields.pop(name, None)
        sums = [name for name in fields if name in MONEY] if kind != "index_value" else []
        if scales := self._units.write_in_full(fields, sums):
            overlooked.append([{"scales": scales}])
        priced = sums or kind == "account_opening" or ("rate" in fields and "currency" not in header.columns)
        if priced and self._units.take_surrounding_currency(fields, cells):
            overlooked.append([{"currency": None}])
        if self._sheet and self._sheet.months and not context.options.month_end:
            overlooked.append(
                [{name: self._cells.reader(name)(day) for name, day in self._sheet.months if name in fields}]
            )
        if type(cells) is Spanned and len(cells.notes) > 1:
            overlooked.append([{"note": trimmed(note) or None} for note in cells.notes])
        if not header.is_across:
            return True
        self.last_sum = Decimal(fields[sums[-1]]) if sums else ZERO
        # Such a table has a cell for every account and date, and most fill the idle ones with 0.
        return bool(sums) and (bool(self.last_sum) or kind == "valuation")

    def _former(self, fields: dict[str, Any]) -> list[dict[str, Any]]:
        readings = []
        for changes in product(*([{}, *each] for each in self._overlooked)):
            reading = dict(fields)
            for change in changes:
                reading |= change
            for name, scale in reading.pop("scales", {}).items():
                if (own := "amount" if name in FLOWS else name) in reading and reading[own] == fields[own]:
                    reading[own] = scaled(reading[own], -scale)
            readings.append(reading)
        return readings[1:]

    def _each(
        self, records: list[Record], place: str, cells: list[str], timestamps: tuple[Timestamp, ...], recorded: bool
    ) -> Iterator[Incoming]:
        for fields, columns, unit in records:
            own = tuple(each for each in timestamps if each.field in (columns.get("date", "date"), *columns.values()))
            try:
                if item := self._context.event(fields, place, None, own, recorded, unit):
                    self._around.meet_an_event(item.event.id)
                    yield item
            except InputError as error:
                self._refuse([_in_its_column(problem, columns) for problem in error.problems], fields, cells)

    def _timestamps(self, cells: list[str]) -> tuple[Timestamp, ...]:
        columns = self.header.columns
        return tuple(
            filter(None, (self._cells.timestamp(name, cells[columns[name]]) for name in DATES if name in columns))
        )

    def _shape(self, fields: dict[str, Any]) -> list[Record] | None:
        """Make the row's values an event's fields or, where it holds several events, return those."""
        kind = fields.get("type", self._kind)
        if type(kind) is dict:
            self._shared.presumed |= shaping.spread_type(fields, kind, self._context.given)
            kind = fields["type"]
        if self.header.units or self._cells.units:
            self._units.take_written_currency(fields)
        if self.sums:
            self.sums.add(fields, kind)
        if self._directed:
            shaping.apply_direction(fields, kind, self._context.options.signed, self._flow_types)
            kind = fields.get("type", kind)
        if "rate" in fields and "nominal" in self.header.columns:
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
        if lost := sorted(self.header.withheld & FIELDS_OF[kind]):
            cause = coded("column_left_out", "is a field of {type}, but --ignore '*' leaves its column out", type=kind)
            raise Misfit(lost[0], cause, phrase("keep the column with --map, or leave it out by name with --ignore"))
        if kind == "index_value":
            self._shared.index_days[fields.get("date", "")[-2:]] += 1
            if "amount" in fields and "value" not in fields:
                fields["value"] = fields.pop("amount")
        if kind != "takeover":
            return None
        if "currency" in self._context.given:
            fields.setdefault("currency", self._context.given["currency"])
        # The row's other events have types and dates of their own.
        self._context.contradicted.update(self._context.given)
        records = opening_position(fields)
        for each, _, _ in records:
            shaping.drop_unsaid(each, each["type"], self._context.currency)
        return records

    def sums_of(self, cells: list[str], place: str) -> tuple[dict[str, Any], list[Problem], Decimal]:
        """Of a row that is no event: its sums in full and its currency, what is wrong with them, and their leeway."""
        cells, sheet = list(cells), self._sheet
        faults = sheet.make_text(cells, self.header.columns) if sheet else []
        problems = [Problem(place, error.cause, error.remedy, name) for name, error in faults if name in MONEY]
        self._cells.forget_units()
        fields, unread = self._read_each(cells, place, (*MONEY, "currency"))
        problems += [each for each in unread if each.field in MONEY and not faults]
        fields.setdefault("currency", self._units.currency_of_a_total())
        scales = [0]
        try:
            for name in fields.keys() & MONEY:
                scales.append(self._units.scale_of(name, {}))
                fields[name] = scaled(fields[name], scales[-1])
        except Misfit as error:
            problems.append(Problem(place, error.cause, error.remedy, error.field))
        except Refused:
            fields = {}
        leeway = sheet.leeway.scaleb(max(scales), EXACT) if sheet else ZERO
        return fields, [self.header.located(each, cells) for each in problems], leeway

    def _as_seen(self, sheet: SheetCells, cells: list[str], place: str) -> bool:
        if faults := sheet.make_text(cells, self.header.columns, self._units.greatest_scale()):
            self.refuse_unread([Problem(place, error.cause, error.remedy, name) for name, error in faults], cells)
        return not faults

    def _read_each(
        self, cells: list[str], place: str, names: tuple[str, ...] | None = None
    ) -> tuple[dict[str, Any], list[Problem]]:
        fields, problems = {}, []
        for name, index, read in self._plan:
            try:
                # A totals row's label may stand in a column of figures, or in one cell with its figure.
                text = without_label(cells[index]) if names else cells[index]
                if (names is None or name in names) and (value := read(text)) is not None:
                    fields[name] = value
            except Misread as error:
                fault = sheet_error(cells[index]) or error
                problems.append(Problem(place, fault.cause, fault.remedy, name))
        return fields, problems

    def refuse_unread(self, problems: list[Problem], cells: list[str]) -> None:
        self._refuse(problems, self._read_each(cells, "")[0], cells)
        if self.sums:
            self.sums.broken = True

    def _refuse(self, problems: list[Problem], fields: dict[str, Any], cells: list[str]) -> None:
        shared, kind = self._shared, fields.get("type", self._kind)
        own = (problem for problem in problems if not (shared.unsettled and problem.code in _OF_THE_FILE))
        fields = fields | {"type": "account_opening"} if "opened" in self.header.columns else fields
        located = [self.header.located(self._advised(problem, kind, cells), cells) for problem in own]
        if any(each.place != earlier.place for each in located[:1] for earlier in shared.told):
            shared.told.clear()
        self._context.refuse([each for each in located if each not in shared.told], None, self._context.given | fields)
        shared.told.update(located)

    def _advised(self, problem: Problem, kind: object, cells: list[str]) -> Problem:
        """The problem with the options that a table has for it."""
        remedy, columns = problem.remedy, self.header.columns
        if (problem.code, problem.field) == ("negative", "amount") and _type_of(kind) in OUTFLOWS:
            remedy = coded("or_signed", "{remedy}; if all outflows bear a minus, pass --signed", remedy=remedy)
        elif remedy.code == MISPLACED.code:
            remedy = coded(
                "or_ignore_column", "{remedy}; if no row needs the column, pass --ignore for it", remedy=remedy
            )
        elif (problem.code, problem.field) == ("unknown_type", "type") and "type" in columns:
            text = quoted(cells[columns["type"]])
            remedy = coded(
                "or_skip_rows", "{remedy}; if such rows are no events, pass --skip {text}", remedy=remedy, text=text
            )
        elif problem.code == "missing" and problem.field in ("account", "fee", "type"):
            example = EXAMPLES[problem.field]
            remedy = phrase(
                "fill it in or, if all such rows share it, pass --set {field}={example}",
                field=problem.field,
                example=example,
            )
        return replace(problem, remedy=remedy)


def _type_of(kind: Any) -> str:
    return str(kind["type"] if type(kind) is dict else kind)


def _under(own: dict[str, Any], of_the_column: dict[str, Any]) -> dict[str, Any]:
    """A row's type under a fee's column: the row says whether it is a charge or a refund, and the column which fee."""
    fee = of_the_column.get("fee")
    clash = type(fee) is not Presumed and type(own.get("fee")) is str and fee and own["fee"] != fee
    if clash or not ("fee" in FIELDS_OF[own["type"]] if fee else own["type"] == of_the_column["type"]):
        raise Misfit("type", coded("disagrees_with_title", "disagrees with the title of the sum's column"), MEND_ONE)
    return of_the_column | own


def _in_its_column(problem: Problem, columns: Mapping[str, str]) -> Problem:
    return replace(problem, field=columns.get(problem.field or "", problem.field))
