"""The second pass over a table: each of its rows goes to what it is for, and the totals are checked."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from operator import itemgetter

from feeledger.readers.cells import BLANK, Cells, trimmed
from feeledger.readers.context import ReadContext
from feeledger.readers.tables.dialect import Dialect
from feeledger.readers.tables.header import Header
from feeledger.readers.tables.records import Records
from feeledger.readers.tables.requirements import implied_type
from feeledger.readers.tables.shared import Shared
from feeledger.readers.tables.sheet import TableRow
from feeledger.readers.tables.sheet_cells import SheetCells
from feeledger.readers.tables.surroundings import Surroundings
from feeledger.readers.tables.totals import Sums, is_a_total
from feeledger.readers.tables.walk import Mark, Step
from feeledger.readers.text.field_kinds import MONEY
from feeledger.readers.text.numbers import is_a_figure, scaled
from feeledger.readers.text.units import unit_by_a_figure
from ledger.errors import Problem
from ledger.money import EXACT, ZERO, plain
from ledger.phrases import coded, phrase
from ledger.places import before_the_number, in_column, place_in_words
from ledger.posting.incoming import Incoming

_HUNDREDTHS = re.compile(r"[0-9]{1,4}\D{0,5}").fullmatch


class TableRows:
    def __init__(
        self,
        name: str,
        separator: str | None,
        first: Header,
        dialect: Dialect,
        around: Surroundings,
        context: ReadContext,
    ) -> None:
        options = context.options
        self._name, self._separator, self._dialect, self._context = name, separator, dialect, context
        cells = Cells(options, dialect.mark, dialect.order, first.is_a_log, context.currency)
        cells.shift_days, cells.month_end = options.shift_days, options.month_end
        cells.russian = not "".join(first.titles).isascii()
        sheet = None if separator else SheetCells(dialect.mark)
        self._shared = Shared(context, cells, around, sheet, bool(first.problems or dialect.problems))
        self._first = self._header = first
        self._readers: list[Records] = []
        self._untitled: list[int] = []
        #: By what tells a column of sums from the others, so that they outlast a repeated header.
        self._sums: dict[str, Sums] = {}
        #: The records under the earlier headers, and the totals that were checked.
        self._earlier = self._checked = 0
        self._of_the_total: Records | None = None
        self._prefix = before_the_number(name, "row")
        #: How many rows had fewer cells than the header, and the place of the last row if it is one.
        self._short = 0
        self._last_if_short: str | None = None

    def events(self, steps: Iterable[Step]) -> Iterator[Incoming]:
        context, shared = self._context, self._shared
        context.begin_table()
        for step in steps:
            if isinstance(step, Mark):
                self._take(step)
            elif self._are_plain(step):
                self._last_if_short = None
                yield from self._readers[0].plain_events(step, self._prefix)
            else:
                for number, cells in step:
                    yield from self._of_a_row(cells, f"{self._prefix}{number}")
        if self._last_if_short and self._short == 1 < self._count() and not shared.sheet:
            line = coded(
                "short_last_row",
                "{place}: alone has fewer cells than the header, so the file may be cut short",
                place=place_in_words(self._last_if_short),
            )
            context.notices.add(line)
        shared.around.finish(self._count())
        self._sum_up()

    def _are_plain(self, run: list[TableRow]) -> bool:
        """Each row has a cell for each title, and none needs more than its own cells to be an event."""
        if self._untitled or self._shared.unit or self._first.is_a_log or not self._readers[0].is_plain():
            return False
        return set(map(len, map(itemgetter(1), run))) == {len(self._header.titles)}

    def _of_a_row(self, cells: list[str], place: str) -> Iterable[Incoming]:
        header, shared, width = self._header, self._shared, len(self._header.titles)
        self._last_if_short = None
        if len(cells) < width:
            self._short, self._last_if_short = self._short + 1, place
            cells += [""] * (width - len(cells))
        if self._first.is_a_log and not shared.sheet:
            cells = [cell.removeprefix("'") for cell in cells]
        if self._dialect.has_totals and is_a_total(cells, header):
            self._check_total(cells, place)
            self._last_if_short, shared.around.totalled = None, self._count()
            return ()
        if (len(cells) > width or self._untitled or shared.unit) and self._has_a_stray_value(cells, place):
            return ()
        return self._across(cells, place) if header.across else self._readers[0].events(cells, place)

    def _count(self) -> int:
        return self._earlier + sum(each.count for each in self._readers)

    def _take(self, mark: Mark) -> None:
        if mark.header:
            self._begin(mark.header)
        elif mark.heading:
            self._shared.around.take(mark.heading, self._count())
            for sums in self._sums.values():
                sums.restart(mark.heading.says)
        elif mark.skipped:
            self._skip(*mark.skipped)
        else:
            line = coded(
                "row_outside_section",
                "{place}: is like the rows of the section, but is left out as lying outside it",
                place=place_in_words(f"{self._prefix}{mark.row}"),
            )
            self._context.notices.add(line)

    def _begin(self, header: Header) -> None:
        shared, self._earlier = self._shared, self._count()
        self._readers, self._header = [], header
        shared.around.begin(header, self._earlier)
        if header.row != self._first.row and header.problems:
            self._context.refuse(header.problems)
            shared.unsettled = True
        for each in header.each_sum():
            implied = implied_type(self._name, each, {*shared.around.said, *self._dialect.headed}, self._context)
            whose = repr((each.fixed, each.units, list(each.columns)[-1]) if header.across else "")
            sums = self._sums.setdefault(whose, Sums(self._context)) if self._dialect.has_totals else None
            self._readers.append(Records(each, implied, sums, shared))
        self._of_the_total = None if header.total is None else Records(header.of_the_total(), None, None, shared)
        used = {*header.columns.values(), *header.left_out, *header.terms.values(), *header.figures(), header.total}
        self._untitled = [index for index in range(len(header.titles)) if index not in used]
        for sums in self._sums.values() if header.above is not None else ():
            sums.restart(("account", "currency"))

    def _across(self, cells: list[str], place: str) -> Iterator[Incoming]:
        total, problems = ZERO, self._context.problems.count
        whose: dict[str, Records] = {}
        for each, reader in zip(self._header.across, self._readers, strict=True):
            if trimmed(cells[each.column]) in BLANK:
                continue
            reader.last_sum = ZERO
            # Each reader rewrites typed cells in its own copy.
            yield from reader.events(list(cells) if self._shared.sheet else cells, place)
            total = EXACT.add(total, reader.last_sum)
            if reader.last_sum and whose.setdefault(repr((reader.header.fixed, each.name)), reader) is not reader:
                cause = coded("second_sum", "is a second sum in one row")
                remedy = phrase("if it is the same sum in another currency, leave its column out with --ignore")
                self._context.refuse([reader.header.located(Problem(place, cause, remedy, each.name), cells)], None, {})
        # It may well count the columns that are left out, or take some off.
        whole = not any(
            is_a_figure(cells[index]) for index in self._header.left_out if index > self._header.across[0].column
        )
        alike = all(
            each.name == "amount" and each.says.get("currency") == self._header.across[0].says.get("currency")
            for each in self._header.across
        )
        if self._of_the_total and whole and alike and problems == self._context.problems.count:
            stated, wrong, leeway = self._of_the_total.sums_of(cells, place)
            if "amount" in stated and EXACT.subtract(Decimal(stated["amount"]), total).copy_abs() > leeway:
                cause = coded(
                    "wrong_total", "is given as the total, but the columns add up to {total}", total=plain(total)
                )
                remedy = phrase(
                    "check that no sum is lost or changed; if it is no total of them, leave it out with --ignore"
                )
                wrong.append(self._of_the_total.header.located(Problem(place, cause, remedy, "amount"), cells))
            self._context.refuse(wrong, None, {})

    def _skip(self, text: str, cells: list[str]) -> None:
        """A total may count the row all the same."""
        self._context.skipped[text] += 1
        cells = cells + [""] * (len(self._header.titles) - len(cells))
        if self._dialect.has_totals and not is_a_total(cells, self._header):
            for reader in self._readers:
                fields, problems, _ = reader.sums_of(cells, "")
                if reader.sums and not problems:
                    reader.sums.add(fields, None, skipped=True)

    def _check_total(self, cells: list[str], place: str) -> None:
        told = False
        for reader in self._readers:
            fields, problems, leeway = reader.sums_of(cells, place)
            stated = {name: value for name, value in fields.items() if name in MONEY}
            for name, total in reader.sums.mismatches(cells, stated, leeway) if reader.sums else ():
                cause = coded("wrong_total", "is given as the total, but the rows add up to {total}", total=total)
                remedy = phrase(
                    "check that no row is lost or changed; if it is no sum of them, leave it out with --skip"
                )
                problems.append(reader.header.located(Problem(place, cause, remedy, name), cells))
            if not self._shared.unsettled:
                self._context.refuse(problems, None, {})
            told = told or bool(stated or problems)
        self._checked += told
        if not told:
            line = coded(
                "row_left_out",
                "{place}: is left out as a totals row, but has no sum to check",
                place=place_in_words(place),
            )
            self._context.notices.add(line, phrase("totals"))

    def _has_a_stray_value(self, cells: list[str], place: str) -> bool:
        header, width, comma = self._header, len(self._header.titles), self._separator == ","
        strays = [index for index in (*self._untitled, *range(width, len(cells))) if trimmed(cells[index])]
        covered, used = "*" in self._context.options.ignore, {*header.columns.values(), *header.figures()}
        self._shared.unit = None
        for index in list(strays):
            text, owner = trimmed(cells[index]), header.spans.get(index)
            may_be_a_unit = (covered or owner in header.figures()) and not (len(text) == 1 and text.isalpha())
            unit = unit_by_a_figure(text) if may_be_a_unit else None
            if unit and not self._shared.unit:
                self._shared.unit = unit
            # In a file parted by commas it may be the hundredths of a number.
            elif unit or owner in used or not covered or (comma and (index >= width or index - 1 in header.figures())):
                continue
            strays.remove(index)
        stray = next(iter(strays), None)
        if comma and stray is None and len(cells) > width:
            stray = next(
                (i + 1 for i in header.figures() if cells[i][-1:].isdigit() and _HUNDREDTHS(cells[i + 1])), None
            )
        if stray is not None:
            if comma:
                remedy = phrase("put a number that holds a comma in quotes, or title the column")
            elif covered:
                remedy = phrase("title the column")
            else:
                remedy = phrase("title the column or, if no figure depends on it, pass --ignore '*'")
            cause = (
                coded("stray_value", "lies beyond the header's columns")
                if len(cells) > width
                else coded("stray_value", "is under no title")
            )
            problem = Problem(place, cause, remedy, place_in_words(in_column(stray + 1)), cells[stray][:200])
            for reader in self._readers:
                reader.refuse_unread([problem], cells)
        return stray is not None

    def _sum_up(self) -> None:
        name, context, shared = place_in_words(self._name), self._context, self._shared
        if not self._count():
            context.notices.add(coded("no_rows", "{place}: has no rows below its header", place=name))
        if shared.index_days["01"] == shared.index_days.total() > 2 and not context.options.shift_days:
            line = coded(
                "months_by_first_day",
                "{place}: every index value is dated the 1st of a month; if they are the months' closing values, "
                "pass --month-end, and reverse any that are already posted",
                place=name,
            )
            context.notices.add(line)
        if shared.presumed:
            line = coded(
                "fee_presumed",
                "{place}: the manager's pay is read as the management fee; if it is another, pass --set fee=FEE",
                place=name,
            )
            context.notices.add(line)
        if shared.scales:
            factors = ", ".join(scaled("1", scale) for scale in sorted(shared.scales))
            context.understood.append(
                phrase("{place}: sums were multiplied by {factor}; --scale sets another", place=name, factor=factors)
            )
        if shared.sheet and shared.sheet.any_months:
            context.understood.append(
                phrase("{place}: a cell that shows only a month is read as its last day", place=name)
            )
        if self._checked:
            context.understood.append(
                phrase("{place}: totals rows checked against the others: {count}", place=name, count=self._checked)
            )
        if shared.sheet and shared.sheet.rounded:
            line = coded(
                "hidden_decimals",
                "{place}: sums with hidden decimals are taken as the sheet shows them ({count} in all)",
                place=name,
                count=shared.sheet.rounded,
            )
            context.notices.add(line)
