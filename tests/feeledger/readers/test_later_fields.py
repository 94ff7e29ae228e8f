"""Corrections, interest and the book's settings in tables, beside files that had such columns before."""

import json

from tests.feeledger.readers.files import read, workbook
from tests.story import charge

DEPOSIT = {"type": "deposit", "date": "2025-02-01", "account": "A", "amount": "5"}


def test_they_are_read_under_russian_titles():
    fees = read(
        "Операция;Дата;Счёт;Сумма;Вид комиссии;Проценты, руб.;Доначисление\n"
        "Возврат комиссии;01.02.2025;A;100;за успех;1 000,50;нет\n"
        "Комиссия;01.02.2025;A;100;за успех;0;да\n"
        "Доначисление;02.02.2025;A;100;за успех;;\n"
    )
    assert [(each.get("interest"), each.get("correction")) for each in fees] == [("1000.5", None), *[(None, True)] * 2]
    assert read(
        "Тип;Дата;Часовой пояс;Строгий режим;Организация;Реквизиты\nНастройки книги;01.02.2025;UTC;нет;Ф;ИНН 1"
    ) == [
        {
            "type": "book_settings",
            "date": "2025-02-01",
            "time_zone": "UTC",
            "strict": False,
            "firm": "Ф",
            "details": "ИНН 1",
        }
    ]


def test_ignoring_the_rest_still_leaves_such_columns_out_unless_they_are_mapped():
    text = "type,date,account,amount,details,Проценты,firm\ndeposit,2025-02-01,A,5,by wire,3,X"
    assert read(text, ignore=["*"]) == [DEPOSIT]
    assert read(text, ignore=["*"], map={"details": "note"}) == [DEPOSIT | {"note": "by wire"}]
    assert read(json.dumps(DEPOSIT | {"details": "x", "interest": 3}), ignore=["*"]) == [DEPOSIT]
    refund = "type,date,account,amount,fee,interest\nfee_refund,2025-02-01,A,5,success,3"
    assert read(refund, ignore=["*"], map={"interest": "interest"})[0]["interest"] == "3"


def test_such_words_make_no_header_of_a_title_or_a_cover():
    given = {"type": "deposit", "account": "A"}
    assert read("Организация;Реквизиты;Клиент\nДата;Сумма\n01.02.2025;5", set=given) == [DEPOSIT]
    cover = [["Клиент", "Организация"], ["И", "Ф"]]
    assert read(workbook(cover, [["Дата", "Сумма"], ["01.02.2025", 5]]), set=given) == [DEPOSIT]


def test_a_debit_that_is_a_correction_adds_to_the_billed_charge(opened, post):
    opened.post([charge("success", "2025-03-31", 100, id="bill:A:success", period_end="2025-03-31")])
    row = "type,date,account,amount,fee,period_end,correction\nfee_charge,2025-05-01,A,7,success,2025-03-31,yes"
    assert post(row, bank_debits=True).posted == 1
    assert [row.superseded_by for row in opened.log(ids=["bill:A:success"])] == [None]
