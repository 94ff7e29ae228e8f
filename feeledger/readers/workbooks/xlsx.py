"""XLSX workbooks. Each visible sheet is a table."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice, repeat
from typing import IO, Any, NamedTuple

from defusedxml.ElementTree import fromstring, iterparse
from openpyxl import load_workbook
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.reader.excel import ExcelReader
from openpyxl.reader.strings import read_rich_text
from openpyxl.utils import range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from openpyxl.utils.escape import unescape

from feeledger.readers.context import ReadContext
from feeledger.readers.sources import damage_refused
from feeledger.readers.tables.sheet import Merged, Sheet, TableRow, cell_of, error_cell, raised, uncalculated
from feeledger.readers.tables.sheets import place_of, read_sheets
from feeledger.readers.text import limits
from feeledger.readers.text.numbers import is_a_figure
from ledger.errors import InputError, refusal
from ledger.phrases import Phrase, coded, phrase
from ledger.posting.incoming import Incoming

_ROWS_AT_ONCE = 1_000
_CHUNK = 1 << 18
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_MERGED = re.compile(rb"""mergeCell\s+ref\s*=\s*["']([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})["']""")
_ENTITIES = re.compile(rb"<!(?:DOC|ENT)")
# Beside xsd:boolean's own four, the spellings that Office's older schemas allow.
_BOOLEANS = dict.fromkeys(("1", "true", "t", "on"), True) | dict.fromkeys(("0", "false", "f", "off", ""), False)


class _Part(NamedTuple):
    """What a scan of a sheet's XML shows, and openpyxl's streaming mode does not."""

    has_formulas: bool
    merged: set[bytes]
    has_raised_text: bool = False


def read_workbook(file: IO[bytes], name: str, context: ReadContext) -> Iterator[Incoming]:
    with _damage_refused(name):
        parts = _scanned(file, name)
        reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
        reader.read()
        for path, part in parts.items():
            if part.has_raised_text and "sharedstrings" in path.lower():
                _keep_raised(reader.shared_strings, reader.archive.open(path))
        book, settings = reader.wb, reader.archive.read(reader.parser.workbook_part_name)
        book.epoch = MAC_EPOCH if _is_set(settings, "workbookPr", "date1904", name) else WINDOWS_EPOCH
        # A program that cannot calculate stores 0 for every formula, and asks for this.
        stale = _is_set(settings, "calcPr", "fullCalcOnLoad", name)
        formulas = None
        if any(part.has_formulas for part in parts.values()):
            formulas = load_workbook(file, read_only=True, keep_links=False)

    def sheet_of_the_book(sheet: Any) -> Sheet:
        place = place_of(name, sheet.title, len(book.worksheets))
        part = parts.get(path := getattr(sheet, "_worksheet_path", ""), _Part(False, set()))
        written = formulas[sheet.title] if formulas and part.has_formulas else None

        def rows() -> Iterator[TableRow]:
            remaining = _rows(sheet, written, stale, place, marked)
            while True:
                with _damage_refused(place):
                    chunk = list(islice(remaining, _ROWS_AT_ONCE))
                if not chunk:
                    return
                yield from chunk

        with _damage_refused(place):
            merged = list(map(_range, part.merged))
            marked = _raised_in_place(reader.archive.open(path)) if part.has_raised_text else {}
        return Sheet(sheet.title, rows, merged, sheet.sheet_state != "visible", sheet.max_row)

    yield from read_sheets(list(map(sheet_of_the_book, book.worksheets)), name, context)


def _keep_raised(texts: list[str], part: IO[bytes]) -> None:
    with part:
        for index, runs in enumerate(read_rich_text(part)):
            if isinstance(runs, CellRichText):
                texts[index] = _as_shown(runs) or texts[index]


def _raised_in_place(part: IO[bytes]) -> dict[str, str]:
    """The same for the cells that hold their own text, by address."""
    found = {}
    with part:
        for _, element in iterparse(part):
            if element.tag.endswith("}c") and (text := element.find("{*}is")) is not None:
                if shown := _as_shown(CellRichText.from_tree(text)):
                    found[element.get("r", "")] = shown
            elif element.tag.endswith("}row"):
                element.clear()
    return found


def _as_shown(runs: CellRichText) -> str:
    """Empty unless it is a figure with a raised part. Any other text is left, since a note goes into its row's id."""
    raising = [isinstance(run, TextBlock) and run.font.vertAlign in ("superscript", "subscript") for run in runs]
    if not (any(raising) and is_a_figure(str(runs))):
        return ""
    return "".join(raised(str(run)) if up else str(run) for run, up in zip(runs, raising, strict=True))


def _range(reference: bytes) -> Merged:
    left, top, right, bottom = (bound or 0 for bound in range_boundaries(reference.decode()))
    return Merged(top, left - 1, bottom, right - 1)


def _is_set(settings: bytes, element: str, attribute: str, name: str) -> bool:
    """An xsd:boolean of the workbook. openpyxl takes ` false ` for true, and an absent `fullCalcOnLoad` too."""
    found = fromstring(settings, forbid_dtd=True).find(f"{{*}}{element}")
    text = "false" if found is None else found.get(attribute, "false").strip().lower()
    if text not in _BOOLEANS:
        raise _damaged(name, phrase("{attribute} is neither true nor false", attribute=attribute))
    return _BOOLEANS[text]


@contextmanager
def _damage_refused(name: str) -> Iterator[None]:
    with damage_refused(partial(_damaged, name)), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        yield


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
    has_formulas, merged, has_raised_text, tail, run = False, set(), False, b"", 0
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
                has_raised_text = has_raised_text or b"superscript" in chunk or b"subscript" in chunk
                merged.update(_MERGED.findall(chunk))
                if len(merged) > limits.SHEET_ROWS:
                    raise _beyond(name, phrase("more than {limit} merged ranges", limit=limits.SHEET_ROWS))
    return _Part(has_formulas, merged, has_raised_text)


def _beyond(name: str, what: Phrase) -> InputError:
    return refusal(
        name,
        coded("damaged_workbook", "holds {what}, which no spreadsheet program writes", what=what),
        phrase("save it again as .xlsx"),
    )


def _rows(sheet: Any, formulas: Any, stale: bool, place: str, marked: dict[str, str]) -> Iterator[TableRow]:
    for each in filter(None, (sheet, formulas)):
        each.reset_dimensions()  # Some programs declare a range that is too small.
    written = formulas.iter_rows() if formulas else repeat(())
    for row, (cells, sources) in enumerate(zip(sheet.iter_rows(), written, strict=False), 1):
        if row > limits.SHEET_ROWS:
            raise _beyond(place, phrase("more than {limit} rows", limit=limits.SHEET_ROWS))
        texts = [(marked and cell.value and marked.get(cell.coordinate)) or _text(cell) for cell in cells]
        for index, source in enumerate(sources):
            cell = cells[index]
            unknown = (cell.value is None and cell.data_type == "n") or (stale and cell.value == 0)
            if source.data_type == "f" and unknown:
                texts[index] = uncalculated(str(source.value))
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            yield row, texts


def _text(cell: Any) -> str:
    value = cell.value
    if not isinstance(value, str):
        return "" if value is None else cell_of(value, cell.number_format)
    if cell.data_type == "e":
        return error_cell(value)
    # An escape stands for a UTF-16 unit, and so may be half a character.
    return unescape(value).encode("utf-16", "surrogatepass").decode("utf-16", "replace") if "_x" in value else value
