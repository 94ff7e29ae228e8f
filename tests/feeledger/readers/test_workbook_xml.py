"""A workbook means the same however its XML is spelled."""

import io
import re
import zipfile
from datetime import date

import pytest

from feeledger import InputError
from tests.feeledger.readers.files import column, workbook

ROWS = [["type", "date", "account", "amount"], ["valuation", date(2025, 2, 1), "A", 5]]
TRUE, FALSE = ('"1"', '"true"', "'true'", ' " true "', '"&#49;"'), ('"0"', '"false"', "' false '", '" 0"')


def respelled(content, old, new, encoding="utf-8"):
    result, count = io.BytesIO(), 0
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(result, "w") as target:
        for name in source.namelist():
            text, found = re.subn(old, new, source.read(name).decode())
            count += found
            target.writestr(name, text.replace("UTF-8", encoding).encode(encoding) if found else text)
    assert count
    return result.getvalue()


def with_a_zero_formula():
    return workbook(ROWS, change=lambda _, sheet: sheet.write_formula(1, 3, "=2+3"))


@pytest.mark.parametrize("spelling", TRUE)
def test_formulas_that_await_a_calculation_are_refused(spelling):
    with pytest.raises(InputError, match="never calculated"):
        column("amount", respelled(with_a_zero_formula(), 'fullCalcOnLoad="1"', f"fullCalcOnLoad={spelling}"))


@pytest.mark.parametrize("attribute", ["", *(f"fullCalcOnLoad={spelling}" for spelling in FALSE)])
def test_a_calculated_zero_is_read(attribute):
    assert column("amount", respelled(with_a_zero_formula(), 'fullCalcOnLoad="1"', attribute)) == ["0"]


@pytest.mark.parametrize(("tag", "encoding"), [("<f\n>", "utf-8"), ("<f>", "utf-16")])
def test_a_formula_is_found_in_any_spelling(tag, encoding):
    with pytest.raises(InputError, match="never calculated"):
        column("amount", respelled(with_a_zero_formula(), "<f>", tag, encoding))


@pytest.mark.parametrize("spelling", TRUE + FALSE)
def test_dates_count_from_1904_only_where_the_workbook_says_so(spelling):
    content = respelled(workbook(ROWS), "<workbookPr ", f"<workbookPr date1904={spelling} ")
    assert column("date", content) == ["2029-02-02" if spelling in TRUE else "2025-02-01"]  # 1462 days on.


def test_a_merged_currency_is_in_each_of_its_rows_in_any_spelling():
    rows = [[*ROWS[0], "currency"], ROWS[1], ["valuation", date(2025, 2, 2), "A", 6]]
    content = workbook(rows, change=lambda _, sheet: sheet.merge_range("E2:E3", "USD"))
    assert column("currency", respelled(content, 'mergeCell ref="E2:E3"', "mergeCell\n ref = 'E2:E3'")) == ["USD"] * 2
