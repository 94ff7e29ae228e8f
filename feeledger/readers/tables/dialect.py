"""The first pass over a table: its number and date formats, decided once from all its rows."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice, zip_longest
from operator import itemgetter
from typing import NamedTuple

from feeledger.readers.cells import trimmed
from feeledger.readers.options import ReadOptions
from feeledger.readers.tables.header import Header, shown
from feeledger.readers.tables.sheet import TableRow
from feeledger.readers.tables.totals import may_hold_totals
from feeledger.readers.tables.walk import Mark, Step
from feeledger.readers.text.dates import DateSurvey
from feeledger.readers.text.field_kinds import DATES, NUMBERS
from feeledger.readers.text.misread import Undecided
from feeledger.readers.text.numbers import NumberSurvey
from ledger.errors import Problem
from ledger.places import part_of


class Dialect(NamedTuple):
    mark: str
    order: str
    has_totals: bool
    #: Where the rows leave a format open, and no option settles it. A usual format then stands in.
    problems: list[Problem]
    #: The fields that headings between the rows give.
    headed: set[str]


def survey(walk: Callable[[], Iterable[Step]], header: Header, name: str, options: ReadOptions, typed: bool) -> Dialect:
    """`typed`: the table is a workbook's."""
    numbers, dates, has_totals, headed = NumberSurvey(), DateSurvey(), False, set[str]()
    unseen = (*(() if options.decimal else NUMBERS), *(() if options.date_order else DATES))

    def watched(header: Header) -> list[tuple[str, int]]:
        columns = (*header.columns.items(), *((each.name, each.column) for each in header.across))
        return [(field, index) for field, index in columns if field in unseen]

    def runs() -> Iterator[tuple[Header, list[TableRow]]]:
        current = header
        for step in walk():
            if not isinstance(step, Mark):
                yield current, step
            elif step.heading:
                headed.update("account" if each == "code" else each for each in step.heading.says)
            elif step.header:
                current = step.header

    for current, run in runs():
        rows = list(map(itemgetter(1), run))
        has_totals = has_totals or may_hold_totals("".join(map("".join, rows)))
        columns = list(islice(zip_longest(*rows, fillvalue=""), len(current.titles)))
        for field, index in watched(current):
            texts = list(filter(None, columns[index])) if index < len(columns) else []
            # A workbook's own numbers are a subclass of `str`, and have no format to tell.
            texts = [text for text in texts if type(text) is str] if typed else texts
            if field in DATES:
                dates.see(map(trimmed, dict.fromkeys(texts)))
            elif texts:
                numbers.see(texts)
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
    return Dialect(mark, order, has_totals and not header.is_a_log, problems, headed)
