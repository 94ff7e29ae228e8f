"""XLS, ODS, SpreadsheetML and web pages give what XLSX gives."""

import shutil
import struct
import subprocess
from datetime import date

import pytest

from feeledger import InputError
from tests.conftest import lacking
from tests.feeledger.readers import containers as make
from tests.feeledger.readers.containers import HEADER, ods_row, page, page_row, record, xml_row
from tests.feeledger.readers.files import column, read, read_fully, workbook

DAY = date(2025, 3, 3)
START = ("2025-03-03", "A", "deposit")
KINDS = ("xls", "ods", "fods")
AMOUNTS = [0.1 + 0.2, (1500.5, '#,##0.00\\ [$€-407];[Red]\\-#,##0.00\\ [$€-407]'), (20, '0" USD"'), (10.126, "0.00"), 1234567890123.45]  # fmt: skip


def arranged(book, _):
    first, *others = book.worksheets()
    first.merge_range(6, 1, 7, 1, "B")
    first.set_row(2, options={"hidden": True})
    first.write_comment(1, 3, "999")
    first.write_formula(7, 3, "=3+4", value=7)
    others[0].hide()
    others[1].write_formula(1, 3, "=1/0", value="#DIV/0!")
    others[4].write_rich_string(1, 3, "1500", book.add_format({"font_script": 1}), "2")
    for sheet in others[1:]:
        sheet.hide()


SOURCE = workbook(
    [HEADER, *([DAY, "A", "deposit", each] for each in AMOUNTS), [DAY, "", "deposit", 6], [DAY, "", "deposit"], [DAY, (7, "000"), "deposit", 8]],
    [HEADER, [DAY, "A", "deposit", 99]],
    [HEADER, [DAY, "A", "deposit"], [DAY, "A", "deposit", (0.5, "0%")]],
    [HEADER, [DAY, "A", "deposit", (1500500, '#,##0.0,')]],
    [HEADER, [(date(2024, 1, 1), "mmmm yyyy"), "A", "valuation", 5]],
    [HEADER, [DAY, "A", "deposit"]],
    change=arranged,
)  # fmt: skip


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """`SOURCE` as LibreOffice saves it in each kind."""
    if not shutil.which("soffice"):
        lacking("LibreOffice")
    folder = tmp_path_factory.mktemp("saved")
    (folder / "a.xlsx").write_bytes(SOURCE)
    for kind in KINDS:
        command = ["soffice", f"-env:UserInstallation={folder.as_uri()}/profile", "--headless", "--convert-to", kind]
        subprocess.run([*command, "a.xlsx"], cwd=folder, check=True, capture_output=True)
    return {kind: (folder / f"a.{kind}").read_bytes() for kind in KINDS}


def outcome(content, **options):
    try:
        return read(content, **options)
    except InputError as error:
        return [(problem.place, problem.code) for problem in error.problems]


@pytest.mark.parametrize("kind", KINDS)
def test_what_libreoffice_saves_is_read_as_its_xlsx_is(saved, kind):
    events = read(saved[kind], sheet="Sheet1")
    assert [(each["account"], each["amount"], each.get("currency", "RUB")) for each in events] == [
        ("A", "0.3", "RUB"),
        ("A", "1500.5", "EUR"),
        ("A", "20", "USD"),
        ("A", "10.13", "RUB"),
        ("A", "1234567890123.45", "RUB"),
        ("B", "6", "RUB"),
        ("B", "7", "RUB"),
        ("007", "8", "RUB"),
    ]
    for sheet in ("Sheet3", "Sheet4", "Sheet5", "Sheet6"):
        assert outcome(saved[kind], sheet=sheet) == outcome(SOURCE, sheet=sheet)
    assert read_fully(saved[kind]) == read_fully(SOURCE)


def number(value):
    return record(0x203, struct.pack("<HHHd", 1, 3, 0, value))


def test_an_xls_formula_that_no_program_calculated_is_refused(refused):
    formula = record(0x06, struct.pack("<HHH8sHIH", 1, 3, 0, b"\3\0\0\0\0\0\xff\xff", 0, 0, 0))
    assert "never calculated" in refused(make.xls(formula))
    assert "never calculated" not in refused(make.xls(formula, settings=record(0x1C1, bytes(8))))


def test_an_old_value_under_a_merged_xls_cell_is_not_read():
    merged = record(0xE5, struct.pack("<5H", 1, 1, 1, 3, 4))
    assert column("amount", make.compound(make.xls(number(5), make.label(1, 4, "old"), merged))) == ["5"]


def test_an_xls_under_a_password_is_named(refused):
    assert "password" in refused(make.xls(settings=record(0x2F, bytes(6))))


def test_ods_repeats_of_nothing_are_free_and_others_are_read():
    nothing = '<t:table-cell t:number-columns-repeated="16000"/>'
    rows = ods_row(nothing, repeat=5), ods_row(*START, "5", nothing, repeat=2), ods_row(nothing, repeat=1_048_000)
    assert column("amount", make.ods(*rows)) == ["5", "5"]


