"""The first pass over a table: its number and date formats, decided once from all its rows."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from feeledger.readers.cells import trimmed
from feeledger.readers.options import ReadOptions
from feeledger.readers.tables.header import Header, TableRow
from feeledger.readers.tables.totals import may_hold_totals
from feeledger.readers.text.dates import DateSurvey
from feeledger.readers.text.field_kinds import DATES, NUMBERS
from feeledger.readers.text.misread import Undecided
from feeledger.readers.text.numbers import NumberSurvey
from ledger.errors import Problem
from ledger.places import part_of

_ROWS_AT_ONCE = 2_000


class Dialect(NamedTuple):
    mark: str
    order: str
    has_totals: bool
    #: Where the rows leave a format open, and no option settles it. A usual format then stands in.
    problems: list[Problem]


def survey(rows: Callable[[], Iterator[TableRow]], header: Header, name: str, options: ReadOptions) -> Dialect:
    numbers, dates, has_totals = NumberSurvey(), DateSurvey(), False
    unseen = (*(() if options.decimal else NUMBERS), *(() if options.date_order else DATES))
    watched = {field: index for field, index in header.columns.items() if field in unseen}
    remaining = rows()
    while chunk := [cells for _, cells in islice(remaining, _ROWS_AT_ONCE)]:
        has_totals = has_totals or may_hold_totals("".join(map("".join, chunk)))
        for field, index in watched.items():
            # A workbook's own numbers are a subclass of `str`, and have no format to tell.
            texts = [cells[index] for cells in chunk if len(cells) > index and type(cells[index]) is str]
            if field in DATES:
                dates.see(map(trimmed, dict.fromkeys(texts)))
            else:
                numbers.see(texts)
    problems = []

    def decided(decide: Callable[[], str], fields: tuple[str, ...]) -> str:
        try:
            return decide()
        except Undecided as error:
            sample = trimmed(error.sample)
            number, field = next(
                (number, field)
                for number, cells in rows()
                for field, index in watched.items()
                if field in fields and len(cells) > index and trimmed(cells[index]) == sample
            )
            place = part_of(name, "row", number)
            problems.append(Problem(place, error.cause, error.remedy, header.title(field), sample))
            return "." if fields is NUMBERS else "dmy"

    mark = options.decimal or decided(lambda: numbers.mark("." if header.is_a_log else None), NUMBERS)
    order = options.date_order or decided(dates.order, DATES)
    return Dialect(mark, order, has_totals and not header.is_a_log, problems)
