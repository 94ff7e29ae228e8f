"""Excel's binary workbooks. olefile takes the records out of the compound file, and xlrd reads them."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import IO, Any

import xlrd
from olefile import OleFileIO
from xlrd.book import unpack_SST_table

from feeledger.readers.context import ReadContext
from feeledger.readers.kinds import refuse_by_parts
from feeledger.readers.sources import Metered, size_of
from feeledger.readers.tables.sheet import cell_of, error_cell, raised, uncalculated
from feeledger.readers.text import limits
from feeledger.readers.workbooks.excel_cells import number_or_day
from feeledger.readers.workbooks.workbook import Workbook, read_gathered
from ledger.errors import refusal
from ledger.phrases import coded, phrase
from ledger.posting.incoming import Incoming

# The types of records, by their names in Microsoft's [MS-XLS].
_FORMULA, _EOF, _FILE_PASS, _CONTINUE, _CODE_PAGE, _BOUND_SHEET = 0x06, 0x0A, 0x2F, 0x3C, 0x42, 0x85
_SST, _RECALC_ID, _BOF = 0xFC, 0x1C1, 0x809
_ONE_CELL = {0x01, 0x02, 0x03, 0x04, 0x05, _FORMULA, 0xD6, 0xFD, 0x201, 0x203, 0x204, 0x205, 0x206, 0x27E, 0x406}
_LONGEST_FIGURE = 200
_MANY_CELLS = {0xBD, 0xBE}
#: A formula's result of 0, and of an empty text.
_NO_RESULTS = (bytes(8), b"\3\0\0\0\0\0\xff\xff")


@dataclass
class _Survey:
    """What a walk over the records shows, and xlrd does not."""

    has_code_page: bool = False
    #: Excel and LibreOffice say so. A program that cannot calculate stores nothing, or 0, for every formula.
    calculated: bool = False
    #: Where each worksheet's records start.
    starts: list[int] = field(default_factory=list)
    #: The formulas with such a result, as the start of their sheet, their row and their column.
    doubtful: set[tuple[int, int, int]] = field(default_factory=set)


class _Onward(bytes):
    """A record that is read only forwards. A damaged length would send xlrd round the same texts without end."""

    reached = 0

    def __getitem__(self, key: Any) -> Any:
        if type(key) is slice:
            if key.start < self.reached:
                raise ValueError("SST")
            self.reached = key.stop
        return super().__getitem__(key)


class _Unheard:
    """Takes xlrd's remarks, which would go to standard output."""

    def write(self, _: str) -> None:
        pass


