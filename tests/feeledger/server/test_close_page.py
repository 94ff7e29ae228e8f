"""Closing a period in the console. Each account holds 4,000,000 at 1% a year, so that a quarter costs 10,000."""

from collections import Counter
from datetime import date

import pytest

from feeledger.server.console.closing import usual_day
from projections.locale import Language
from tests.feeledger.server.test_browser import follow, page  # noqa: F401
from tests.feeledger.server.test_findings import DUE, FLAT, Q1, Q2, story
from tests.feeledger.server.visiting import confirmed, downloaded, previewed, see, sign_in
from tests.story import charge, funded, tariff, valued

ru = Language("ru").words
FRIDAY = "2024-03-29"


def quarter():
    """The last valuations are a Friday's. KOP's is in kopecks, OLD's is a month old, and USD lacks its rates."""
    return [
        tariff("standard", management=FLAT),
        *(each for code in ("A", "KOP", "OLD") for each in funded("2024-01-01", 4_000_000, code)),
        *funded("2024-01-01", 40_000, "USD", currency="USD"),
        *(valued("2024-02-29", 4_000_000, code) for code in ("A", "KOP", "OLD")),
        valued(FRIDAY, 4_000_000),
        valued(FRIDAY, 400_000_000, "KOP", id="in-kopecks"),
    ]


@pytest.fixture
def clerk(book, connect):
    book.post(quarter())
    client = connect(book, None)
    sign_in(client, book.tokens.create("ops", "poster"))
    return client


def test_the_usual_day_is_the_last_quarter_or_month_that_is_valued_and_open(book):
    book.post([*quarter(), valued("2024-05-31", 4_000_000)])
    closes = [None, date(2024, 2, 29), date(2024, 3, 31), date(2024, 5, 31)]
    assert [str(usual_day(book.at(), each)) for each in closes] == [Q1, Q1, "2024-05-31", "2024-05-31"]


def test_the_page_goes_past_the_last_valuation_and_says_what_to_load(clerk):
    seen = see(clerk, "/close")
    assert "through 31 Mar 2024" in seen.text and "Blocked: 1. Provisional: 1." in seen.text
    assert "no USD rate" in seen.text and "valuations of 29 Mar 2024" in seen.text
    assert "Accounts not valued 2" in seen.text and "in kopecks" in seen.text
    assert "Valuation: KOP, 29 Mar 2024, 400,000,000.00 RUB." in seen.text
    assert seen.link("id=in-kopecks") and ("figure", {"class": "chart "}) in seen.tags


@pytest.mark.parametrize(
    ("series", "name"),
    [({"type": "fx_rate", "currency": "JPY"}, "JPY/RUB"), ({"type": "index_value", "index": "BONDS"}, "BONDS")],
)
def test_a_suspect_rate_or_index_is_drawn_with_its_neighbours(book, connect, series, name):
    figures = {"2023-06-01": "0.57", "2023-09-01": "0.6", "2024-03-01": "61", "2024-03-02": "0.62"}
    field = "rate" if "currency" in series else "value"
    book.post([series | {"date": day, field: figure} for day, figure in figures.items()])
    tags = see(connect(book), "/close", through=Q1).tags
    assert [named["aria-label"] for _, named in tags if named.get("class") == "plot"] == [name]
    (path,) = (named["d"] for _, named in tags if named.get("class") == "line main")
    heights = [float(point.split()[1]) for point in path[1:-2].split("L")]
    assert heights == [round(100 - 100 * figure / 80, 2) for figure in (0.6, 61, 0.62)]


@pytest.mark.parametrize("day", ["2025-12-31", "2026-03-31"])
def test_the_page_counts_what_the_close_itself_lists(console, sample, day):
    sample.review(*(row.key for row in list(sample.verify())[::3]), reason="seen")
    kinds = Counter(each.obstacle for each in sample.close_period(through=day, dry_run=True).obstacles)
    text = see(console, "/close", through=day).text.partition("This stands in the way")[2].partition("Close thr")[0]
    assert sum(int(word) for word in text.split() if word.isdigit()) == kinds.total() > 0


def test_the_bill_names_its_holds_and_posts_only_what_was_previewed(clerk, book):
    address = f"/close/bill?through={Q1}"
    preview = previewed(clerk, address)
    assert f"billed: 1, for {DUE:,}.00 RUB. Held: 3." in preview.text and "accept it among" in preview.text
    assert f"billed: 2, for {2 * DUE:,}.00" in previewed(clerk, address, allow_provisional="on").text
    book.post([valued(FRIDAY, 4_000_400)])
    confirmed(clerk, preview, 409)
    assert f"billed: 1, for {DUE + 1:,}.00" in confirmed(clerk, previewed(clerk, address)).text
    assert [(row.account, row.charged) for row in book.fees(through=Q1) if row.charged] == [("A", DUE + 1)]


