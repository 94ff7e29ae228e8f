"""Writing the cells of a workbook. Text is only ever written as text, and a formula only as a `Live`."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from textwrap import wrap
from typing import Any, NamedTuple, cast

from xlsxwriter.utility import quote_sheetname, xl_rowcol_to_cell

from ledger.errors import refusal
from ledger.phrases import coded, phrase

_CELL_LENGTH = 32_767
_ROWS_A_SHEET = 1_048_576
FIRST_DATE = date(1900, 3, 1)  # Excel counts a 29 February 1900 that never was.
_DATES = {"ru": "dd\\.mm\\.yyyy", "en": "[$-809]d mmm yyyy"}
_ROW_HEIGHT, _TALLEST_ROW = 15.0, 409.0
_LETTERS_A_WIDTH = 9.4  # Of one point's size, in a unit of a column's width.
_TEXT_MEASURED = 4000

Style = dict[str, object]

_BASE: Style = {"font_name": "Arial", "font_size": 10, "valign": "vcenter"}
_INDENTED: Style = {"align": "left", "indent": 1}
TITLE: Style = {"font_size": 15, "bold": True, "font_color": "#17365D"}
HEADER: Style = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#17365D", "text_wrap": True}
BAND: Style = {"bold": True, "bg_color": "#DCE6F1"}
BOLD: Style = {"bold": True}
TOTAL: Style = {"bold": True, "top": 1}
WRAPPED: Style = {"text_wrap": True}
MUTED: Style = {"font_color": "#595959", "font_size": 9, "text_wrap": True}
ALERT: Style = {"font_color": "#9C0006", "bg_color": "#FFC7CE"}
INPUT: Style = {"font_color": "#0000FF", "bg_color": "#FFF9DB"}
MONEY: Style = {"num_format": "#,##0.00"}


def write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    text = text if len(text) <= _CELL_LENGTH else text[: _CELL_LENGTH - 1] + "…"
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own rich-text markup, and write it out unescaped.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *filter(None, [style]))
    else:
        sheet.write_string(row, column, text, style)


class Live(NamedTuple):
    """A formula, and the figure that a viewer shows if it does not recalculate."""

    formula: str
    cached: Decimal | int


Content = Live | Decimal | int | date | str | None


class Column(NamedTuple):
    title: str
    width: int
    numeric: bool = False


class Sheet:
    def __init__(self, workbook: Any, name: str, lang: str) -> None:
        self.name = name
        self.worksheet = workbook.add_worksheet(name)
        self._workbook = workbook
        self._date = _INDENTED | {"num_format": _DATES[lang]}
        self._formats: dict[tuple[tuple[str, object], ...], Any] = {}
        self._widths: list[int] = []
        self._heights: dict[int, float] = {}
        self.worksheet.set_landscape()
        self.worksheet.set_paper(9)  # A4.
        self.worksheet.fit_to_pages(1, 0)
        self.worksheet.set_margins(0.5, 0.5, 0.6, 0.7)
        self.worksheet.set_footer("&L&8&A&R&8&P / &N")

    def lay_out(self, columns: Sequence[Column]) -> None:
        self._widths = [column.width for column in columns]
        for index, width in enumerate(self._widths):
            self.worksheet.set_column(index, index, width)

    def header(self, row: int, columns: Sequence[Column]) -> None:
        self._heights[row] = 2 * _ROW_HEIGHT
        for index, column in enumerate(columns):
            self.put(row, index, column.title, HEADER | ({"align": "right"} if column.numeric else {}))

    def table(self, columns: Sequence[Column]) -> None:
        """Make the whole sheet one table, whose first row stays in sight."""
        self.lay_out(columns)
        self.header(0, columns)
        self.worksheet.freeze_panes(1, 0)
        self.worksheet.repeat_rows(0)

    def put(self, row: int, column: int, content: Content, style: Style | None = None) -> None:
        if row >= _ROWS_A_SHEET:
            raise refusal(
                phrase("the workpaper"),
                coded("too_many_rows", "needs more rows than a sheet holds"),
                phrase("give a shorter range of dates"),
            )
        style = style or {}
        if isinstance(content, Live):
            self.worksheet.write_formula(row, column, f"={content.formula}", self._format(style), float(content.cached))
        elif isinstance(content, Decimal | int):
            self.worksheet.write_number(row, column, float(content), self._format(style))
        elif isinstance(content, date) and content >= FIRST_DATE:
            flush: Style = {} if column else {"indent": 0}
            self.worksheet.write_datetime(row, column, content, self._format(self._date | flush | style))
        elif content:
            self._text(row, column, str(content), style, self._widths[column])
        elif style:
            self.worksheet.write_blank(row, column, None, self._format(style))

    def paragraph(self, row: int, text: str, style: Style, first: int = 0) -> None:
        """Text from the column `first` across the rest of the sheet's width."""
        style = WRAPPED | style
        self.worksheet.merge_range(row, first, row, len(self._widths) - 1, "", self._format(style))
        self._text(row, first, text, style, sum(self._widths[first:]))

    def _text(self, row: int, column: int, text: str, style: Style, width: int) -> None:
        # The text format keeps a cell from turning into a formula when someone edits it.
        guard: Style = {"num_format": "@"} if text.startswith(("=", "+", "-", "@")) else {}
        indent: Style = _INDENTED if column and "align" not in style else {}
        write_text(self.worksheet, row, column, text, self._format(style | guard | indent))
        if style.get("text_wrap"):
            # Viewers differ on whether they fit a row to its text, and none fits a merged one.
            size = cast(int, (_BASE | style)["font_size"])
            lines = len(wrap(text[:_TEXT_MEASURED], int((width - 1) * _LETTERS_A_WIDTH / size)))
            self._heights[row] = max(self._heights.get(row, _ROW_HEIGHT), lines * size * 1.25 + 3)
            self.worksheet.set_row(row, min(self._heights[row], _TALLEST_ROW))

    def alert_unless_zero(self, *corners: int) -> None:
        rule = {"type": "cell", "criteria": "!=", "value": 0, "format": self._workbook.add_format(ALERT)}
        self.worksheet.conditional_format(*corners, rule)

    def _format(self, style: Style) -> Any:
        key = tuple(style.items())
        if key not in self._formats:
            self._formats[key] = self._workbook.add_format(_BASE | style)
        return self._formats[key]


class Cell(NamedTuple):
    sheet: Sheet
    row: int
    column: int

    def seen_from(self, sheet: Sheet) -> str:
        """How a formula on that sheet refers to it."""
        own = str(xl_rowcol_to_cell(self.row, self.column))
        return own if sheet is self.sheet else f"{quote_sheetname(self.sheet.name)}!{own}"

    def down_to(self, row: int, sheet: Sheet) -> str:
        return f"{self.seen_from(sheet)}:{xl_rowcol_to_cell(row, self.column)}"

    def put(self, content: Content, style: Style | None = None) -> None:
        self.sheet.put(self.row, self.column, content, style)