def read_xls(file: IO[bytes], name: str, context: ReadContext) -> Iterator[Incoming]:
    if size_of(file) > limits.XLS_BYTES:
        cause = coded("too_large", "is larger than {limit} MiB", limit=limits.XLS_BYTES // limits.MEBIBYTE)
        raise refusal(name, cause, phrase("open it in a spreadsheet program, and save it as .xlsx"))
    return read_gathered(partial(_gather, file, context.options.encoding), name, phrase("XLS workbook"), context)


def _gather(file: IO[bytes], encoding: str | None, book: Workbook) -> None:
    records = _records(file, book)
    survey = _survey(records, book)
    with xlrd.open_workbook(
        file_contents=records,
        logfile=_Unheard(),
        encoding_override=encoding or (None if survey.has_code_page else "cp1251"),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
    ) as source:
        formats = {key: each.format_str for key, each in source.format_map.items()}
        patterns = [formats.get(style.format_key) or "General" for style in source.xf_list]
        for index in range(source.nsheets):
            sheet = source.sheet_by_index(index)
            start = survey.starts[index] if survey.starts and not survey.calculated else None
            book.begin_sheet(sheet.name, hidden=bool(sheet.visibility))
            for top, below, left, beyond in sheet.merged_cells:
                book.merge(top + 1, left, below, min(beyond, sheet.utter_max_cols) - 1)
            for row in range(sheet.nrows):
                cells: list[str] = []
                for column, kind in enumerate(sheet.row_types(row)):
                    if kind in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                        continue
                    if (start, row, column) in survey.doubtful:
                        book.put(cells, column, uncalculated("="))
                    else:
                        book.put(cells, column, _cell(sheet, row, column, patterns))
                book.add_row(row + 1, cells)
            source.unload_sheet(index)


def _records(file: IO[bytes], book: Workbook) -> bytes:
    """xlrd's own way into a compound file refuses some that Excel opens, and follows a loop of sectors for ever."""
    if file.read(1) == b"\x09":
        file.seek(0)
        return file.read()
    looped = book.damaged(phrase("its parts run in a circle"))
    with OleFileIO(Metered(file, 2 * size_of(file) + limits.MEBIBYTE, looped)) as compound:
        streams = {path[0] for path in compound.listdir()}
        refuse_by_parts(streams, book.name)
        stream = "Workbook" if compound.exists("Workbook") else "Book"
        records: bytes = compound.openstream(stream).read()
        if len(records) < compound.get_size(stream):
            raise book.damaged(phrase("its end is missing"))
        return records


def _survey(records: bytes, book: Workbook) -> _Survey:
    """It also refuses what xlrd would fill the memory with."""
    survey, position, start, depth, cells = _Survey(), 0, 0, 0, 0
    widths: dict[int, int] = {}
    texts: list[bytes] = []
    while position + 4 <= len(records):
        kind, length = struct.unpack_from("<HH", records, position)
        data = records[position + 4 : position + 4 + length]
        if texts and kind != _CONTINUE:
            unpack_SST_table(texts, int.from_bytes(bytes(texts[0])[4:8], "little"))
            texts = []
        if kind in _ONE_CELL or kind in _MANY_CELLS:
            row, column = struct.unpack_from("<HH", data)
            width = 1 + (column if kind in _ONE_CELL else int.from_bytes(data[-2:], "little"))
            if (more := width - widths.get(row, 0)) > 0:
                widths[row], cells = width, cells + more
            if cells > limits.CELLS:
                raise book.too_many_cells()
            if kind == _FORMULA and not survey.calculated and data[6:14] in _NO_RESULTS:
                survey.doubtful.add((start, row, column))
        elif kind == _SST or texts:
            texts.append(_Onward(data))
        elif kind == _BOF:
            start, widths, depth = (start, widths, depth + 1) if depth else (position, {}, 1)
        elif kind == _EOF:
            depth = max(depth - 1, 0)
        elif kind == _BOUND_SHEET and not data[5]:
            survey.starts.append(int.from_bytes(data[:4], "little"))
        elif kind == _FILE_PASS:
            raise book.locked()
        survey.has_code_page |= kind == _CODE_PAGE
        survey.calculated |= kind == _RECALC_ID
        position += 4 + length
    if len(set(survey.starts)) < len(survey.starts):
        raise book.damaged(phrase("its parts run in a circle"))
    return survey


def _cell(sheet: Any, row: int, column: int, patterns: list[str]) -> str:
    value = sheet.cell_value(row, column)
    match sheet.cell_type(row, column):
        case xlrd.XL_CELL_TEXT:
            runs = sheet.rich_text_runlist_map.get((row, column), ())
            for (start, font), (end, _) in pairwise((*runs, (len(value), 0))) if len(value) < _LONGEST_FIGURE else ():
                if sheet.book.font_list[font].escapement:
                    value = value[:start] + raised(value[start:end]) + value[max(start, end) :]
            return str(value)
        case xlrd.XL_CELL_BOOLEAN:
            return cell_of(bool(value))
        case xlrd.XL_CELL_ERROR:
            return error_cell(xlrd.error_text_from_code.get(value, "#N/A"))
    return number_or_day(value, patterns[sheet.cell_xf_index(row, column)], bool(sheet.book.datemode))
