"""The book page's totals are those of `fees` and `verify`, wherever they are read from."""

import threading
from dataclasses import replace
from decimal import Decimal

import pytest

from feeledger.book import browsing
from feeledger.server.console import book as book_page
from tests.conftest import plain_sql
from tests.feeledger.server.visiting import Seen, see
from tests.story import charge, event, funded, tariff, valued


def story(book):
    """Sums beyond 64 bits, a blocked fee, a refund of nothing, and an account that runs past the latest valuation."""
    huge = [charge("management", f"2024-0{month}-28", 9 * 10**16, "huge") for month in (2, 3)]
    return book.post(
        [
            tariff("tiered", management_fee=2),
            *funded("2024-01-01"),
            *funded("2024-01-01", 10**17, "huge"),
            *funded("2024-01-01", account="blocked", currency="USD"),
            *huge,
            charge("entry", "2024-01-05", 9 * 10**17, "huge"),
            charge("management", "2024-01-31", "1700.01"),
            event("fee_refund", "2024-01-05", fee="entry", amount=7),
            charge("entry", "2024-01-06", 3),
            valued("2024-03-31", 1_000_000),
            event("deposit", "2024-09-01", amount=1),
        ]
    ).position


def agrees(book, known_at):
    fees, findings = list(book.fees(known_at=known_at, replay=True)), book.verify(known_at=known_at, replay=True)
    with book.at(known_at).overview() as overview:
        summary = overview.summary
        assert list(overview.findings()) == list(findings)
    assert summary.totals == replace(findings.totals, unchecked=0)
    assert sum(total.blocked for total in summary.fees) == sum(fee.status == "blocked" for fee in fees) > 0
    assert sum(total.count for total in summary.causes) == sum(line.findings for line in summary.accounts)
    return summary


def test_totals_are_exact_and_never_stale_now_or_then(any_book):
    then = story(any_book)
    before = agrees(any_book, None)
    any_book.post([charge("management", "2024-02-29", "0.01")])
    assert agrees(any_book, None).totals.charged == before.totals.charged + Decimal("0.01")
    any_book._shelf._kept.clear()
    assert agrees(any_book, then) == before


def test_a_read_only_book_is_replayed_and_left_as_it_is(book, connect, tmp_path):
    story(book)
    client, file = connect(book, "poster"), tmp_path / "book.db"
    file.chmod(0o444)
    before = file.read_bytes()
    agrees(book, None)
    assert "Owed to clients" in see(client, "/").text
    assert client.post("/api/v1/events", json=[valued("2024-04-01", 1)]).status_code == 503
    assert (book.tokens.note_first_serve(), file.read_bytes()) == (False, before)


def test_the_page_builds_the_projections_and_then_replays_nothing(book, connect, tmp_path, monkeypatch):
    story(book)
    client = connect(book)
    see(client, "/")
    with plain_sql(tmp_path / "book.db") as connection:
        assert connection.exec_driver_sql("SELECT position FROM projection_tracking").scalar() == book.position()
    monkeypatch.setattr(browsing, "PrivateProjections", None)
    monkeypatch.setattr(browsing, "catch_up", None)
    see(client, "/", known_at=book.position())


@pytest.mark.parametrize("slow", ["catch_up", "PrivateProjections"])
def test_long_work_says_so_and_shows_no_partial_total(book, connect, monkeypatch, slow):
    then = story(book)
    book.post([valued("2024-04-01", 1)])
    client, go_on, work = connect(book), threading.Event(), getattr(browsing, slow)
    monkeypatch.setattr(browsing, slow, lambda *given, **named: go_on.wait() and work(*given, **named))
    with monkeypatch.context() as impatient:
        impatient.setattr(book_page, "_PATIENCE_SECONDS", 0)
        reply = client.get("/", params={} if slow == "catch_up" else {"known_at": then})
    go_on.set()
    assert (reply.status_code, "Owed" in Seen(reply).text) == (202, False)
    assert "Owed to clients" in see(client, reply.headers["Refresh"].partition("url=")[2]).text