def test_an_ods_cell_gives_its_own_currency_and_a_formula_needs_its_value(refused):
    cell = '<t:table-cell o:value-type="currency" o:currency="USD" o:value="5"/>'
    assert column("currency", make.ods(ods_row(*START, cell))) == ["USD"]
    assert "never calculated" in refused(make.ods(ods_row(*START, '<t:table-cell t:formula="of:=1+1"/>')))


def test_spreadsheetml_skips_to_an_index_and_inherits_a_format(refused):
    styles = '<Style ss:ID="a"><NumberFormat ss:Format="Euro Currency"/></Style><Style ss:ID="b" ss:Parent="a"/>'
    day = '<Cell ss:MergeDown="1"><Data ss:Type="DateTime">2025-03-03T00:00:00.000</Data></Cell>'
    account = '<Cell ss:Index="2"><Data ss:Type="String">B</Data><Comment><Data>C</Data></Comment></Cell>'
    amount = '<Cell ss:StyleID="b"><Data ss:Type="Number">1500.0999999999999</Data></Cell>'
    first = xml_row(day, "A", "deposit", amount)
    text = make.spreadsheetml(first, xml_row(account, "deposit", amount), styles=styles)
    assert [(each["date"], each["account"], each["amount"], each["currency"]) for each in read(text)] == [
        ("2025-03-03", account, "1500.1", "EUR") for account in "AB"
    ]
    assert "under a merged cell" in refused(make.spreadsheetml(first, xml_row(*START, "1")))
    hidden = "</Table><WorksheetOptions><Visible>SheetHidden</Visible></WorksheetOptions>"
    assert "is empty" in refused(text.replace("</Table>", hidden))


@pytest.mark.parametrize("encoding", ["windows-1251", "koi8-r", "utf-8", "utf-16"])
def test_a_page_in_any_encoding_and_with_no_closing_tags(encoding):
    text = f'<meta charset="{encoding}"><TABLE><TR><TH>Дата<TH>Счёт<TH>Операция<TH>Сумма<TR><TD>03.03.2025<TD>ДУ-1<TD>Ввод<TD>7&nbsp;000,50</TABLE>'
    assert [(each["account"], each["amount"]) for each in read(text.encode(encoding), "a.xls")] == [("ДУ-1", "7000.5")]


def test_a_rowspan_is_in_each_row_and_ends_with_its_table():
    rows = page_row('<td rowspan="9999">2025-03-03</td>', "A", "deposit", "1"), page_row("B", "deposit", "2")
    later = f"<table>{page_row(*HEADER)}{page_row('2025-03-04', 'A', 'deposit', '3')}</table></body>"
    assert column("date", page(*rows).replace("</body>", later)) == ["2025-03-03", "2025-03-03", "2025-03-04"]


def test_a_table_that_lays_out_the_page_or_a_cell(refused):
    inner = (
        page(page_row(*START, f"<table>{page_row('5', 'USD')}</table>"))
        .removeprefix("<html><body>")
        .removesuffix("</body></html>")
    )
    text = f"<table><tr><td rowspan=2>Logo</td><td>Report</td></tr><tr><td><h1>Firm</h1><p>March</p>{inner}</td></tr></table>"
    assert [(each["amount"], each["currency"]) for each in read(text)] == [("5", "USD")]
    assert "row 5" in refused(text.replace(">5<", ">x<"))  # Logo and Report, Firm, March, the header.


@pytest.mark.parametrize(
    ("cell", "amount", "currency"),
    [
        ('<td><span style="display: none">0001</span>25<script>7</script><!-- 8 --></td>', "25", None),
        ("<td><style>.key, p {display:none}</style><i class=key>1<i>2</i>3</i><b>2</b>5</td>", "25", None),
        ("<td><comment>999</comment> 100</td>", "100", None),
        ('<td x:num="1234.56">1 235</td>', "1234.56", None),
        ('<td sdval="1500">$1,500</td>', "1500", "USD"),
        ('<td x:num="1.5">1,500</td>', "1.5", None),
    ],
)
def test_a_cell_of_a_page_is_what_its_reader_sees(cell, amount, currency):
    (event,) = read(page(page_row(*START, cell)))
    assert (event["amount"], event.get("currency", "RUB")) == (amount, currency or "RUB")


@pytest.mark.parametrize("cell", ["100<sup>1</sup>", "100<sub>50</sub>", "#DIV/0!"])
def test_a_cell_that_is_no_one_figure_is_refused(refused, cell):
    assert "row 2" in refused(page(page_row(*START, cell)))


def test_a_page_that_is_cut_short(refused):
    whole = page(page_row(*START, "1500"))
    assert "cut short" in refused(whole.partition("00</td>")[0])
    assert "may be cut short" in read_fully(whole.partition("</body>")[0])[1]
