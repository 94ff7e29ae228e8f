"""XLSX workbooks. Each visible sheet is a table."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime, time
from functools import partial
from itertools import chain, islice, repeat
from typing import IO, Any, NamedTuple

from defusedxml.ElementTree import fromstring
from openpyxl import load_workbook
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from openpyxl.utils.escape import unescape

from feeledger.readers.context import ReadContext
from feeledger.readers.tables.header import Header, TableRow
from feeledger.readers.tables.sheet_cells import broken, number
from feeledger.readers.tables.table import InputTable, no_header, read_table
from feeledger.readers.text import limits
from feeledger.readers.text.vocabulary import LATER_FIELDS, word
from ledger.errors import InputError, LedgerError, Problem, excerpt, printable, refusal
from ledger.phrases import Phrase, coded, phrase
from ledger.places import part_of, place_in_words, sheet_of
from ledger.posting.incoming import Incoming
from ledger.spool import Spool

_ROWS_AT_ONCE = 1_000
_CHUNK = 1 << 18
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_MERGED = re.compile(rb"""mergeCell\s+ref\s*=\s*["']([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})["']""")
_ENTITIES = re.compile(rb"<!(?:DOC|ENT)")
# Beside xsd:boolean's own four, the spellings that Office's older schemas allow.
_BOOLEANS = dict.fromkeys(("1", "true", "t", "on"), True) | dict.fromkeys(("0", "false", "f", "off", ""), False)
_RECALCULATE = phrase("open the workbook in a spreadsheet program, recalculate it and save it")


class _Part(NamedTuple):
    """What a scan of a sheet's XML shows, and openpyxl's streaming mode does not."""

    has_formulas: bool
    merged: set[bytes]


def read_workbook(file: IO[bytes], name: str, context: ReadContext) -> Iterator[Incoming]:
    with _damage_refused(name):
        parts = _scanned(file, name)
        reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
        reader.read()
        book, settings = reader.wb, reader.archive.read(reader.parser.workbook_part_name)
        book.epoch = MAC_EPOCH if _is_set(settings, "workbookPr", "date1904", name) else WINDOWS_EPOCH
        # A program that cannot calculate stores 0 for every formula, and asks for this.
        stale = _is_set(settings, "calcPr", "fullCalcOnLoad", name)
        formulas = None
        if any(part.has_formulas for part in parts.values()):
            formulas = load_workbook(file, read_only=True, keep_links=False)
    sheets, passed_over, tables = _chosen(book.worksheets, name, context), [], []
    for index, sheet in enumerate(sheets):
        place = name if len(book.worksheets) == 1 else sheet_of(name, printable(sheet.title[:100]))
        part = parts.get(getattr(sheet, "_worksheet_path", ""), _Part(False, set()))
        expected = sheet.max_row or limits.SHEET_ROWS
        rows = _rows(sheet, formulas[sheet.title] if formulas and part.has_formulas else None, stale, place)

        def reached(done: int, stage: int, index: int = index, expected: int = expected) -> None:
            context.progress((index + (stage + min(done / expected, 1)) / 2) / len(sheets))

        with Spool[list[TableRow]]() as spool:
            with _damage_refused(place):
                # Parsing is the slow part, and a table is gone through more than once.
                rows = _unmerged(rows, part.merged)
                while chunk := list(islice(rows, _ROWS_AT_ONCE)):
                    spool.append(chunk)
                    reached(chunk[-1][0], 0)
            table = InputTable(place, phrase("workbook"), partial(chain.from_iterable, spool))
            header = table.header(context)
            # Beside other sheets, one with a single known word on it is a cover or a page of notes.
            if header and (len(sheets) == 1 or len(header.columns.keys() - LATER_FIELDS) > 1):
                tables.append(excerpt(sheet.title))
                yield from _events(table, header, context, reached, several=len(sheets) > 1)
            elif len(spool):
                passed_over.append(place)
    if not tables:
        raise no_header(name) if passed_over else refusal(name, coded("empty", "is empty"), phrase("check the export"))
    if len(tables) > 1:
        context.notices.add(
            coded(
                "several_sheets",
                "{place}: sheets {titles} are all read; --sheet reads one",
                place=place_in_words(name),
                titles=", ".join(tables[:30]),
            )
        )
    for place in passed_over:
        context.notices.add(
            coded(
                "sheet_left_out",
                "{place}: has no header that is understood, and is left out",
                place=place_in_words(place),
            )
        )


def _is_set(settings: bytes, element: str, attribute: str, name: str) -> bool:
    """An xsd:boolean of the workbook. openpyxl takes ` false ` for true, and an absent `fullCalcOnLoad` too."""
    found = fromstring(settings, forbid_dtd=True).find(f"{{*}}{element}")
    text = "false" if found is None else found.get(attribute, "false").strip().lower()
    if text not in _BOOLEANS:
        raise _damaged(name, phrase("{attribute} is neither true nor false", attribute=attribute))
    return _BOOLEANS[text]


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


def _chosen(sheets: list[Any], name: str, context: ReadContext) -> list[Any]:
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
        if sheet.sheet_state != "visible":
            context.notices.add(
                coded(
                    "sheet_left_out",
                    "{place}: the hidden sheet {title} is left out; --sheet reads it",
                    place=place_in_words(name),
                    title=excerpt(sheet.title),
                )
            )
    return [sheet for sheet in sheets if sheet.sheet_state == "visible"]


@contextmanager
def _damage_refused(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except LedgerError:
        raise
    except Exception as error:  # openpyxl lets out whatever its parts raise on a damaged file.
        if isinstance(error, OSError) and error.errno not in (None, 22):
            raise
        raise _damaged(name, printable(str(error)[:100]) or type(error).__name__) from None


def _damaged(name: str, detail: str) -> InputError:
    return refusal(
        name,
        coded("damaged_workbook", "is no XLSX workbook, or is damaged ({detail})", detail=detail),
        phrase("save it again as .xlsx"),
    )


def _scanned(file: IO[bytes], name: str) -> dict[str, _Part]:
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        held = sum(each.file_size for each in members if not re.search("worksheets/|media/|calcChain", each.filename))
        # A member cannot unpack to more than it declares: zipfile stops there.
        if sum(each.file_size for each in members) > limits.WORKBOOK_BYTES or held > limits.WORKBOOK_PART_BYTES:
            raise refusal(
                name,
                coded("too_large", "unpacks to more than 2 GiB, or to more than 128 MiB of texts"),
                phrase("save each sheet as CSV, with all its decimals shown"),
            )
        return {each.filename: _scan(archive, each, name) for each in members if "media/" not in each.filename}


def _scan(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> _Part:
    has_formulas, merged, tail, run = False, set(), b"", 0
    if member.filename.endswith((".xml", ".rels")):
        with archive.open(member) as stream:
            while chunk := stream.read(_CHUNK):
                run = 0 if b"<" in chunk else run + len(chunk)
                if run > limits.LINE:
                    raise _beyond(name, phrase("a text of more than {limit} characters", limit=limits.LINE))
                chunk = tail + chunk.replace(b"\0", b"")  # Without its zeros, UTF-16 markup reads as ASCII.
                tail = chunk[-64:]
                if _ENTITIES.search(chunk):
                    raise _beyond(name, phrase("XML entities or a DTD"))
                has_formulas = has_formulas or bool(_FORMULA.search(chunk))
                merged.update(_MERGED.findall(chunk))
                if len(merged) > limits.SHEET_ROWS:
                    raise _beyond(name, phrase("more than {limit} merged ranges", limit=limits.SHEET_ROWS))
    return _Part(has_formulas, merged)


def _beyond(name: str, what: Phrase) -> InputError:
    return refusal(
        name,
        coded("damaged_workbook", "holds {what}, which no spreadsheet program writes", what=what),
        phrase("save it again as .xlsx"),
    )


def _rows(sheet: Any, formulas: Any, stale: bool, place: str) -> Iterator[TableRow]:
    for each in filter(None, (sheet, formulas)):
        each.reset_dimensions()  # Some programs declare a range that is too small.
    written = formulas.iter_rows() if formulas else repeat(())
    for row, (cells, sources) in enumerate(zip(sheet.iter_rows(), written, strict=False), 1):
        if row > limits.SHEET_ROWS:
            raise _beyond(place, phrase("more than {limit} rows", limit=limits.SHEET_ROWS))
        texts = [_text(cell) for cell in cells]
        for index, source in enumerate(sources):
            cell = cells[index]
            unknown = (cell.value is None and cell.data_type == "n") or (stale and cell.value == 0)
            if source.data_type == "f" and unknown:
                texts[index] = broken(
                    str(source.value)[:100],
                    coded("uncalculated_formula", "is a formula that was never calculated"),
                    _RECALCULATE,
                )
        while texts and not texts[-1]:
            texts.pop()
        if len(texts) > limits.COLUMNS:
            raise refusal(
                part_of(place, "row", row),
                coded("too_many_columns", "has more than {limit} columns", limit=limits.COLUMNS),
                phrase("remove the spare ones"),
            )
        if texts:
            yield row, texts


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        if cell.data_type == "e":
            return broken(value, coded("spreadsheet_error", "is a spreadsheet's error"), phrase("mend the cell"))
        # An escape stands for a UTF-16 unit, and so may be half a character.
        return unescape(value).encode("utf-16", "surrogatepass").decode("utf-16", "replace") if "_x" in value else value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return number(value, cell.number_format)
    if isinstance(value, datetime):
        return f"{value.date()}" if value.time() == time() else value.isoformat(" ", "seconds")
    return (
        str(value)
        if isinstance(value, date | time)
        else broken(str(value), coded("span_of_time", "is a span of time"), phrase("mend the cell"))
    )


def _unmerged(rows: Iterator[TableRow], merged: set[bytes]) -> Iterator[TableRow]:
    """A cell merged downwards is seen beside each of its rows, so it is in each."""
    starts: dict[int, list[tuple[int, int]]] = {}
    for reference in merged:
        left, top, right, bottom = (bound or 0 for bound in range_boundaries(reference.decode()))
        if bottom > top and left == right:
            starts.setdefault(top, []).append((left - 1, bottom))
    carried: dict[int, tuple[str, int]] = {}
    for row, cells in rows:
        carried = {index: each for index, each in carried.items() if each[1] >= row}
        for index, (text, _) in carried.items():
            cells += [""] * (index + 1 - len(cells))
            cells[index] = text
        carried |= {index: (cells[index], bottom) for index, bottom in starts.get(row, ()) if index < len(cells)}
        yield row, cells
