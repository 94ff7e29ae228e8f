"""A cell that may hold two figures is never read as one, in any format."""

import io

import pytest
import xlsxwriter

from feeledger import InputError
from tests.feeledger.readers import containers as make
from tests.feeledger.readers.containers import HEADER, ods_row, page, page_row, xml_row
from tests.feeledger.readers.files import DAILY_RATES, OWN, column, payment, read, statement, sums, workbook

START = ("2025-03-03", "A", "deposit")
FORMATS = {
    "csv": lambda text: make.deposits(f'"{text}"'),
    "xlsx": lambda text: workbook([HEADER, [*START, text]]),
    "xls": lambda text: make.xls(make.label(1, 3, text)),
    "ods": lambda text: make.ods(ods_row(*START, text)),
    "spreadsheetml": lambda text: make.spreadsheetml(xml_row(*START, text)),
    "html": lambda text: page(page_row(*START, f"<pre>{text}</pre>")),
}


def codes(content, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    return [problem.code for problem in caught.value.problems]


@pytest.mark.parametrize("kind", FORMATS)
def test_only_a_digit_grouping_joins_digits(kind):
    for gap in ("\n", "\r\n", "\t", "  ", " \xa0", " \n", "' ", "''"):
        assert codes(FORMATS[kind](f"100{gap}200")) == ["two_figures"], gap
    for gap in " \xa0\u2009\u202f'’":
        assert sums(FORMATS[kind](f"1{gap}100{gap}200,5")) == ["1100200.5"], gap


@pytest.mark.parametrize(
    "text", ["100\v200", "100\u2028200", "1 100\n200,50", "1'100 200", "1 100'200", "-\n100", "100\n–", "$100\n200"]
)
def test_other_figures_that_are_apart(text):
    assert codes(FORMATS["csv"](text), signed=True) == ["two_figures"]


def test_a_unit_may_stand_on_a_line_of_its_own():
    assert sums(make.deposits('"1 500\nUSD"', '"\n7\n"', '"тыс.\n2"')) == ["1500 USD", "7", "2000"]


@pytest.mark.parametrize(
    "cell",
    [
        "100<br>200",
        "<p>1 100</p><p>200,50</p>",
        "100&nbsp;&nbsp;200",
        "<s>100</s> 200",
        "100<ul>200</ul>",
        "<table><tr><td>100</td><td>200</td></tr></table>",
        '<td style="white-space: pre-line">100\n200</td>',
    ],
)
def test_what_a_page_shows_apart(cell):
    assert codes(page(page_row(*START, cell))) == ["two_figures"]


def test_what_a_page_shows_together():
    assert sums(page(page_row(*START, "100\n   200"), page_row(*START, "<b>100</b> <i> 300</i>"))) == [
        "100200",
        "100300",
    ]


@pytest.mark.parametrize("gap", ["</x:p><x:p>", "<x:line-break/>", "<x:tab/>", " <x:s/>"])
def test_what_an_ods_cell_shows_apart(gap):
    assert codes(make.ods(ods_row(*START, f"100{gap}200"))) == ["two_figures"]


def test_every_other_place_of_a_figure():
    bank = {"bank_accounts": {OWN: "A"}, "payments": [{"type": "deposit"}]}
    for content, options in (
        (statement(payment("100\t200", "взнос")), bank),
        (DAILY_RATES.replace("90,125", "90\n125"), {}),
        ('date;currency;rate\n2025-03-03;USD;"90\n125"', {}),
        ("date;account;type\n2025-03-03;A;deposit", {"set": {"amount": "100  200"}}),
        ('date;A-1;A-2\n2025-03-03;"100\n200";5', {"set": {"type": "valuation"}}),
        (make.deposits(100_200) + 'Total;;;"100\n200"', {}),
        (make.deposits(5) + ';;;"100\n200"', {}),
        ('tariff;date;method;management.minimum\nT;2025-01-01;standard;"100\n200"', {}),
    ):
        assert codes(content, **options) == ["two_figures"], content
    assert codes('tariff;date;method;success fee\nT;2025-01-01;hurdle;"1\n5"') == ["not_a_number"]


@pytest.mark.parametrize("gap", ["\n", " " * 100])
def test_two_dates_are_not_the_first(gap):
    assert codes(make.deposits(5, day=f'"2025-03-03{gap}2025-03-04"')) == ["not_a_date"]


def test_a_letter_that_may_be_kopecks_or_a_code_is_no_scale():
    assert codes(make.deposits("50 к.", "M2", "т. 5")) == ["not_a_number"] * 3
    assert sums(make.deposits("50к", "50 коп.")) == ["50000", "0.5"]


def test_a_tariffs_sum_has_the_unit_of_its_format():
    def tariff(pattern):
        titles = ["tariff", "date", "method", "management.rate", "management.minimum"]
        return workbook([titles, ["T", "2025-01-01", "standard", 1, (12.5, pattern)]])

    for pattern, minimum in (('0.0" тыс. руб."', "12500"), ('0.0," тыс."', "12.5"), ("0.00 ₽", "12.5")):
        assert column("terms", tariff(pattern))[0]["management"]["minimum"] == minimum
    assert codes(tariff('0" USD"')) == ["currency_in_figure"]


@pytest.mark.parametrize("account", ["Balanced", "Balance 2"])
def test_a_row_of_a_month_is_no_line_of_balances(account):
    assert column("account", f"account;date;nav\nA;January 2025;1\n{account};January 2025;2") == ["A", account]


def marked(book, sheet):
    for index, text in ((3, "1500"), (4, "м")):
        sheet.write_rich_string(1, index, text, book.add_format({"font_script": 1}), "2")


def test_a_footnotes_mark_is_no_digit():
    assert codes(workbook([[*HEADER, "note"], START], change=marked)) == ["not_a_number"]
    assert codes(make.spreadsheetml(xml_row(*START, "1500<Sup><Font>2</Font></Sup>"))) == ["not_a_number"]
    content = workbook([["date", "account", "type", "x", "note", "amount"], [*START, None, None, 5]], change=marked)
    assert column("note", content, ignore=["x"]) == ["м2"]  # As in the first release, for the sake of its id.


def test_nor_in_a_workbook_that_keeps_its_texts_in_their_cells():
    with xlsxwriter.Workbook(content := io.BytesIO(), {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [*HEADER, "note"])
        sheet.write_row(1, 0, START)
        marked(book, sheet)
    assert codes(content.getvalue()) == ["not_a_number"]


def test_an_old_value_under_a_merged_cell_is_not_read():
    def merge(book, sheet):
        sheet.merge_range("D2:E2", 100)
        sheet.write("E2", 7)

    content = workbook([[*HEADER, "note"], START, [*START, 5, "seen"]], change=merge)
    assert [(each["amount"], each.get("note")) for each in read(content)] == [("100", None), ("5", "seen")]
