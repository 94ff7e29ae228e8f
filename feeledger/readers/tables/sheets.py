"""A workbook of any kind: which of its sheets are tables, and their events."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice

from feeledger.readers.context import ReadContext
from feeledger.readers.tables.bank_rates import with_plain_rates
from feeledger.readers.tables.captions import Caption, caption_of
from feeledger.readers.tables.header import Header, unclear
from feeledger.readers.tables.merging import unmerged
from feeledger.readers.tables.sheet import Sheet, TableRow
from feeledger.readers.tables.table import InputTable, no_header, no_section, read_table
from feeledger.readers.text import limits
from feeledger.readers.text.vocabulary import LATER_FIELDS, word
from ledger.errors import InputError, Problem, excerpt, printable, refusal
from ledger.phrases import Phrase, coded, phrase
from ledger.places import part_of, place_in_words, sheet_of
from ledger.posting.incoming import Incoming
from ledger.spool import Spool

_ROWS_AT_ONCE = 1_000
_WORKBOOK = phrase("workbook")


def place_of(name: str, title: str, sheets: int) -> str:
    """Of a sheet in a workbook that has so many."""
    return name if sheets == 1 else sheet_of(name, printable(title[:100]))


def read_sheets(
    every: Sequence[Sheet], name: str, context: ReadContext, form: Phrase = _WORKBOOK
) -> Iterator[Incoming]:
    """`form` says how the file is stored. A sheet's rows are asked for once at most, and may raise `InputError`."""
    sheets, passed_over, tables = _chosen(every, name, context), [], []
    section, sections = context.options.section, dict[str, None]()
    notes, lacking = list[tuple[str, Caption]](), set[str]()
    for index, sheet in enumerate(sheets):
        place = place_of(name, sheet.title, len(every))
        expected = sheet.height or limits.SHEET_ROWS

        def reached(done: int, stage: int, index: int = index, expected: int = expected) -> None:
            context.progress((index + (stage + min(done / expected, 1)) / 2) / len(sheets))

        with Spool[list[TableRow]]() as spool:
            rows = sheet.rows()
            while chunk := list(islice(rows, _ROWS_AT_ONCE)):
                spool.append(chunk)
                reached(chunk[-1][0], 0)
            kept = with_plain_rates(replace(sheet, rows=partial(chain.from_iterable, spool)), place, context)
            table = InputTable(place, form, partial(_shown, kept), None, sheet.title, len(every) == 1)
            header = table.header(context)
            sections |= table.sections
            if context.seen is not None:
                table.look(header, context)
                continue
            # Beside other sheets, one with a single known word on it is a cover or a page of notes.
            if header and (len(sheets) == 1 or len(header.columns.keys() - LATER_FIELDS) + len(header.across) > 1):
                tables.append(excerpt(sheet.title))
                yield from _events(table, header, context, reached, several=len(sheets) > 1)
                lacking |= {"currency", "scale"} - table.gives
            elif len(spool):
                passed_over += [] if section else [place]
                notes += [(place, caption_of(*row)) for row in table.top() if sum(map(bool, row[1])) <= 2]
    if context.seen is not None:
        return
    if not tables and section:
        raise no_section(name, section, sections)
    if not tables:
        raise no_header(name) if passed_over else refusal(name, coded("empty", "is empty"), phrase("check the export"))
    context.refuse(list(_units_in_notes(notes, lacking, context)), None, {})
    if len(tables) > 1:
        line = coded(
            "several_sheets",
            "{place}: sheets {titles} are all read; --sheet reads one",
            place=place_in_words(name),
            titles=", ".join(tables[:30]),
        )
        context.notices.add(line)
    for place in passed_over:
        line = coded(
            "sheet_left_out",
            "{place}: has no header that is understood, and is left out",
            place=place_in_words(place),
        )
        context.notices.add(line)


def _units_in_notes(notes: list[tuple[str, Caption]], lacking: set[str], context: ReadContext) -> Iterator[Problem]:
    """A cover or a page of notes may say what all the sums are in, where a table itself does not."""
    lacking = lacking - context.given.keys() - ({"scale"} if context.options.scale else set())
    for place, caption in notes:
        for name in sorted(lacking & caption.says.keys()) if caption.is_a_footnote() or caption.plain else ():
            if caption.says[name] != context.currency:
                cause = coded("unit_in_footnote", "may give the unit of the sums on the other sheets")
                yield Problem(part_of(place, "row", caption.row), cause, unclear(name)[1], None, caption.text[:200])


def _events(
    table: InputTable, header: Header, context: ReadContext, reached: Callable[[int, int], None], several: bool
) -> Iterator[Incoming]:
    try:
        for done, item in enumerate(read_table(table, header, context)):
            if not done % _ROWS_AT_ONCE:
                reached(done, 1)
            yield item
    except InputError as error:
        context.refuse(map(_or_another_sheet, error.problems) if several else error.problems, error.count)


def _or_another_sheet(problem: Problem) -> Problem:
    return replace(problem, remedy=phrase("{remedy}, or name another sheet with --sheet", remedy=problem.remedy))


def _chosen(sheets: Sequence[Sheet], name: str, context: ReadContext) -> Sequence[Sheet]:
    if (wanted := context.options.sheet) is not None:
        if chosen := [sheet for sheet in sheets if sheet.title == wanted] or [
            sheet for sheet in sheets if word(sheet.title) == word(wanted)
        ]:
            return chosen[:1]
        titles = ", ".join(excerpt(sheet.title) for sheet in sheets[:30])
        raise refusal(
            name,
            coded("no_such_sheet", "has no sheet {title}", title=excerpt(wanted)),
            phrase("give --sheet one of: {titles}", titles=titles),
        )
    for sheet in sheets:
        if sheet.hidden:
            line = coded(
                "sheet_left_out",
                "{place}: the hidden sheet {title} is left out; --sheet reads it",
                place=place_in_words(name),
                title=excerpt(sheet.title),
            )
            context.notices.add(line)
    return [sheet for sheet in sheets if not sheet.hidden]


def _shown(sheet: Sheet) -> Iterator[TableRow]:
    return unmerged(sheet.rows(), sheet.merged) if sheet.merged else sheet.rows()
