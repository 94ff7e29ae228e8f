"""XLSX: what the user saw is what is posted."""

import io
import zipfile
from datetime import date, datetime

import openpyxl
import pytest

from feeledger.readers.text import limits
from tests.feeledger.readers.files import column, read, read_fully, workbook

HEAD = ["Дата", "Счёт", "Операция", "Сумма"]
DAY = date(2025, 2, 3)


def deposits(*amounts):
    return [HEAD, *([DAY, "A", "Ввод", amount] for amount in amounts)]


def repacked(content, member, change):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if member in name else old.read(name))
    return stream.getvalue()


def test_binary_floats_become_the_decimals_that_were_seen():
    cells = (0.1 + 0.2, 1_000_000.1 - 1_000_000, 1.125, (100 / 3, "#,##0.00"), (1234.56, "#,##0"), "1 000,5")
    events, warnings = read_fully(workbook(deposits(*cells)))
    assert [event["amount"] for event in events] == ["0.3", "0.1", "1.125", "33.33", "1234.56", "1000.5"]
    assert "as the sheet shows them (1 in all)" in warnings


def test_a_rate_keeps_the_digits_that_its_format_hides():
    rows = [["nominal", "data", "curs", "cdx"], [10, DAY, (125.4321, "0.00"), "Китайских юаней"]]
    assert read(workbook(rows)) == [{"type": "fx_rate", "date": "2025-02-03", "currency": "CNY", "rate": "12.54321"}]


def test_a_currency_in_the_format_counts():
    cells = ((5, "[$$-409]#,##0.00"), (5, '#,##0.00 "€"'), (5, "#,##0.00\\ _₽"), (5, "#,##0.00 [$₽-419]"))
    assert column("currency", workbook(deposits(*cells))) == ["USD", "EUR", None, None]


def test_codes_keep_their_leading_zeros():
    rows = [HEAD, *([DAY, code, "Ввод", 1] for code in ("007", (7, "000"), 7))]
    assert column("account", workbook(rows)) == ["007", "007", "7"]


def test_dates_of_every_kind():
    days = (DAY, (datetime(2025, 2, 3, 23, 59), "dd.mm.yy hh:mm"), 45691, "03.02.2025", 20250203)
    for day in days:
        assert column("date", workbook([["Отчёт"], [], HEAD, [day, "A", "Ввод", 1]])) == ["2025-02-03"]


def test_a_total_of_hidden_decimals_agrees_with_its_rows():
    third = (100 / 3, "0.00")
    assert len(read(workbook([*deposits(third, third, third), ["Итого", None, None, (100, "0.00")]]))) == 3


def test_a_cell_merged_downwards_is_in_each_of_its_rows():
    rows = [[*HEAD, "Валюта"], *deposits(1, 2, 3)[1:]]
    content = workbook(rows, change=lambda _, sheet: sheet.merge_range("E2:E3", "USD"))
    assert column("currency", content) == ["USD", "USD", None]


def test_every_visible_table_is_read_and_other_sheets_are_named():
    content = workbook(
        deposits(1), [["Примечание"], ["Суммы в рублях"]], deposits(2), deposits(3), change=lambda _, last: last.hide()
    )
    events, warnings = read_fully(content)
    assert [event["amount"] for event in events] == ["1", "2"]
    assert "sheet Sheet2: has no header" in warnings
    assert 'hidden sheet "Sheet4"' in warnings
    assert column("amount", content, sheet="sheet4") == ["3"]


def test_a_formula_gives_its_stored_value_and_one_without_is_refused(refused):
    def with_formula(value):
        rows = [[*HEAD, "Долг"], [DAY, "A", "Оценка", 9]]
        return workbook(rows, change=lambda _, sheet: sheet.write_formula("E2", "=1+1", None, value))

    assert column("debt", with_formula(2)) == ["2"]
    assert "never calculated" in refused(with_formula(0))
    stream = io.BytesIO()
    openpyxl.load_workbook(io.BytesIO(with_formula(2))).save(stream)
    assert 'Долг: "=1+1" is a formula that was never calculated' in refused(stream.getvalue())


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ([DAY, 40701810000000000001, "Ввод", 1], "holds only 15 digits"),
        ([DAY, "A", "Ввод", (0.05, "0%")], "percentage"),
        ([DAY, "A", "Ввод", 1e300], "out of range"),
        ([DAY, "A", "Ввод", DAY], "is not a number"),
        ([date(9999, 12, 31), "A", "Ввод", 1], "outside the years"),
    ],
)
def test_cells_refused(refused, row, words):
    assert words in refused(workbook([HEAD, row]))


def test_an_error_cell_is_refused(refused):
    content = workbook(deposits(1), change=lambda _, sheet: sheet.write_formula("B2", "=NA()", None, "#N/A"))
    assert 'Счёт: "#N/A" is a spreadsheet\'s error' in refused(content)


def test_a_declared_range_that_is_too_small_loses_no_row():
    content = repacked(workbook(deposits(1, 2)), "sheet1.xml", lambda xml: xml.replace(b"A1:D3", b"A1:A1"))
    assert column("amount", content) == ["1", "2"]


def test_damaged_and_oversized_workbooks(refused, monkeypatch):
    content = workbook(deposits(1))
    entity = b'<!DOCTYPE x [<!ENTITY a "b">]><sst'
    assert "entities" in refused(repacked(content, "sharedStrings", lambda xml: xml.replace(b"<sst", entity)))
    assert "damaged" in refused(content[: len(content) // 2])
    assert "damaged" in refused(repacked(content, "sheet1.xml", lambda xml: xml[:-40]))
    assert "a text of more" in refused(repacked(content, "sheet1.xml", lambda xml: xml + b" " * 2 * limits.LINE))
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    assert "unpacks to more" in refused(content)
