"""A table with a row for each running account."""

from datetime import date
from fractions import Fraction

import pytest

from feeledger import InputError
from tests.feeledger.readers.files import read, read_fully, workbook
from tests.story import ROOT, charge, event, kopecks, row_of, valued

EXAMPLE = ROOT / "examples/opening-positions.csv"
END = "2024-12-31"
EVENTS = [
    {"type": "account_opening", "date": "2020-05-12", "account": "N", "client": "C", "tariff": "T", "currency": "USD"},
    {"type": "valuation", "date": "2024-12-27", "account": "N", "amount": "950", "currency": "USD"},
    {"type": "valuation", "date": END, "account": "N", "amount": "960.5", "currency": "USD", "after_fees": True},
    {"type": "takeover", "date": END, "account": "N", "hwm": "0", "inv": "1000", "pnl": "-50"},
]
TITLES = "account,client,tariff,currency,opened,date,value,earlier_value,earlier_date,hwm,inv,pnl"
ROW = "N,C,T,USD,2020-05-12,2024-12-31,960.50,950,2024-12-27,0,1000,-50"
RUSSIAN = (
    "Счёт;Клиент;Тариф;Дата договора;Дата приёма;Стоимость, USD;Предыдущая стоимость;Дата предыдущей стоимости;"
    "Высшая отметка;Инвестированная сумма;Финансовый результат\n"
    "N;C;T;12.05.2020;31.12.2024;960,5;950;27.12.2024;0;1 000;(50)\nИтого;;;;;960,5;950;;0;1 000;-50"
)
SHEET = ["N", "C", "T", "USD", date(2020, 5, 12), date(2024, 12, 31), 960.5, 950, date(2024, 12, 27), 0, 1000, -50]


@pytest.mark.parametrize("options", [{}, {"ignore": ["*"]}])
@pytest.mark.parametrize("content", [f"{TITLES}\n{ROW}", RUSSIAN, workbook([TITLES.split(","), SHEET])], ids=range(3))
def test_a_row_opens_values_and_takes_over_with_the_ids_of_those_events(content, options):
    options = options | {"set": {"after_fees": "yes"}}
    assert read(content, **options) == EVENTS
    one_by_one = "\n".join(str(each).replace("'", '"').replace("True", "true") for each in EVENTS)
    assert read_fully(content, **options) == read_fully(one_by_one)


def test_the_example_is_enough_for_the_next_years_fees(book):
    book.init()
    book.post_files(*(ROOT / "examples/tariffs").glob("*.toml"))
    first, again = book.post_files(EXAMPLE), book.post_files(EXAMPLE)
    assert (first.posted, first.warnings, again.posted, again.skipped) == (10, (), 0, 10)
    # Last year's fee is out of the value already, and must not come off it again.
    book.post([charge("management", "2025-01-10", 9000, "A-2"), valued("2025-03-30", 1_850_000, "A-2")])
    assert row_of(book.fees("A-2", through="2025-03-31"), "management", "2025-03-31").due == kopecks(
        Fraction(1_850_000 * 2 * 90, 100 * 365)
    )
    book.post(valued("2025-03-28", 1_155_000, "A-3"))
    profit, mark = -45_000 + 1_155_000 - 955_000, 33_000 + Fraction(1_000_000 * 4 * (4 + 31 + 28 + 28), 100 * 365)
    success = row_of(book.fees("A-3", through="2025-03-31"), "success", "2025-03-31")
    assert success.due == kopecks((profit - mark) * 15 / 100)


def test_a_value_that_may_be_before_its_fees_is_warned_of():
    assert "after_fees=yes" in read_fully(f"{TITLES}\n{ROW}")[1]


def test_a_rows_id_names_each_of_its_events():
    ids = [each["id"] for each in read_fully(f"id,{TITLES}\nx,{ROW}")[0]]
    assert ids == ["x:opening", "x:earlier", "x:value", "x"]


@pytest.mark.parametrize(
    "text",
    [
        "account,date,hwm,inv,pnl\nN,2024-12-31,0,1000,-50",
        "Тип;Счёт;Дата;Сумма;HWM;INV;PnL\nВходящие остатки;N;31.12.2024;;0;1000;−50",
    ],
)
def test_a_plain_table_of_takeovers(text):
    assert read(text) == EVENTS[-1:]


def test_a_months_report_is_no_takeover_unless_that_is_said():
    text = "account,date,value,hwm\nN,2024-12-31,960,1000"
    with pytest.raises(InputError, match="no column for `type`"):
        read(text)
    assert [each["type"] for each in read(text, set={"type": "takeover"})] == ["valuation", "takeover"]
    text = "account,date,Дата договора,value,hwm\nN,2024-12-31,2020-05-12,960,1000"
    assert read(text, set={"type": "valuation"}, ignore=["*"]) == [
        {"type": "valuation", "date": END, "account": "N", "amount": "960"}
    ]


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("N,T,,5,,", "opened"),
        ("N,T,2020-05-12,5,4,", "earlier_date"),
        ("N,T,2020-05-12,-5,,", "value"),
        (",T,2020-05-12,5,4,2024-12-27", "account"),
        ("N,T,2020-05-12,5,-4,2024-12-27", "earlier_value"),
    ],
)
def test_a_fault_is_told_once_under_its_own_column(row, column):
    with pytest.raises(InputError) as refused:
        read(f"account,tariff,opened,value,earlier_value,earlier_date\n{row}", set={"date": END})
    assert [(each.place, each.field) for each in refused.value.problems] == [("file.csv, row 2", column)]


def test_ignoring_the_rest_loses_no_figure_of_a_takeover_in_silence():
    with pytest.raises(InputError, match=r"inv: .* --ignore '\*' leaves its column out"):
        read("type,account,date,inv\ntakeover,N,2024-12-31,5", ignore=["*"])


def test_figures_must_be_in_the_accounts_currency(opened, post, refused):
    opened.post(event("account_opening", "2020-01-01", "U", currency="USD"))
    assert "in RUB, but account U is measured in USD" in refused("account;date;hwm, руб.\nU;2024-12-31;5")
    assert post("account,date,hwm,currency\nU,2024-12-31,5,USD").posted == 1
