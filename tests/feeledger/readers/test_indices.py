"""A benchmark's values in tables, and the other events that share their titles."""

import json

import pytest

from feeledger import Book
from tests.feeledger.readers.files import column, read, read_fully
from tests.story import event, tariff

VALUE = {"type": "index_value", "date": "2025-02-03", "index": "I", "value": "2154.12"}
DEPOSIT = {"type": "deposit", "date": "2025-02-03", "account": "A", "amount": "5"}
GIVEN = {"type": "index_value", "index": "I"}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("date,index,value\n2025-02-03,I,2154.12", {}),
        ("Дата;Индекс;Значение\n03.02.2025;I;2 154,12", {"ignore": ["*"]}),
        ("Date,Price,Open\n2025-02-03,2154.12,1", {"set": {"index": "I"}, "ignore": ["*"]}),
        ("TRADEDATE;CLOSE;VALUE\n03.02.2025;2154,12;9", {"set": GIVEN, "map": {"CLOSE": "value"}, "ignore": ["*"]}),
        ("2025-02-03,2154.12", {"set": GIVEN, "columns": ["date", "value"]}),
        ('{"date": "2025-02-03", "c": 2154.12, "o": 1}', {"set": GIVEN, "map": {"c": "value"}, "ignore": ["*"]}),
        (json.dumps(VALUE | {"o": 1}), {"ignore": ["*"]}),
    ],
)
def test_forms_of_one_value(text, options):
    assert read(text, **options) == [VALUE]


def test_value_is_still_an_amount_in_other_rows():
    rows = "deposit,2025-02-03,A,,5\nindex_value,2025-02-03,,I,2154.12"
    assert read(f"type,date,account,index,value\n{rows}") == [DEPOSIT, VALUE]
    rows = "deposit,2025-02-03,A,,5,\nindex_value,2025-02-03,,I,,2154.12"
    assert read(f"type,date,account,index,amount,value\n{rows}") == [DEPOSIT, VALUE]
    assert read("type,date,account,x\ndeposit,2025-02-03,A,5", map={"x": "value"}) == [DEPOSIT]


def test_months_dated_by_their_first_day_are_warned_of_or_moved():
    text = "date,value\n2024-01-01,1\n2024-02-01,2\n2024-03-01,3"
    assert "--month-end" in read_fully(text, set=GIVEN)[1]
    assert read_fully(text, set=GIVEN, month_end=True)[1] == ""
    assert column("date", text, set=GIVEN, month_end=True) == ["2024-01-31", "2024-02-29", "2024-03-31"]


def test_a_new_name_that_looks_like_another_is_warned_of_once(book):
    def value(index, day):
        return [each.code for each in book.post(event("index_value", day, None, index=index, value=1)).warnings]

    book.init()
    assert book.post(tariff("standard", success={"rate": 20, "benchmark": "IMOEX"})).warnings == ()
    assert value("IMOEX", "2025-02-03") == value("RGBI", "2025-02-03") == []
    assert value("IMОЕХ", "2025-02-03") == ["similar_index"]
    assert value("IMОЕХ", "2025-02-04") == []
    (warning,) = book.post(tariff("standard", "U", success={"rate": 20, "benchmark": "rgbi"})).warnings
    assert '"rgbi" differs from "RGBI"' in warning


@pytest.mark.parametrize("row", ["exit fee;", "Комиссия за досрочный вывод;", "Комиссия;за выход", "fee_charge;exit"])
def test_an_exit_fee_in_either_language(row):
    assert column("fee", f"date;account;amount;type;fee\n2025-02-03;A;5;{row}") == ["exit"]


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_they_come_back_from_a_log(cli, book, tmp_path, format):
    book.post(
        [
            event("account_opening", "2020-01-01"),
            event("takeover", "2024-12-31", hwm=0, pnl="-0.005"),
            DEPOSIT,
            VALUE | {"value": "0.123456789"},
            event("period_close", "2025-02-28", None, balances=[{"name": "income", "amount": "-1.5"}]),
        ]
    )
    assert cli("log", "-o", f"log.{format}").status == 0
    with Book(tmp_path / "new.db") as new:
        new.post_files(f"log.{format}")
        assert [row.event for row in new.log()] == [row.event for row in book.log()]
