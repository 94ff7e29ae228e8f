"""OpenDocument spreadsheets, packed (.ods) or flat (.fods)."""

import re
from collections.abc import Container, Iterable, Iterator
from datetime import datetime
from functools import lru_cache, partial
from typing import IO
from xml.etree.ElementTree import Element

from feeledger.readers.archives import Allowance, chunks_of, opened_zip
from feeledger.readers.context import ReadContext
from feeledger.readers.sources import size_of
from feeledger.readers.tables.sheet import cell_of, error_cell, raised, uncalculated
from feeledger.readers.text import limits
from feeledger.readers.workbooks.markup import count, elements, text_chunks
from feeledger.readers.workbooks.ods_styles import STYLE_TAGS, Styles
from feeledger.readers.workbooks.workbook import Workbook, number_cell, read_gathered
from ledger.errors import refusal
from ledger.phrases import coded, phrase
from ledger.posting.incoming import Incoming

_FORM = phrase("OpenDocument workbook")
#: The last three may hold rows that are no part of any sheet.
_WHOLE = frozenset((*STYLE_TAGS, "table-row", "dde-link", "tracked-changes", "shapes"))
_ERROR = re.compile(r"#[\w/]+[!?]|#N/A|#Н/Д|(?:Err|Ошибка):[0-9]+").fullmatch


def read_ods(file: IO[bytes], name: str, context: ReadContext) -> Iterator[Incoming]:
    return read_gathered(partial(_gather_packed, file), name, _FORM, context)


def read_flat_ods(file: IO[bytes], name: str, encoding: str, context: ReadContext) -> Iterator[Incoming]:
    return read_gathered(lambda book: _gather(text_chunks(file, encoding), Styles(book), book), name, _FORM, context)


def _gather_packed(file: IO[bytes], book: Workbook) -> None:
    allowance, styles = Allowance(book.name, size_of(file)), Styles(book)
    with opened_zip(file, book.name) as archive:
        parts = {member.filename: member for member in archive.infolist()}
        allowance.take(sum(member.file_size for member in parts.values()))
        manifest = parts.get("META-INF/manifest.xml")
        if manifest and any(b"encryption-data" in chunk for chunk in chunks_of(archive, manifest, book.name)):
            raise book.locked()
        if "styles.xml" in parts:
            for element in elements(chunks_of(archive, parts["styles.xml"], book.name), STYLE_TAGS, book):
                if element.tag in STYLE_TAGS:
                    styles.add(element)
        _gather(chunks_of(archive, parts["content.xml"], book.name), styles, book)


def _gather(chunks: Iterable[bytes | str], styles: Styles, book: Workbook) -> None:
    table, in_body = None, False
    for element in elements(chunks, _WHOLE, book):
        match element.tag:
            case tag if tag in STYLE_TAGS:
                styles.add(element)
            case "spreadsheet":
                in_body = True
            case "table" if in_body:
                book.begin_sheet(element.get("name", ""), element.get("style-name") in styles.hidden)
                table = _Table(book, styles)
            case "table-column" if table:
                table.add_column(element)
            case "table-row" if table:
                table.add_row(element)
    if not in_body:
        cause = coded("unsupported_format", "is {kind}", kind=phrase("an OpenDocument text, drawing or presentation"))
        raise refusal(book.name, cause, phrase("export the data as CSV or XLSX"))


class _Table:
    def __init__(self, book: Workbook, styles: Styles) -> None:
        self._book, self._pattern = book, lru_cache(maxsize=256)(styles.pattern)
        self._raised = styles.raised
        self._styles: list[str] = []
        self._row = 1

    def add_column(self, element: Element) -> None:
        times = min(count(element, "number-columns-repeated"), limits.COLUMNS - len(self._styles))
        self._styles += [element.get("default-cell-style-name", "Default")] * times

    def add_row(self, element: Element) -> None:
        book, row, column, rows = self._book, self._row, 0, count(element, "number-rows-repeated")
        cells: list[str] = []
        for cell in element:
            times = count(cell, "number-columns-repeated") if cell.tag.endswith("table-cell") else 0
            if cell.tag == "table-cell" and (len(cell) or cell.keys() not in ([], ["style-name"])):
                style = cell.get("style-name") or element.get("default-cell-style-name")
                self._add(cells, cell, style, range(column, column + times))
                down, across = count(cell, "number-rows-spanned"), count(cell, "number-columns-spanned")
                for top in range(row, row + rows) if down * across > 1 and len(cells) > column else ():
                    book.merge(top, column, top + down - 1, column + across - 1)
            column += times
        book.add_row(row, cells, rows)
        self._row += rows

    def _add(self, cells: list[str], cell: Element, style: str | None, columns: range) -> None:
        """Equal cells are written once, though their columns may give each a format of its own."""
        shown = self._shown(cell)
        if style or cell.get("value-type", "string") == "string":
            self._book.put(
                cells, columns.start, _cell(cell, shown, self._pattern(style or "")), columns.stop - columns.start
            )
            return
        for column in columns:
            pattern = self._pattern(self._styles[column] if column < len(self._styles) else "Default")
            if not (text := _cell(cell, shown, pattern)):
                return
            self._book.put(cells, column, text)

    def _shown(self, cell: Element) -> str:
        if sum(count(each, "c") for each in cell.iter("s")) > limits.LINE:
            raise self._book.too_long()
        return "\n".join(_text(line, self._raised) for line in cell if line.tag in ("p", "h"))


def _text(element: Element, raising: Container[str]) -> str:
    match element.tag:
        case "s":
            return " " * count(element, "c")
        case "tab":
            return "\t"
        case "line-break":
            return "\n"
        case "annotation":
            return ""
    text = (element.text or "") + "".join(_text(each, raising) + (each.tail or "") for each in element)
    return raised(text) if element.get("style-name", "") in raising else text


def _cell(cell: Element, shown: str, pattern: str) -> str:
    kind, formula = cell.get("value-type"), cell.get("formula")
    if "error" in (kind, cell.get("calc:value-type")) or (formula and _ERROR(shown)):
        return error_cell(shown or "#N/A")
    match kind:
        case "float" | "percentage" | "currency" if value := cell.get("value"):
            if kind == "percentage" and "%" not in pattern:
                pattern = "0.00%"
            if kind == "currency" and "[$" not in pattern and (currency := cell.get("currency")):
                pattern = f"{pattern.partition(';')[0]} [${currency}]"
            return number_cell(value, pattern)
        case "date" if value := cell.get("date-value"):
            try:
                return cell_of(datetime.fromisoformat(value), pattern)
            except ValueError:
                return value
        case "boolean":
            return cell_of(cell.get("boolean-value") in ("true", "1"))
        case "string":
            return cell.get("string-value") or shown
    return uncalculated(formula) if formula and not shown and (kind or cell.find("p") is None) else shown
