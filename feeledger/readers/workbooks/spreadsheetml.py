"""SpreadsheetML, the XML workbook of Excel 2003. Reports in it are often named .xls."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal, InvalidOperation
from functools import partial
from typing import IO
from xml.etree.ElementTree import Element

from feeledger.readers.context import ReadContext
from feeledger.readers.tables.sheet import cell_of, error_cell, raised, uncalculated
from feeledger.readers.text import limits
from feeledger.readers.workbooks.excel_cells import number_or_day
from feeledger.readers.workbooks.markup import count, elements, text_chunks
from feeledger.readers.workbooks.workbook import Workbook, read_gathered
from ledger.phrases import phrase
from ledger.posting.incoming import Incoming

_NAMED_FORMATS = {
    **dict.fromkeys(("General Number", "Yes/No", "True/False", "On/Off"), "General"),
    **dict.fromkeys(("General Date", "Long Date", "Medium Date", "Short Date"), "yyyy-mm-dd"),
    **dict.fromkeys(("Long Time", "Medium Time", "Short Time"), "hh:mm"),
    # `Currency` shows the sign of whichever machine opens the file.
    **dict.fromkeys(("Standard", "Fixed", "Currency"), "0.00"),
    "Euro Currency": "[$€]0.00",
    "Percent": "0.00%",
    "Scientific": "0.00E+00",
}
#: Excel dates a bare time on this day.
_NO_DAY = "1899-12-31"


def read_spreadsheetml(file: IO[bytes], name: str, encoding: str, context: ReadContext) -> Iterator[Incoming]:
    gather = partial(_gather, text_chunks(file, encoding))
    return read_gathered(gather, name, phrase("SpreadsheetML workbook"), context)


def _gather(chunks: Iterable[str], book: Workbook) -> None:
    patterns: dict[str, str] = {}
    table, from_1904 = None, False
    for element in elements(chunks, ("Style", "Row", "Visible"), book):
        match element.tag:
            case "Date1904":
                from_1904 = True
            case "Style":
                own = element.find("NumberFormat")
                inherited = patterns.get(element.get("Parent", "Default"), "General")
                pattern = inherited if own is None else own.get("Format", "General")
                book.keep_style(patterns, element.get("ID", ""), _NAMED_FORMATS.get(pattern, pattern))
            case "Worksheet":
                book.begin_sheet(element.get("Name", ""))
            case "Table":
                table = _Table(book, patterns, element.get("StyleID", "Default"), from_1904)
            case "Column" if table:
                table.add_column(element)
            case "Row" if table:
                table.add_row(element)
            case "Visible" if "Hidden" in (element.text or ""):
                book.hide_sheet()


class _Table:
    def __init__(self, book: Workbook, patterns: dict[str, str], style: str, from_1904: bool) -> None:
        self._book, self._patterns, self._style, self._from_1904 = book, patterns, style, from_1904
        self._styles: dict[int, str | None] = {}
        #: For a column, the last row in which a merged cell covers it.
        self._covered: dict[int, int] = {}
        self._row = self._column = 0

    def add_column(self, element: Element) -> None:
        first = count(element, "Index", self._column + 1) - 1
        self._column = first + 1 + count(element, "Span", 0)
        self._styles |= dict.fromkeys(range(first, min(self._column, limits.COLUMNS)), element.get("StyleID"))

    def add_row(self, element: Element) -> None:
        row, column = count(element, "Index", self._row + 1), 0
        cells: list[str] = []
        for cell in element.findall("Cell"):
            column = count(cell, "Index", column + 1) - 1
            style = cell.get("StyleID") or element.get("StyleID") or self._styles.get(column) or self._style
            text = self._text(cell, self._patterns.get(style, "General"))
            if text and self._covered.get(column, 0) >= row:
                raise self._book.damaged(phrase("row {row} has a value under a merged cell", row=row))
            self._book.put(cells, column, text)
            bottom, right = row + count(cell, "MergeDown", 0), column + count(cell, "MergeAcross", 0)
            self._book.merge(row, column, bottom, right)
            if bottom > row:
                self._covered |= dict.fromkeys(range(column, min(right + 1, limits.COLUMNS)), bottom)
            column = right + 1
        self._book.add_row(row, cells)
        self._row = row + count(element, "Span", 0)

    def _text(self, cell: Element, pattern: str) -> str:
        data = cell.find("Data")
        for mark in (each for each in cell.iter() if each.tag in ("Sup", "Sub")):
            for each in mark.iter():
                each.text = raised(each.text or "")
        text, kind = ("", None) if data is None else ("".join(data.itertext()), data.get("Type"))
        if not text.strip():
            return uncalculated(cell.attrib["Formula"]) if cell.get("Formula") and kind != "String" else ""
        try:
            match kind:
                case "Number":
                    return number_or_day(Decimal(text), pattern, self._from_1904)
                case "DateTime":
                    moment = datetime.fromisoformat(text.strip())
                    return cell_of(moment.time() if text.startswith(_NO_DAY) else moment, pattern)
                case "Boolean":
                    return cell_of(bool(int(text)))
                case "Error":
                    return error_cell(text)
        except (ValueError, InvalidOperation):
            pass  # It is not what its type says, so it is judged as text is.
        return text
