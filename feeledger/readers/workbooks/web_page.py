"""A web page as one sheet: each row of a table is a row, and so is each heading or paragraph between tables."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from html.parser import HTMLParser
from typing import IO

from feeledger.readers.context import ReadContext
from feeledger.readers.tables.sheet import raised
from feeledger.readers.text import limits
from feeledger.readers.workbooks.markup import text_chunks
from feeledger.readers.workbooks.page_cells import page_cell
from feeledger.readers.workbooks.workbook import Workbook, read_gathered
from ledger.errors import refusal
from ledger.phrases import coded, phrase
from ledger.places import place_in_words
from ledger.posting.incoming import Incoming

#: LibreOffice saves a note on a cell as a `comment`.
_UNSEEN = frozenset(("script", "comment", "style", "title", "xml", "select", "textarea", "template", "noscript", "svg"))
#: Text that is struck out is set apart too, or it would run into the figure that replaces it.
_BLOCKS = re.compile(
    "p|div|br|hr|h[1-6]|li|[uod]l|d[dt]|pre|center|caption|section|article|header|footer|form|blockquote|address"
    "|figure|figcaption|fieldset|legend|details|summary|main|nav|aside|s|del|strike"
).fullmatch
_INLINE = frozenset(("span", "div", "p", "font", "a", "b", "i", "small", "sup"))
_HIDDEN = re.compile(r"display\s*:\s*none|visibility\s*:\s*hidden", re.I).search
_AS_TYPED = re.compile(r"white-space\s*:\s*(?:pre|break-spaces)", re.I).search
_CLASS = re.compile(r"\s*\w*\.([\w-]+)\s*").fullmatch
_SPAN = re.compile(r"\s*([0-9]{1,9})").match


def read_page(file: IO[bytes], name: str, encoding: str, context: ReadContext) -> Iterator[Incoming]:
    form = phrase("web page in {encoding}", encoding=encoding.removesuffix("-sig"))
    return read_gathered(partial(_gather, text_chunks(file, encoding), context), name, form, context)


def _gather(chunks: Iterable[str], context: ReadContext, book: Workbook) -> None:
    book.begin_sheet("")
    page = _Page(book)
    for chunk in chunks:
        page.feed(chunk)
        if len(page.rawdata) > limits.LINE:
            raise book.too_long()
    page.feed("<br>")  # It brings out the last text. `close` would take a broken tag for text too.
    if page.tables or page.unseen:
        raise book.damaged(phrase("its end is missing"))
    if not page.has_table:
        cause = coded("unsupported_format", "is a web page with no table")
        raise refusal(book.name, cause, phrase("download the data again, or open it and save it as .xlsx"))
    if page.is_open:
        line = coded(
            "page_unfinished",
            "{place}: the page has no closing tag, so it may be cut short",
            place=place_in_words(book.name),
        )
        context.notices.add(line)


def _side_by_side(texts: Iterable[str]) -> str:
    """Two cells' digits must not pass for one figure."""
    return re.sub(r"(?<=[0-9])\s*\0\s*(?=[0-9])", "\n", "\0".join(texts)).replace("\0", " ")


@dataclass
class _Cell:
    left: int
    right: int
    #: How many more rows of its table it covers.
    below: int
    #: The number behind its text, where a spreadsheet program saved one.
    stored: str | None
    parts: list[str] = field(default_factory=list)
    top: int = 0
    bottom: int = 0


@dataclass
class _Table:
    #: The cells of the row in hand, and the one of them that is open.
    row: list[_Cell] | None = None
    cell: _Cell | None = None
    #: The cells of earlier rows that reach down into it, by each of their columns.
    above: dict[int, _Cell] = field(default_factory=dict)
    #: An inner table's first row waits here, for it may be no more than the layout of one outer cell.
    first: list[_Cell] | None = None
    has_own_rows: bool = False


