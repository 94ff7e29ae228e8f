"""Starting a book in the console: its settings, tariffs, accounts and takeovers, and the templates."""

import io
import re
from datetime import date

import openpyxl
import pytest

from feeledger import InputError
from feeledger.output.templates import TEMPLATES
from tests.feeledger.server.visiting import confirmed, filled, see, sign_in
from tests.story import ROOT, dues, funded, tariff, valued

QUARTERLY = {"base": "end", "day_count": "period"}
NAMED = {"tariff": "Core", "date": "01.01.2020"}
OPENING = {"account": "007", "plan": "tariff:T", "opened": "15.03.2021"}
TAKEN = OPENING | {"date": "31.12.2023", "amount": "480 000", "after_fees": "yes", "hwm": "500 000"}


@pytest.fixture
def clerk(book, connect):
    book.init()
    client = connect(book, None)
    sign_in(client, book.tokens.create("ops", "poster"))
    return client


def wrong(page):
    return [named["name"] for _, named in page.tags if "aria-invalid" in named]


def last(book):
    return list(book.log())[-1].event


def test_serving_no_book_says_how_to_make_one(cli):
    run = cli("serve", "--port", 0)
    assert run.status and "`feeledger init --firm NAME --currency CODE" in run.err


def test_the_settings_are_posted_as_they_were_changed(clerk, book):
    assert wrong(filled(clerk, "/start/settings", 422, firm="F", time_zone="Moscow")) == ["time_zone"]
    confirmed(clerk, filled(clerk, "/start/settings", firm="Acme", currency="USD", strict=""))
    now = book.settings()
    assert (now.firm, now.currency, now.time_zone, now.strict) == ("Acme", "USD", "Europe/Moscow", False)
    assert "Nothing has been changed" in filled(clerk, "/start/settings", 422).text


def test_a_tariff_is_said_back_with_its_worked_year_before_it_is_posted(clerk, book):
    position, typed = book.position(), {f"terms__management__{name}": value for name, value in QUARTERLY.items()}
    preview = filled(clerk, "/tariffs/terms?kind=bands", **NAMED, **typed)
    assert "1% on the part up to 1,000,000; 0.8% on the part above" in preview.text
    assert f"31 Mar 2025 Management fee {(1_000_000 * 0.01 + 1_000_000 * 0.008) / 4:,.2f}" in preview.text
    assert book.position() == position
    confirmed(clerk, preview)
    bands = [{"up_to": "1000000", "rate": "1"}, {"rate": "0.8"}]
    assert last(book)["terms"] == {"method": "standard", "management": {"bands": bands, **QUARTERLY}}
    assert "0.8% on the part above" in see(clerk, "/tariffs").text


@pytest.mark.parametrize("language", ["en", "ru"])
def test_terms_of_every_method_come_through_their_form_unchanged(clerk, book, language):
    book.post_files(*sorted((ROOT / "examples/tariffs").glob("*.toml")))
    soft = {"rate": "20.125", "hurdle": 8, "catch_up": "soft", "cap": 0, "loss_periods": 0, "day_count": "360"}
    odd = {"minimum_return": {"CNY": "1.125"}, "grace_months": 0}
    book.post([tariff("standard", "soft", success=soft), tariff("high_water_mark", "odd", **odd)])
    book.post([tariff("high_water_mark", "none", minimum_return={})])
    see(clerk, "/start", lang=language)
    for version in [row for row in book.tariffs() if not row.through]:
        confirmed(clerk, filled(clerk, f"/tariffs/terms?like={version.tariff}", date="2026-01-01", reason="again"))
        assert last(book)["terms"] == next(iter(book.log(ids=[version.id]))).event["terms"]


def test_a_problem_stands_beside_its_row_though_an_empty_one_is_dropped_and_names_no_code(clerk):
    band = "terms__management__bands__"
    gap = {f"{band}1__rate": "", f"{band}2__rate": "101"}
    assert wrong(filled(clerk, "/tariffs/terms?kind=bands", 422, **NAMED, **gap)) == ["terms.management.bands.2.rate"]
    see(clerk, "/start", lang="ru")
    page = filled(clerk, "/tariffs/terms?kind=bands", 422, **NAMED, **{f"{band}0__up_to": ""})
    assert wrong(page) == ["terms.management.bands.0.up_to"] and "up_to" not in page.text
    page = filled(clerk, "/tariffs/terms?kind=standard", 422, **NAMED, terms__success__every="month")
    assert wrong(page) == ["terms.success.rate"]
    page = filled(clerk, "/tariffs/terms?kind=high_water_mark", 422, **NAMED, terms__minimum_return__1__key="RUB")
    assert wrong(page) == ["terms.minimum_return.1.key"]


def test_an_account_opens_with_its_first_deposit_and_its_tariff_must_be_chosen(clerk, book):
    book.post([tariff("standard", management={"rate": 1, **QUARTERLY})])
    assert wrong(filled(clerk, "/account/new", 422, **OPENING | {"plan": ""})) == ["plan"]
    assert wrong(filled(clerk, "/account/new", 422, **OPENING, amount="-1")) == ["amount"]
    confirmed(clerk, filled(clerk, "/account/new", **OPENING | {"opened": "01.01.2024"}, amount="400 000,00"))
    assert dues(book.fees(through="2024-03-31")) == {("management", "2024-03-31"): 400_000 / 400}
    assert wrong(filled(clerk, "/account/new", 422, **OPENING)) == ["account"]


