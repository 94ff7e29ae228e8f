"""The Bank of Russia's SOAP replies, and the tables on its site."""

import io

import pytest

from feeledger import Book, InputError
from tests.feeledger.readers.containers import page_row
from tests.feeledger.readers.files import DAILY_RATES, column, read, read_fully, workbook


def envelope(body):
    return f'<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>{body}</s:Body></s:Envelope>'


def site(heading, *rows):
    menu = "<li><a href='/'>Раздел</a></li>" * 300
    table = "".join(page_row(*row) for row in rows)
    return f"<!DOCTYPE html><html><body><ul>{menu}</ul><h2>{heading}</h2><table>{table}</table><p>Обновлено 20.02.2025</p></body></html>"


ON_A_DATE = (
    "<ValuteCursOnDate><Vname>Доллар США  </Vname><Vnom>1</Vnom><Vcurs>90.1250</Vcurs><Vcode>840</Vcode><VchCode>USD</VchCode></ValuteCursOnDate>"
    "<ValuteCursOnDate><Vnom>100</Vnom><Vcurs>59.5000</Vcurs><Vcode>392</Vcode></ValuteCursOnDate>"
)
SCHEMA = (
    '<schema xmlns:p="urn:schemas-microsoft-com:xml-msprop"><element name="ValuteData" p:OnDate="20250215"/></schema>'
)
DAY_ROWS = [
    ["Цифр. код", "Букв. код", "Единиц", "Валюта", "Курс"],
    ["840", "USD", "1", "Доллар США", "90,1250"],
    ["392", "JPY", "100", "Иен", "59,5000"],
]
SET_FROM = "Центральный банк Российской Федерации установил с 15.02.2025 курсы"
DAY_TABLE = "".join(";".join(row) + "\n" for row in DAY_ROWS)
OF_A_DAY = {
    "soap": envelope(f'<R xmlns="http://web.cbr.ru/">{SCHEMA}<diffgram><ValuteData xmlns="">{ON_A_DATE}</ValuteData></diffgram></R>'),
    "bare": f'<ValuteData OnDate="20250215">{ON_A_DATE}</ValuteData>',
    "page": site(SET_FROM, *DAY_ROWS),
    "english": site("The bank has set from 15.02.2025 these rates", ["Num сode", "Char сode", "Unit", "Currency", "Rate"], *DAY_ROWS[1:]),
    "csv": f"Курсы на 15.02.2025\n{DAY_TABLE}",
    "xlsx": workbook([[SET_FROM], DAY_ROWS[0], [840, "USD", 1, "Доллар США", 90.125], [392, "JPY", 100, "Иен", 59.5]]),
}  # fmt: skip
DYNAMIC = "<ValuteCursDynamic><CursDate>2025-02-0{}T00:00:00+03:00</CursDate><Vcode>R01375 </Vcode><Vnom>{}</Vnom><Vcurs>{}</Vcurs></ValuteCursDynamic>"
DAYS = [["Дата <a>▼</a>", "Единиц", "Курс"], ["01.02.2025", "10", "99,5000"], ["04.02.2025", "1", "10,0500"]]
OF_A_CURRENCY = {
    "dynamic soap": envelope(
        f"<ValuteData>{DYNAMIC.format(1, 10, '99.5')}{DYNAMIC.format(4, 1, '10.05')}</ValuteData>"
    ),
    "in the table": site("Официальные курсы", ['<td colspan="3"><h3>Китайский юань</h3></td>'], *DAYS),
    "in the heading": site("с 01.02.2025 по 05.02.2025 Динамика курса валюты Китайский юань", *DAYS),
}


@pytest.mark.parametrize("form", OF_A_DAY)
def test_a_day_gives_the_events_of_xml_daily(form):
    assert read_fully(OF_A_DAY[form]) == read_fully(DAILY_RATES)


@pytest.mark.parametrize("form", OF_A_CURRENCY)
def test_a_currency_is_divided_by_each_days_nominal(form):
    assert read(OF_A_CURRENCY[form]) == [
        {"type": "fx_rate", "date": "2025-02-01", "currency": "CNY", "rate": "9.95"},  # 99.5 / 10
        {"type": "fx_rate", "date": "2025-02-04", "currency": "CNY", "rate": "10.05"},
    ]


@pytest.mark.parametrize("form", OF_A_DAY | OF_A_CURRENCY)
def test_a_dollar_book_refuses_them(tmp_path, form):
    content = (OF_A_DAY | OF_A_CURRENCY)[form]
    with Book(tmp_path / "usd.db") as book:
        book.init(currency="USD")
        with pytest.raises(InputError, match="quoted in RUB, but the book is in USD"):
            book.post_stream(io.BytesIO(content.encode() if isinstance(content, str) else content), "rates")


@pytest.mark.parametrize("text", [f"<ValuteData>{ON_A_DATE}</ValuteData>", DAY_TABLE], ids=["soap", "table"])
def test_a_date_that_the_file_lacks_is_asked_for(refused, text):
    assert "--set date=" in refused(text)
    assert read(text, set={"date": "2025-02-15"}) == read(DAILY_RATES)


def test_each_of_several_tables_has_its_own_date(refused):
    text = f"на 15.02.2025\n{DAY_TABLE}на 18.02.2025\n{DAY_TABLE}"
    assert column("date", text) == ["2025-02-15"] * 2 + ["2025-02-18"] * 2
    assert "row 10" in refused(text + DAY_TABLE)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("<s:Fault><faultstring>Bad date</faultstring></s:Fault>", 'error reply, "Bad date"'),
        ("<ValuteData/>", "holds no rates"),
        ("<KeyRateResponse/>", 'unknown kind, "KeyRateResponse"'),
        (DYNAMIC.format(1, 1, ""), "rate 1, Vcurs: is missing"),
        (DYNAMIC.format(1, 1, 9).replace("00:00:00+03:00", "21:00:00Z"), "is not a date"),
    ],
)
def test_refusals(refused, body, words):
    assert words in refused(envelope(body))
