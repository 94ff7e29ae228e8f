"""A file's number and date formats are decided once, from all its rows."""

import pytest

from tests.feeledger.readers.files import column

VALUATION = {"type": "valuation", "account": "A"}


def amounts(*texts):
    return "date;amount\n" + "".join(f"2025-01-01;{text}\n" for text in texts)


def dates(*texts):
    return "date;amount\n" + "".join(f"{text};1\n" for text in texts)


@pytest.mark.parametrize(
    ("texts", "figures"),
    [
        (["1 234,5", "1\xa0234,5", "1\u202f234,5", "1\u2009234,5", "1'234,5", "1.234,5"], ["1234.5"] * 6),
        (["1,234.50", "1234.5 ₽", "руб. 1234.5", "1 234.50р.", "+1234.5"], ["1234.5"] * 5),
        (["50.000", "1.5"], ["50", "1.5"]),
        (["50.000", "1,5"], ["50000", "1.5"]),
        (["50.000", "1.000.000"], ["50000", "1000000"]),
        (["50,000", "0,125"], ["50", "0.125"]),
        (["руб.1234", "р.5", "$.5"], ["1234", "5", "0.5"]),
        (["1234,567"], ["1234.567"]),
        (["50.000", *["7"] * 2500, "2,25"], ["50000", *["7"] * 2500, "2.25"]),
        (["123456789012345678,91", "1,5E-2"], ["123456789012345678.91", "0.015"]),
    ],
)
def test_numbers(texts, figures):
    assert column("amount", amounts(*texts), set=VALUATION) == figures


def test_a_currency_sign_gives_the_currency():
    assert column("currency", amounts("$5", "5 €", "5 руб.", "CNY 5"), set=VALUATION) == ["USD", "EUR", None, "CNY"]


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (
            ["7", "50.000"],
            'row 3, amount: "50.000" may be 50000 or 50, and no other number tells which; pass --decimal',
        ),
        (["1,5", "2.5"], '"1,5" has a decimal comma, but "2.5" has a decimal point'),
        (["12 34"], "is not a number"),
        (["1,23,4.5"], "is not a number"),
        (["5 шт."], "is not a number"),
        (["5%"], "is not a number"),
        (["¥5"], "is no known currency"),
        (["NaN"], "is not a number"),
        (["1e999999999"], "out of range"),
        (["1,23457E+11"], "drops digits"),
        (["1" * 19], "more than 18 digits"),
    ],
)
def test_numbers_refused(refused, texts, words):
    assert words in refused(amounts(*texts), set=VALUATION)


def test_the_flag_settles_a_number_and_refuses_what_does_not_fit_it(refused):
    assert column("amount", amounts("50.000"), set=VALUATION, decimal="point") == ["50"]
    assert column("amount", amounts("50.000"), set=VALUATION, decimal="comma") == ["50000"]
    assert "row 3" in refused(amounts("1.5", "1,5"), set=VALUATION, decimal="point")


@pytest.mark.parametrize(
    "text",
    [
        *("31.12.2024", "31.12.24", "31.12.2024 23:59:59", "31.12.2024 0:00", "31.12.2024г.", "31/12/2024"),
        *("31 декабря 2024 г.", "«31» Декабря 2024 года", "31 дек. 2024", "31-Dec-24", "December 31, 2024"),
        *("2024-12-31T10:00:00+03:00", "2024/12/31", "20241231", "12/31/2024 1:00 PM", "12/31/24", "45657"),
    ],
)
def test_dates(text):
    assert column("date", dates(text), set=VALUATION) == ["2024-12-31"]


@pytest.mark.parametrize(
    ("texts", "options", "first"),
    [
        (["06.07.2023"], {}, "2023-07-06"),
        (["06/07/2023", "13/07/2023"], {}, "2023-07-06"),
        (["06/07/2023", "07/13/2023"], {}, "2023-06-07"),
        (["06/07/2023"], {"date_order": "mdy"}, "2023-06-07"),
        (["23-07-06"], {"date_order": "ymd"}, "2023-07-06"),
    ],
)
def test_the_order_of_day_and_month(texts, options, first):
    assert column("date", dates(*texts), set=VALUATION, **options)[0] == first


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (["06/07/2023"], "--date-order"),
        (["13/07/2023", "07/13/2023"], "--date-order"),
        (["9/28/2022", "09.10.2022"], "may have swapped days and months"),
        (["9/28/2022", "2022-10-09"], "may have swapped days and months"),
        (["01.02.2024", "01.13.2024"], "has no such month"),
        (["24/12/30", "24/12/31"], "year first or last"),
        (["31.12.9999"], "outside the years"),
        (["29.02.2023"], "no day of the calendar"),
        (["зима 2024"], "is not a date"),
    ],
)
def test_dates_refused(refused, texts, words):
    assert words in refused(dates(*texts), set=VALUATION)