class _Page(HTMLParser):
    def __init__(self, book: Workbook) -> None:
        super().__init__()
        self._book = book
        self.tables: list[_Table] = []
        self.has_table = self.is_open = self._by_excel = False
        #: The tag whose content nobody sees, once for each level of it that is open.
        self.unseen: list[str] = []
        self._hidden_classes: dict[str, bool] = {}
        self._paragraph: list[str] = []
        self._hidden_text: list[str] = []
        self._raised = self._as_typed = False
        self._number = self._held = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes, table = dict(attrs), self.tables[-1] if self.tables else None
        if tag in ("table", "tr", "td", "th"):
            self._leave_inline(shown=tag == "table")
        self._as_typed |= tag == "pre" or bool(_AS_TYPED(attributes.get("style") or ""))
        if self.unseen:
            self.unseen += [tag] if tag == self.unseen[0] else []
        elif tag in _UNSEEN or (tag in _INLINE and table and table.cell and self._is_hidden(attributes)):
            self.unseen, self._hidden_text = [tag], []
        elif tag == "table":
            self._begin_table()
        elif table and tag in ("tr", "thead", "tbody", "tfoot"):
            self._end_row(table, last=tag != "tr")
            table.row = [] if tag == "tr" else None
        elif table and tag in ("td", "th"):
            self._begin_cell(table, attributes)
        elif tag in ("html", "body"):
            self.is_open = True
            self._by_excel |= "xmlns:x" in attributes
        elif tag in ("sup", "sub"):
            self._raised = True
        elif _BLOCKS(tag):
            self._break_line()
        if max(len(self.tables), len(self.unseen)) > limits.MARKUP_NESTING:
            raise self._book.too_deep()

    def handle_startendtag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.handle_starttag(tag, attrs)
        if tag not in ("table", "tr", "td", "th"):  # A browser takes these as opened.
            self.handle_endtag(tag)

    def handle_endtag(self, tag: str) -> None:
        table = self.tables[-1] if self.tables else None
        if tag in ("table", "tr", "td", "th"):
            self._leave_inline()
        if self.unseen:
            del self.unseen[: tag == self.unseen[0]]
        elif tag in ("html", "body"):
            self.is_open = False
            while self.tables:
                self._end_table()
        elif table and tag == "table":
            self._end_table()
        elif table and tag in ("tr", "thead", "tbody", "tfoot"):
            self._end_row(table, last=tag != "tr")
        elif table and tag in ("td", "th"):
            table.cell = None
        elif tag in ("sup", "sub"):
            self._raised = False
        elif _BLOCKS(tag):
            self._break_line()

    def handle_data(self, data: str) -> None:
        if self.unseen == ["style"]:
            self._learn(data)
        elif self.unseen and self.unseen[0] in _INLINE:
            self._hold(self._hidden_text, data)
        elif not self.unseen:
            text = raised(data) if self._raised else data
            text = text.replace("\t", "  ").replace(" ", "\xa0") if self._as_typed else re.sub(r"[ \t-\r]+", " ", text)
            cell = self.tables[-1].cell if self.tables else None
            self._hold(cell.parts if cell else self._paragraph, text)

    def _learn(self, style_sheet: str) -> None:
        for rule in style_sheet.split("}"):
            selectors, _, declarations = rule.partition("{")
            for found in map(_CLASS, selectors.split(",")) if _HIDDEN(declarations) else ():
                if found:
                    self._book.keep_style(self._hidden_classes, found[1], True)

    def _is_hidden(self, attributes: dict[str, str | None]) -> bool:
        """Such as a key to sort by. Excel, though, hides the part of a text that its column is too narrow for."""
        by_class = any(each in self._hidden_classes for each in (attributes.get("class") or "").split())
        return not self._by_excel and bool(by_class or "hidden" in attributes or _HIDDEN(attributes.get("style") or ""))

    def _leave_inline(self, shown: bool = False) -> None:
        """A cell ends what was left open in it. A hidden table is read with its heading, as hidden rows are."""
        self._raised = self._as_typed = False
        if self.unseen and self.unseen[0] in _INLINE:
            self.unseen = []
            if shown:
                self.handle_data(" ".join(self._hidden_text))

    def _hold(self, parts: list[str], text: str) -> None:
        if parts or text.strip():
            parts.append(text)
            self._held += len(text)
            if self._held > limits.LINE:
                raise self._book.too_long()

    def _break_line(self) -> None:
        if self.tables and (cell := self.tables[-1].cell):
            self._hold(cell.parts, "\n")
        elif self._paragraph:
            parts, self._paragraph = self._paragraph, []
            self._make_way()
            self._write([_Cell(0, 0, 0, None, parts)])

    def _begin_table(self) -> None:
        if self.tables and not self.tables[-1].cell:
            self._end_table()  # As in a browser, since only a cell can hold a table.
        self._break_line()
        self.tables.append(_Table(has_own_rows=not self.tables))
        self.has_table = True

    def _end_table(self) -> None:
        table = self.tables[-1]
        self._end_row(table, last=True)
        if table.first and (cell := (outer := self.tables[-2]).cell):
            filled = [each for each in table.first if each.parts]
            if len(filled) == 1 or any(each.parts for each in outer.row or () if each is not cell):
                cell.parts.append(_side_by_side("".join(each.parts) for each in filled))
            else:
                self._make_way()
        self.tables.pop()
        self._number += table.has_own_rows  # An empty row parts it from what follows.

    def _begin_cell(self, table: _Table, attributes: dict[str, str | None]) -> None:
        table.row = table.row or []
        left = table.row[-1].right + 1 if table.row else 0
        while left in table.above:
            left += 1
        across, down = (_SPAN(attributes.get(each) or "") for each in ("colspan", "rowspan"))
        if left >= limits.COLUMNS:
            raise self._book.past(phrase("more than {limit} columns", limit=limits.COLUMNS))
        right = min(left + (max(int(across[1]), 1) if across else 1), limits.COLUMNS) - 1
        below = (int(down[1]) or limits.SHEET_ROWS) - 1 if down else 0
        table.cell = _Cell(left, right, below, (attributes.get("x:num") or attributes.get("sdval") or "")[:50])
        table.row.append(table.cell)

    def _end_row(self, table: _Table, last: bool) -> None:
        row, table.row, table.cell = table.row, None, None
        self._break_line()
        if row is not None:
            if not table.has_own_rows and any(cell.parts for cell in row):
                if table.first or any(cell.below for cell in row):
                    self._make_way()
                else:
                    table.first = row
            if table.has_own_rows:
                self._write(row)
            self._book.count_cells(len(table.above))
            for cell in {id(cell): cell for cell in table.above.values()}.values():
                cell.below, cell.bottom = cell.below - 1, self._number
            table.above |= {left: cell for cell in row if cell.below for left in range(cell.left, cell.right + 1)}
        self._end_spans(table, last)

    def _end_spans(self, table: _Table, all_of_them: bool) -> None:
        for left, cell in list(table.above.items()):
            if all_of_them or not cell.below:
                del table.above[left]
                if left == cell.left and cell.top:
                    self._book.merge(cell.top, left, cell.bottom, cell.right)

    def _make_way(self) -> None:
        """An inner table has rows of its own, so what the tables around it hold so far goes before them."""
        for index, table in enumerate(self.tables):
            if table.first:
                self._write(table.first)
            table.first, table.has_own_rows = None, True
            if index < len(self.tables) - 1:
                # Such a table only lays the page out, and its merged cells must not cover the inner rows.
                for cell in table.above.values():
                    cell.top = 0
                filled = [replace(cell, below=0) for cell in table.row or () if cell.parts]
                if len(filled) == 1:
                    for line in filter(str.strip, "".join(filled[0].parts).split("\n")):
                        self._write([_Cell(0, 0, 0, None, [line])])
                elif filled:
                    self._write(filled)
                for cell in table.row or ():
                    cell.parts = []

    def _write(self, row: list[_Cell]) -> None:
        self._number += 1
        self._held = 0
        cells: list[str] = []
        for cell in row:
            if text := page_cell("".join(cell.parts), cell.stored):
                self._book.put(cells, cell.left, text)
                cell.top = cell.bottom = self._number
                if not cell.below:
                    self._book.merge(cell.top, cell.left, cell.top, cell.right)
            cell.parts = []
        self._book.add_row(self._number, cells)
