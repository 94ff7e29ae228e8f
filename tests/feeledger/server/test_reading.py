"""The first page, a client's questions, the audit, and downloads for people."""

import csv
import io
import re
import threading
from datetime import date, datetime
from decimal import Decimal
from zipfile import ZipFile

import openpyxl
import pytest

from feeledger import Book
from feeledger.server.console import book as book_page
from projections.sql import totals
from tests.conftest import plain_sql
from tests.feeledger.server.visiting import Seen, downloaded, see
from tests.story import charge, event, funded, rate, reversal, tariff, valued

Q1 = "2024-03-31"


def quarter(book):
    """Each fee is 1,000,000 × 2% / 4 = 5,000, and 1,000 of VAT."""
    terms = {"vat": 20, "management": {"rate": 2, "base": "end", "day_count": "period"}}
    accounts = [[*funded("2024-01-01", account=code, tariff=name), valued(Q1, 1_000_000, code)] for code, name in zip("ABCD", "TTUU", strict=True)]  # fmt: skip
    book.post([tariff("standard", name, **terms) for name in "TU"] + [each for own in accounts for each in own])
    book.post([charge("management", Q1, 6_100, "A"), charge("management", Q1, 5_990, "B"), charge("entry", "2024-02-01", 7, "A")])  # fmt: skip
    book.waive("C", "management", Q1, amount=600, reason="goodwill")
    book.review(next(iter(book.verify("B"))).key, reason="too small")
    return book


def test_the_first_page_ties_its_totals_and_says_what_needs_attention(book, connect):
    client = connect(quarter(book))
    page = see(client, "/")
    charged, due, firm = 6_100 + 5_990 + 7, 4 * 6_000, 5_400 + 6_000
    assert charged - (due - 600) == 107 - firm - 10
    assert f"Charged {charged:,}.00 − (due {due:,}.00 − waived 600.00) = owed to clients 107.00 − owed to the firm {firm:,}.00 + accepted -10.00" in page.text  # fmt: skip
    for part in ("Of which VAT 4,000.00", "Open findings 2", "Fees not billed yet 2", "never closed", "come to 7.00"):
        assert part in page.text
    assert "March 2024: 23,400.00 RUB" in page.text
    book.close_period(through=Q1, reason="as it is")
    assert "Closed through 31 Mar 2024" in see(client, "/").text
    assert "Waived 600.00 RUB Charged for them 0.00 RUB" in see(client, "/account?account=C").text


def test_assets_are_in_the_books_currency_and_say_what_they_leave_out(book, connect):
    held = [("R", 1_000, "RUB"), ("U", 10, "USD"), ("E", 7, "EUR"), ("Y", 5, "CNY"), ("closed", 500, "RUB")]
    book.post([each for code, sum_, money in held for each in funded("2024-03-01", sum_, code, None, money)])
    book.post(
        [rate("2024-02-29", 90), rate("2024-01-01", 100, "EUR"), event("account_closing", "2024-03-01", "closed")]
    )
    text = see(connect(book), "/").text
    assert f"Assets {1_000 + 10 * 90:,}.00 RUB Open accounts: 4" in text
    assert "Not included: 5.00 CNY" in text and "Not included: 7.00 EUR" in text


def test_an_empty_book_leads_a_poster_to_the_start(book, connect):
    book.post([tariff("hurdle")])
    assert ("/start" in see(connect(book, "poster"), "/").links, "/start" in see(connect(book), "/").links) == (
        True,
        False,
    )


def test_the_stored_totals_follow_each_post(any_book):
    quarter(any_book).refresh()
    later = valued("2024-06-30", 2_000_000, "A")
    for news in ([later], [charge("management", Q1, 1, "D")], [reversal(later)]):
        any_book.post(news)
        any_book.refresh()
        with any_book._viewing() as view:
            stored = totals.stored(view.recorder.connection)
        fees = list(any_book.fees(replay=True))
        assert [sum(each.settlements for each in stored), sum(each.due for each in stored)] == [len(fees), sum(f.due for f in fees)]  # fmt: skip
        assert any_book.audit_check().projections == "match"


def test_revenue_by_month_and_tariff_is_that_of_the_command(any_book, connect):
    rows = list(quarter(any_book).revenue(to=Q1, by=["month", "tariff"]))
    with any_book.at().overview() as overview:
        assert overview.revenue(date(2024, 1, 1)) == [*rows, *any_book.revenue(to=Q1)]
    text = see(connect(any_book), "/audit", **{"from": "01.03.2024"}).text
    assert "March 2024 U 12,000.00 2,000.00 600.00 0.00 11,400.00" in text and "February" not in text