def test_closing_takes_a_reason_for_just_the_obstacles_shown_and_can_be_undone(clerk, book):
    address = f"/close/period?through={Q1}"
    refused = previewed(clerk, address)
    assert "give a reason" in refused.text and "Confirm and close" not in confirmed(clerk, refused).text
    preview = previewed(clerk, address, reason="the auditors wait")
    book.post([charge("management", Q1, 5)])
    assert "changed since the preview" in confirmed(clerk, preview, 409).text and not list(book.closes())
    confirmed(clerk, previewed(clerk, address, reason="the auditors wait"))
    assert [(str(row.date), row.posted_by) for row in book.closes()] == [(Q1, "ops")]
    late = previewed(clerk, f"/close/bill?through={Q1}", 422, allow_provisional="on").text
    assert "giving 1 Apr 2024 as the first day" in late and "--" not in late
    confirmed(clerk, previewed(clerk, see(clerk, "/close").link("/close/reopen"), reason="one more debit"))
    assert not list(book.closes())


def test_one_move_of_the_market_clears_a_crowd(clerk, book):
    codes = [f"M{number}" for number in range(6)]
    book.post([each for code in codes for each in funded("2024-01-01", 1_000_000, code, strategy="shares")])
    days = {"2024-03-27": 1_000_000, "2024-03-28": 600_000, FRIDAY: 600_000}
    book.post([valued(day, value, code) for code in codes for day, value in days.items()])
    seen = see(clerk, "/close")
    assert "by about -40.0%. Accounts: 6." in seen.text and "1–4 of 7" in seen.text
    assert "as they are: 6." in previewed(clerk, seen.link("scope=unusual"), reason="a crash").text
    confirmed(clerk, previewed(clerk, seen.link("/close/market"), reason="a crash"))
    assert [row.account for row in book.screen()] == ["KOP"]


def test_the_journal_is_the_periods_own_and_ties_to_its_revenue(book, connect):
    book.post(story())
    book.close_period(through=Q1, reason="it is time")
    client = connect(book)
    address = see(client, "/close").link("/close/journal")
    text = see(client, address).text
    assert f"Receivable from clients Revenue 3 {3 * DUE:,}.00" in text and f"{2 * DUE + 1100:,}.00" in text
    journal = book.journal(from_="2024-04-01", to=Q2)
    rows = downloaded(client, f"{address}&download=journal.csv")
    assert [row["amount"] for row in rows] == [str(row.amount) for row in journal]
    assert client.get(f"{address}&download=journal.hledger").text == "".join(journal.as_hledger())
    assert [row["due"] for row in downloaded(client, f"{address}&download=revenue.csv")] == [f"{DUE}.00"] * 3


def test_every_download_of_the_close_is_whole_and_those_for_people_have_no_codes(clerk, book):
    book.close_period(through="2024-02-29", reason="it is time")
    pages = [see(clerk, path, lang="ru", through=Q1) for path in ("/close", "/close/journal")]
    pages += [previewed(clerk, f"/close/{form}?through={Q1}") for form in ("bill", "period")]
    replies = {link: clerk.get(link) for seen in pages for link in seen.links if "download=" in link}
    assert {reply.status_code for reply in replies.values()} == {200}
    text = "".join(reply.text for link, reply in replies.items() if link.endswith(".ru.csv")).lower()
    assert "kop" in text and not [code for code in ("receivable", "grave", "jump", "debit", "entry") if code in text]


def test_an_empty_book_has_nothing_in_the_way(sample, connect):
    assert "Nothing stands in the way" in see(connect(sample), "/close", known_at="0").text


def confirm(browser, button, reason=None):
    if reason:
        browser.get_by_label(ru("Why"), exact=True).fill(reason)
    follow(browser, ru("Preview"), "button")
    follow(browser, button, "button")
    follow(browser, ru("Continue"))


def test_a_russian_clerk_works_the_findings_and_closes_the_period_in_chromium(book, serve, page):  # noqa: F811
    book.post([*story(), valued("2024-05-15", 400_000_000, "C")])
    addresses = serve().addresses
    page.goto(addresses["sign_in"])
    page.goto(f"{addresses['console']}findings?lang=ru")
    page.get_by_label(ru("Account or client")).fill("ёлкин")
    follow(page, ru("Find"), "button")
    page.get_by_label(ru("All that were found: {count}", count=2)).check()
    follow(page, ru("Correct"), "button")
    confirm(page, ru("Confirm and correct"), "сверка за июнь")
    follow(page, ru("Clear the filter"))
    page.get_by_role("checkbox", name="B, ").check()
    follow(page, ru("Waive"), "button")
    confirm(page, ru("Confirm and waive"), "мелкая сумма")
    follow(page, f"{ru('Closed ones')}: 3")
    assert "сверка за июнь" in page.inner_text("#findings")

    page.goto(f"{addresses['console']}close")
    page.wait_for_selector("#suspicions .chart")
    follow(page, ru("The data is right: accept"))
    confirm(page, ru("Confirm and accept"), "депозитарий подтвердил")
    follow(page, ru("Prepare the bill"))
    confirm(page, ru("Confirm and bill"))
    assert ru("Nothing stands in the way.") in page.inner_text("#closing")
    follow(page, ru("Close through {day}", day="30.06.2024"))
    confirm(page, ru("Confirm and close"))
    follow(page, ru("Journal and revenue"))
    with page.expect_download() as download:
        page.get_by_role("link", name=ru("Download for hledger")).click()
    assert "2024-06-30" in download.value.path().read_text()
    totals = book.verify().totals
    assert (totals.findings, totals.charged, [str(row.date) for row in book.closes()]) == (0, 6 * DUE - 100, [Q2])
