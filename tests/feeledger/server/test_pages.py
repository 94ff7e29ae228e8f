import io
from decimal import Decimal
from urllib.parse import parse_qsl, urlsplit

import openpyxl
import pytest

from feeledger.server.console.fee import _figures
from tests.feeledger.server.visiting import Seen, downloaded, see
from tests.story import charge, event, funded, kopecks, reversal, tariff, valued

HOSTILE = ["=1+1", '<script>alert(1)</script>/../?c=d&e#f "ё" {x} %41']


def crawl(client, start="/"):
    """Every kind of page and download that links lead to, once each."""
    pending, seen = [start], set()
    while pending:
        address = pending.pop()
        parts = urlsplit(address)
        query = dict(parse_qsl(parts.query))
        kind = parts.path, query.get("download"), query.get("kind")
        if kind not in seen and parts.path and "lang" not in query and not parts.path.startswith("/api"):
            seen.add(kind)
            reply = client.get(address)
            assert reply.status_code == 200, address
            yield address, reply
            pending += Seen(reply).links[::-1] if "content-disposition" not in reply.headers else []


@pytest.mark.parametrize("text", HOSTILE)
def test_users_text_stays_text_on_every_page_and_in_every_download(book, connect, text):
    opening = funded("2024-03-25", account=text, tariff=text, client=text, strategy=text, note=text)
    wrong = charge("management", "2024-03-31", 5, text, id=text, note=text)
    book.post([tariff("hurdle", text, management_fee=1, success_fee=20), *opening, wrong], posted_by=text, source=text)
    book.post([valued("2024-03-31", 1_100_000, text, note=text)])
    client, paths = connect(book), set()
    for address, reply in crawl(client):
        paths.add(urlsplit(address).path)
        if "spreadsheetml" in reply.headers["content-type"]:
            cells = [cell for sheet in openpyxl.load_workbook(io.BytesIO(reply.content)) for r in sheet for cell in r]
            assert not [cell for cell in cells if cell.data_type == "f" and "1+1" in cell.value], address
        elif "csv" in reply.headers["content-type"]:
            assert not [v for row in downloaded(client, address) for v in row.values() if v[:1] == "="]
        elif "content-disposition" not in reply.headers or "html" in reply.headers["content-type"]:
            assert "script" not in {tag for tag, _ in Seen(reply).tags}, address
            assert text in Seen(reply).text or "/changes" in address
    assert paths >= {
        "/",
        "/findings",
        "/account",
        "/fee",
        "/event",
        "/log",
        "/history",
        "/changes",
        "/report",
        "/leaving",
        "/audit",
    }


def test_pages_hold_nothing_that_the_content_policy_forbids(console):
    for address in ("/", "/account?account=T-001", "/fee?account=H-001&fee=success&date=2025-12-31", "/upload"):
        reply = console.get(address)
        assert reply.headers["content-security-policy"].startswith("default-src 'none'; style-src 'self';")
        for tag, named in Seen(reply).tags:
            assert tag not in ("script", "style")
            assert not [name for name in named if name == "style" or name.startswith("on")]


def test_numbers_dates_and_reasons_are_in_the_language_chosen_which_is_then_kept(console):
    english = see(console, "/findings").text
    assert all(part in english for part in ("727,784.11", "30 Dec 2025", "reproduced by"))
    see(console, "/log", lang="ru")
    russian = see(console, "/findings").text
    assert all(part in russian for part in ("727 784,11", "30.12.2025", "Повторное начисление"))
    assert "reproduced" not in russian


def test_known_at_shows_the_past_plainly_and_every_link_stays_there(console):
    past = see(console, "/account", account="H-002", known_at="7,629")
    assert "The past: the book as known at position 7,629" in past.text
    assert ("16,318,973.74" in past.text, "corrected" in past.text) == (True, False)
    leaving = [link for link in past.links if "known_at=7629" not in link]
    assert leaving == ["/upload", "/changes?since=7629&account=H-002", "/account?account=H-002", "/api/v1/docs"]
    assert "61,615.60 61,608.20 H-002/valuation/2025-12-31/corrected" in see(console, leaving[1]).text


@pytest.mark.parametrize("path", ["/", "/findings", "/log", "/history", "/changes"])
@pytest.mark.parametrize("known_at", ["0", "01.01.2001"])
def test_a_time_before_the_book_began_is_an_empty_book(console, path, known_at):
    assert "as known at position 0" in see(console, path, known_at=known_at).text


@pytest.mark.parametrize(
    ("address", "status", "said"),
    [
        ("/?known_at=yesterday", 422, "is no position or time"),
        ("/account", 422, "missing from the address"),
        ("/account?account=H-001&known_at=1", 404, "is not in the book at position 0"),
        ("/account?account=H-001&from=2025-02-30", 422, "no day of the calendar"),
        ("/account?account=%00", 404, "is not in the book"),
        ("/fee?account=H-001&fee=success&date=2025-12-30", 404, "the nearest settle on"),
        ("/event?id=nothing", 404, "is no event"),
        ("/changes?since=7630&known_at=7629", 422, "later than"),
        ("/log?download=events.pdf", 404, "names no table"),
        ("/report?account=H-001&kind=poem", 422, "statement"),
    ],
)
def test_a_refusal_is_a_page_that_keeps_the_known_at_control(console, address, status, said):
    page = see(console, address, status)
    assert (said in page.text, "Leave out what was posted after" in page.text) == (True, True)