def test_a_fees_page_starts_with_its_sentences_and_leaving_leads_to_each_quoted_fee(book, connect):
    client = connect(quarter(book))
    text = see(client, f"/fee?account=C&fee=management&date={Q1}").text
    assert text.index("The firm waives 600.00 RUB of it, which leaves 5,400.00 RUB.") < text.index("Due 6,000.00")
    assert see(client, "/account?account=D").link(f"/leaving?account=D&on={Q1}")
    page = see(client, "/leaving", account="D", on="30.06.2024")
    value = 1_000_000 - 6_000
    fee = value * Decimal("0.005") * Decimal("1.2")
    assert f"Fees in all {fee:,.2f} RUB" in page.text and f"Payout, before tax {value - fee:,.2f} RUB" in page.text
    assert "only if the client left on 30 Jun 2024" in see(client, page.link("quote=")).text


def test_a_billed_fee_is_not_called_taken_before_its_debit(book, connect):
    quarter(book).bill("D", through=Q1)
    client, address = connect(book), f"/fee?account=D&fee=management&date={Q1}"
    assert "no debit of it is on record" in see(client, address).text
    russian = see(client, f"{address}&lang=ru").text
    assert ("Начислено 6 000,00" in russian, "Удержано" in russian) == (True, False)


def test_each_run_of_the_check_looks_anew(book, connect, tmp_path):
    client = connect(quarter(book))
    assert f"The log is whole through position {book.position()}" in see(client, "/audit/check").text
    book.refresh()
    with plain_sql(tmp_path / "book.db") as sql:
        sql.exec_driver_sql("UPDATE projection_totals SET due = 'x'")
        sql.commit()
    failed = see(client, "/audit/check").text
    assert "The audit FAILED" in failed and "is not the sum of the settlements" in failed


def test_a_long_check_says_so_and_is_not_started_over(book, connect, monkeypatch):
    client, go_on, runs, check = connect(quarter(book)), threading.Event(), [], Book.audit_check
    monkeypatch.setattr(Book, "audit_check", lambda *a, **k: runs.append(go_on.wait()) or check(*a, **k))
    with monkeypatch.context() as impatient:
        impatient.setattr(book_page, "_PATIENCE_SECONDS", 0)
        reply = client.get("/audit/check")
    book.post([valued("2024-04-01", 1_000_000)])
    go_on.set()
    assert (reply.status_code, "Checking the log" in Seen(reply).text) == (202, True)
    assert ("The log is whole" in see(client, reply.headers["Refresh"].partition("url=")[2]).text, len(runs)) == (
        True,
        1,
    )


def test_a_sample_is_that_of_the_command_and_its_workpapers_download(book, connect):
    client = connect(quarter(book))
    page, drawn = see(client, "/audit/sample?seed=7&size=2"), book.audit_sample(size=2, seed=7).fees
    assert [row["account"] for row in downloaded(client, page.link("sample.csv"))] == [each.account for each in drawn]
    names = ZipFile(io.BytesIO(client.get(page.link("workpapers.zip")).content)).namelist()
    assert names[2:] == [f"{each.number}-{each.account}-management-{Q1}.xlsx" for each in drawn]
    assert "seed=" in str(client.get("/audit/sample").url)
    assert "out of range" in see(client, "/audit/sample?seed=1&size=many", 422).text


def test_a_download_for_people_opens_in_russian_excel_and_that_for_programs_is_the_apis(book, connect):
    client = connect(quarter(book))
    book.post([valued("2024-02-02", "1000000.5", id="=1+1", note="a; b.c")])
    content = client.get(see(client, "/log?lang=ru").link("events.ru.csv")).content
    row = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig")), delimiter=";"))[-1]
    moment = book.at().recorded_at.astimezone(book.at().zone)
    assert content.startswith(b"\xef\xbb\xbf")
    assert {"'=1+1", "Оценка", "02.02.2024", "1000000,50", "a; b.c", f"{moment:%d.%m.%Y %H:%M:%S}"} <= set(row.values())
    sheet = openpyxl.load_workbook(io.BytesIO(client.get("/account?account=A&download=fees.ru.xlsx").content)).active
    cells = {heading.value: cell.value for heading, cell in zip(*sheet.rows, strict=True)}
    assert (cells["Дата"], cells["По расчёту, RUB"], cells["Вознаграждение"]) == (datetime(2024, 3, 31), 6_000, "Вознаграждение за управление")  # fmt: skip
    assert client.get("/account?account=A&download=fees.csv").content == client.get("/api/v1/fees?account=A&format=csv").content  # fmt: skip


@pytest.mark.parametrize(
    "address",
    ["/", "/findings", "/account?account=T-001", "/fee?account=M-001&fee=success&date=2025-12-30", "/leaving?account=H-001", "/audit", "/audit/sample?seed=1", "/history", "/changes", "/close", "/close/journal"],
)  # fmt: skip
def test_every_heading_of_a_russian_download_is_russian(console, address):
    page = see(console, f"{address}{'&' if '?' in address else '?'}lang=ru")
    files = [console.get(link).content.decode("utf-8-sig") for link in page.links if ".ru.csv" in link]
    headings = {heading for file in files for heading in file.splitlines()[0].split(";")}
    assert headings and not {each for each in headings if re.search("[a-z]{3}", each.partition(",")[0])}
