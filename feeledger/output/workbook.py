"""Rows as an XLSX workbook, with real numbers and dates. Text is only ever written as text."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import chain, islice
from typing import IO, Any

import xlsxwriter

from feeledger.output import Flat
from feeledger.output.text import cell
from projections.documents.cells import FIRST_DATE, write_text

_ROWS_A_SHEET = 1_048_575
_ROWS_MEASURED = 200
_DIGITS_KEPT = 15  # By a spreadsheet's binary float. A longer figure is written as text, and stays exact.


def write_workbook(stream: IO[bytes], columns: Sequence[str], rows: Iterable[Flat]) -> None:
    """Rows that overflow a sheet go on in the next."""
    with xlsxwriter.Workbook(stream, {"constant_memory": True, "remove_timezone": True}) as workbook:
        writer, rest = _Writer(workbook), iter(rows)
        first = list(islice(rest, _ROWS_MEASURED))
        widths = [min(60, 3 + max([len(c), *(len(cell(row.get(c))) * 8 // 7 for row in first)])) for c in columns]
        sheet = writer.sheet(columns, widths)
        for number, row in enumerate(chain(first, rest)):
            if number and not number % _ROWS_A_SHEET:
                sheet = writer.sheet(columns, widths)
            for index, column in enumerate(columns):
                writer.write(sheet, number % _ROWS_A_SHEET + 1, index, row.get(column))


class _Writer:
    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._header = workbook.add_format({"bold": True, "bottom": 1})
        self._formats: dict[str, Any] = {}

    def sheet(self, columns: Sequence[str], widths: Sequence[int]) -> Any:
        sheet = self._workbook.add_worksheet()
        sheet.freeze_panes(1, 0)
        for index, (column, width) in enumerate(zip(columns, widths, strict=True)):
            sheet.set_column(index, index, width)
            sheet.write_string(0, index, column, self._header)
        return sheet

    def write(self, sheet: Any, row: int, column: int, value: object) -> None:
        if isinstance(value, bool):
            sheet.write_boolean(row, column, value)
        elif isinstance(value, int):
            sheet.write_number(row, column, value)
        elif isinstance(value, Decimal) and len(cell(value).replace(".", "").strip("-0")) <= _DIGITS_KEPT:
            places = min(max(-int(value.as_tuple().exponent), 0), 30)
            sheet.write_number(row, column, value, self._format(f"#,##0.{'0' * places}".rstrip(".")))
        elif isinstance(value, datetime):
            sheet.write_datetime(row, column, value, self._format("yyyy-mm-dd hh:mm:ss"))
        elif isinstance(value, date) and value >= FIRST_DATE:
            sheet.write_datetime(row, column, value, self._format("yyyy-mm-dd"))
        elif text := cell(value):
            write_text(sheet, row, column, text, self._format("@"))

    def _format(self, pattern: str) -> Any:
        if pattern not in self._formats:
            self._formats[pattern] = self._workbook.add_format({"num_format": pattern})
        return self._formats[pattern]