def test_accounts_are_searched_in_any_case_and_paged_and_the_download_has_them_all(book, connect):
    accounts = [funded("2024-01-01", account=f"Счёт {n:02}", tariff=None, client=f"К{n % 2}") for n in range(60)]
    book.post([each for account in accounts for each in account])
    client = connect(book)
    first = see(client, "/", q="СЧЁТ к1")
    second = see(client, first.link("accounts_page=2"))
    assert ("1–25 of 30" in first.text, "Счёт 51" in second.text, "Счёт 49" in second.text) == (True, True, False)
    assert len(downloaded(client, second.link("accounts.csv"))) == 30
    assert "No account matches" in see(client, "/", q="%").text


def test_blocked_fees_are_listed_with_their_reason_and_the_total_says_that_it_lacks_them(book, connect):
    book.post([tariff("tiered", management_fee=1), *funded("2024-01-01", currency="USD"), valued("2024-01-31", 1)])
    client = connect(book)
    page = see(client, "/")
    assert all(part in page.text for part in ("blocked ones aside", "no USD rate on or before 1 Jan 2024"))
    assert "no USD rate" in see(client, page.link("/fee?")).text
    assert "No success fee can be measured" in see(client, page.link("/account?")).text


def test_a_cause_leads_to_its_findings_alone(console):
    page = see(console, "/")
    for link, account in (("cause=duplicate", "M-001"), ("cause=none", "T-002")):
        rows = downloaded(console, see(console, page.link(link)).link("findings.csv"))
        assert [row["account"] for row in rows] == [account]


def test_voided_and_restated_events_are_marked(book, connect):
    deposit, old, new = event("deposit", "2024-01-05", amount=5), valued("2024-01-09", 1), valued("2024-01-09", 2)
    book.post([*funded("2024-01-01", tariff=None), deposit, old, new, valued("2024-01-10", 3), reversal(deposit)])
    client = connect(book)
    page = see(client, "/account", account="A", events="superseded")
    assert all(part in page.text for part in ("voided", "restated", f"Superseded by {new['id']}"))
    assert [row["status"] for row in downloaded(client, page.link("events.csv"))] == [
        "active",
        "active",
        "restated",
        "voided",
    ]


def test_an_account_that_opens_after_the_latest_valuation_has_a_page(sample, console):
    sample.post([event("account_opening", "2026-02-01", "new")])
    assert "Value on 1 Feb 2026, before that day's fees 0.00" in see(console, "/account", account="new").text


@pytest.mark.parametrize("account", ["H-003", "M-003", "T-001"])
def test_the_last_figure_opens_down_to_every_event_that_a_step_names(sample, account):
    for fee in sample.fees(account, from_="2025-12-01"):
        steps = sample.explain(account, fee.fee, fee.date).steps
        assert set(list(_figures(steps))[-1].events) == {id for step in steps for id in step.events}


def test_a_download_is_of_the_position_that_its_page_showed(sample, console):
    link = see(console, "/account", account="H-001").link("fees.csv")
    before = downloaded(console, link)
    sample.post([valued("2026-03-31", 1, "H-001")])
    assert downloaded(console, link) == before
    assert len(before) == len(list(sample.fees("H-001", through="2025-12-31")))


def test_history_and_the_log_page_through_everything(book, connect):
    book.post(funded("2024-01-01", tariff=None))
    for day in range(1, 31):
        book.post([valued(f"2024-01-{day:02}", day, id=f"day-{day}")])
    client = connect(book)
    commits = downloaded(client, "/history?download=commits.csv")
    assert sum(int(row["events"]) for row in commits) == book.position() == int(commits[0]["position"])
    assert "built-in calendar" in see(client, see(client, "/history").link("before=")).text
    last = see(client, "/log")
    assert ("day-6 " in last.text, "day-5 " in see(client, last.link("after=")).text) == (True, True)


def test_an_unknown_path_is_not_written_into_a_link(console):
    assert [link for link in see(console, "http://testserver//other/page", 404).links if link.startswith("//")] == []


def test_a_columns_figures_are_padded_to_line_up_and_never_cut(book, connect):
    book.post([*funded("2024-01-01", tariff=None), valued("2024-01-02", "0.125")])
    text = see(connect(book), "/log").text
    assert ("1,000,000.000 " in text, " 0.125 " in text) == (True, True)


def test_a_charts_download_has_every_day_and_a_column_for_each_tier(sample, console):
    rows = downloaded(console, "/account?account=T-001&from=2024-01-01&to=2025-06-30&download=profits.csv")
    steps = {step.symbol: step.value for step in sample.explain("T-001", "success", "2024-12-31").steps}
    assert (len(rows), Decimal(rows[365]["bound_2"])) == (366 + 181, kopecks(steps["A(R_2)"]))


def test_a_fees_page_gives_its_vat_how_it_is_paid_and_the_figures_behind_it(book, connect):
    book.post(
        [
            tariff("standard", vat=20, invoiced=True, success={"rate": 10, "benchmark": "<b>soft"}),
            event("index_value", "2023-12-31", None, index="<b>soft", value=200),
            event("index_value", "2024-12-31", None, index="<b>soft", value=210),
            event("account_opening", "2020-01-01", tariff="T"),
            valued("2023-12-31", 1_000),
            event("takeover", "2023-12-31", id="in", hwm=1_100, inv=0),
            valued("2024-12-31", 1_400),
        ]
    )
    client = connect(book)
    text = see(client, "/fee", account="A", fee="success", date="2024-12-31").text
    assert "Due 30.00 RUB Of which VAT 5.00 RUB" in text  # 10% of 400 − 100 − 50, and 20% of that.
    assert all(part in text for part in ("Paid by invoice", "The success fee is 10%", "I is the value of <b>soft"))
    assert "210 <b>soft" in text and "1,100.00 hwm" in text
    assert "Invested sum 0.00" in see(client, "/event", id="in").text
    account = see(client, "/account", account="A")
    assert "Taken over on: 31 Dec 2023" in account.text and "from=2024-01-01" in account.link("statement")
