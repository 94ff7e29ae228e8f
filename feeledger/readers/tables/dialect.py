"""The first pass over a table: its number and date formats, decided once from all its rows."""

from collections.abc import Callable, Iterator
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

from feeledger.readers.cells import trimmed
from feeledger.readers.options import ReadOptions
from feeledger.readers.tables.header import Header, shown
from feeledger.readers.tables.sheet import TableRow
from feeledger.readers.tables.totals import may_hold_totals
from feeledger.readers.tables.walk import Mark
from feeledger.readers.text.dates import DateSurvey
from feeledger.readers.text.field_kinds import DATES, NUMBERS
from feeledger.readers.text.misread import Undecided
from feeledger.readers.text.numbers import NumberSurvey
from ledger.errors import Problem
from ledger.places import part_of

# More would be slower: they outlive the garbage collector's first sweep.
_ROWS_AT_ONCE = 300


class Dialect(NamedTuple):
    mark: str
    order: str
    has_totals: bool
    #: Where the rows leave a format open, and no option settles it. A usual format then stands in.
    problems: list[Problem]
    #: The fields that headings between the rows give.
    headed: set[str]
    #: How many rows follow the header, if all of them are records: the second pass then need not sort them.
    plain_rows: int | None


def survey(rows: Callable[[], Iterator[TableRow]], header: Header, name: str, options: ReadOptions) -> Dialect:
    numbers, dates, has_totals, headed = NumberSurvey(), DateSurvey(), False, set[str]()
    unseen = (*(() if options.decimal else NUMBERS), *(() if options.date_order else DATES))

    marks = 0

    def watched(header: Header) -> list[tuple[str, int]]:
        columns = (*header.columns.items(), *((each.name, each.column) for each in header.across))
        return [(field, index) for field, index in columns if field in unseen]

    def runs() -> Iterator[tuple[Header, list[TableRow]]]:
        """Some records at a time, with the header that they are under."""
        nonlocal marks
        current, remaining = header, rows()
        while chunk := list(islice(remaining, _ROWS_AT_ONCE)):
            start = 0
            marked = Mark in map(type, map(itemgetter(1), chunk))
            for at, mark in [(at, row[1]) for at, row in enumerate(chunk) if type(row[1]) is Mark] if marked else ():
                yield current, chunk[start:at]
                start, marks, current = at + 1, marks + (mark.header is not header), mark.header or current
                headed.update(
                    "account" if each == "code" else each for each in (mark.heading.says if mark.heading else ())
                )
            yield current, chunk[start:]

    records, last = 0, header.last_row
    for current, run in runs():
        chunk = list(map(itemgetter(1), run))
        records, last = records + len(run), run[-1][0] if run else last
        has_totals = has_totals or may_hold_totals("".join(map("".join, chunk)))
        for field, index in watched(current):
            # A workbook's own numbers are a subclass of `str`, and have no format to tell.
            texts = [cells[index] for cells in chunk if len(cells) > index and type(cells[index]) is str]
            if field in DATES:
                dates.see(map(trimmed, dict.fromkeys(texts)))
            else:
                numbers.see(texts)
    plain_rows = records if not marks and records == last - header.last_row else None
    problems = []

    def decided(decide: Callable[[], str], fields: tuple[str, ...]) -> str:
        try:
            return decide()
        except Undecided as error:
            sample = trimmed(error.sample)
            number, title = next(
                (number, shown(current.titles[index]))
                for current, run in runs()
                for number, cells in run
                for field, index in watched(current)
                if field in fields and len(cells) > index and trimmed(cells[index]) == sample
            )
            problems.append(Problem(part_of(name, "row", number), error.cause, error.remedy, title, sample))
            return "." if fields is NUMBERS else "dmy"

    mark = options.decimal or decided(
        lambda: numbers.mark("." if "position" in header.titles and header.is_a_log else None), NUMBERS
    )
    order = options.date_order or decided(dates.order, DATES)
    return Dialect(mark, order, has_totals and not header.is_a_log, problems, headed, plain_rows)