def test_a_takeover_shows_its_flaw_and_then_carries_its_mark(clerk, book):
    book.post([tariff("standard", success={"rate": 10})])
    assert "blocks the account's fees: it lacks hwm" in filled(clerk, "/account/takeover", **TAKEN | {"hwm": ""}).text
    assert "which ends on 31 Dec 2023" in filled(clerk, "/account/takeover", **TAKEN | {"date": "30.11.2023"}).text
    assert wrong(filled(clerk, "/account/takeover", 422, **TAKEN, earlier_value="5")) == ["earlier_date"]
    preview = filled(clerk, "/account/takeover", **TAKEN)
    assert "blocks" not in preview.text
    confirmed(clerk, preview)
    book.post([valued("2024-12-31", 520_000, "007")])
    assert dues(book.fees()) == {("success", "2024-12-31"): (520_000 - 500_000) / 10}


@pytest.mark.parametrize("valued_already", [False, True])
def test_an_account_that_a_feed_has_opened_is_taken_over_from_its_page(clerk, book, valued_already):
    book.post([tariff("standard", success={"rate": 10}), *funded("2021-03-15", 100_000, "007")])
    book.post([valued("2024-12-31", 520_000, "007"), *[valued("2023-12-31", 480_000, "007")] * valued_already])
    address = see(clerk, "/account", account="007").link("/account/takeover")
    typed = {"date": "31.12.2023", "hwm": "500 000"}
    assert wrong(filled(clerk, address, 422, **typed | {"date": "31.12.2020"})) == ["date"]
    assert wrong(filled(clerk, address, 422, **typed, amount="480 000")) == ["after_fees"]
    preview = filled(clerk, address, **typed | ({} if valued_already else {"amount": "480 000", "after_fees": "yes"}))
    assert "Fees that would move" in preview.text and "blocks" not in preview.text
    confirmed(clerk, preview)
    assert dues(book.fees()) == {("success", "2024-12-31"): (520_000 - 500_000) / 10}
    assert not [link for link in see(clerk, "/account", account="007").links if "takeover?" in link]


def test_a_takeover_under_a_high_water_mark_asks_for_its_earlier_value(clerk, book):
    book.post([tariff("high_water_mark", success_fee=20)])
    typed = TAKEN | {"date": "31.01.2024", "inv": "400000", "pnl": "80000", "hwm": "90000"}
    assert "the earlier value, that of 30 Jan 2024" in filled(clerk, "/account/takeover", **typed).text
    earlier = {"earlier_date": "30.01.2024", "earlier_value": "479000"}
    assert "blocks" not in filled(clerk, "/account/takeover", **typed, **earlier).text


DAY = date(2024, 12, 31)
#: A row, in which a list's first word stands for each in turn, and some of the last event that it gives.
ROWS = {
    "valuations": ([DAY, "007", 1500.125, None, 5, "yes"], {"amount": "1500.125", "after_fees": True}),
    "flows": ([DAY, "007", ..., 10.5, "RUB", "why"], {"type": "tax_refund", "amount": "10.5", "account": "007"}),
    "opening-positions": (
        ["008", "C", "T", None, None, date(2021, 1, 1), DAY, 100, "yes", None, 120, 90, -5, date(2024, 12, 27), 99],
        {"type": "takeover", "date": str(DAY), "hwm": "120", "inv": "90", "pnl": "-5"},
    ),
    "charges": ([DAY, "007", ..., ..., 7.25, DAY], {"type": "fee_refund", "fee": "success", "period_end": str(DAY)}),
    "rates": ([DAY, "USD", 101.6797], {"type": "fx_rate", "rate": "101.6797"}),
    "index-values": ([DAY, "IMOEX", 2883.04], {"type": "index_value", "value": "2883.04"}),
}


@pytest.mark.parametrize("language", ["en", "ru"])
@pytest.mark.parametrize("name", TEMPLATES)
def test_a_template_posts_nothing_until_it_is_filled_and_then_needs_no_options(clerk, book, name, language):
    book.post([tariff("standard", success={"rate": 10}), *funded("2024-01-01", account="007")])
    content, position = clerk.get("/start/template", params={"name": name, "lang": language}).content, book.position()
    try:
        assert book.post_stream(io.BytesIO(content), "empty.xlsx").posted == 0
    except InputError as error:
        assert [problem.code for problem in error.problems] == ["no_events"]
    assert book.position() == position

    workbook, (row, wanted) = openpyxl.load_workbook(io.BytesIO(content)), ROWS[name]
    sheet = workbook.active
    assert all(cell.comment.text for cell in sheet[1])
    assert all(re.search("[а-я]", cell.value + cell.comment.text) for cell in sheet[1]) == (language == "ru")
    codes = [cell.column_letter for cell in sheet[1] if cell.value in ("Account", "Счёт")]
    assert all(sheet.column_dimensions[letter].number_format == "@" for letter in codes)
    lists = {
        v.sqref.ranges.copy().pop().min_col: v.formula1.strip('"').split(",")
        for v in sheet.data_validations.dataValidation
    }
    rows = [[]]
    for column, cell in enumerate(row, 1):
        cells = lists[column] if cell is ... else lists[column][:1] if cell == "yes" else [cell]
        rows = [[*each, value] for each in rows for value in cells]
    for each in rows:
        sheet.append(each)
    workbook.save(file := io.BytesIO())
    receipt = book.post_stream(io.BytesIO(file.getvalue()), "filled.xlsx")
    assert receipt.posted == (4 if name == "opening-positions" else len(rows))
    assert last(book).items() >= wanted.items()
    assert not [each for each in receipt.warnings if "--" in each]
