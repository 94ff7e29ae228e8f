import json
import sqlite3
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext
from threading import Barrier, Event

import pytest

from feeledger import Book, BookBusyError
from tests.conftest import postgres_schema
from tests.replay.audit.small_book import fill
from tests.story import funded, tariff, valued

PATIENCE = 60


def race(location, *works):
    """Run each on a `Book` of its own, all starting together."""
    start = Barrier(len(works))

    def run(work):
        with Book(location) as book:
            start.wait(PATIENCE)
            return work(book)

    with ThreadPoolExecutor(len(works)) as pool:
        return list(pool.map(run, works))


@contextmanager
def a_post_under_way(location):
    """Another writer holds the lock until the block ends, and then commits one event."""
    holding, go_on = Event(), Event()

    def slowly():
        yield valued("2024-08-01", 1, id="slow")
        holding.set()
        go_on.wait(PATIENCE)

    with Book(location) as book, ThreadPoolExecutor(1) as pool:
        posted = pool.submit(book.post, slowly())
        try:
            assert holding.wait(PATIENCE)
            yield
        finally:
            go_on.set()
        assert posted.result().posted == 1


def test_racing_creators_make_one_book_and_lose_nothing(any_book, location):
    terms = tariff("hurdle", id="terms")
    batches = [[terms, *funded("2024-01-01", account=f"R{n}")] for n in range(6)]
    receipts = race(location, *(lambda book, events=events: book.post(events) for events in batches))
    assert sorted(receipt.posted for receipt in receipts) == [2, 2, 2, 2, 2, 3]
    assert any_book.accounts() == [f"R{n}" for n in range(6)]
    assert any_book.audit_check().ok


def test_the_same_batch_sent_by_four_writers_is_stored_once(any_book, location):
    end = fill(any_book)[-1]
    events = [valued(f"2024-07-{day:02}", day) for day in range(1, 31)]
    receipts = race(location, *[lambda book: book.post(events)] * 4)
    assert sorted(receipt.posted for receipt in receipts) == [0, 0, 0, 30]
    assert any_book.position() == end + 30


def test_racing_bills_and_refreshes_charge_each_fee_once(any_book, location):
    any_book.post([tariff("hurdle", management_fee=1)])
    any_book.post([event for n in range(8) for event in funded("2024-01-01", account=f"B{n}")])

    def bill(book):
        return book.bill(through="2024-06-30", allow_provisional=True).posted

    assert sum(race(location, bill, bill, bill, Book.refresh, Book.refresh)[:3]) == 8 * 2
    charges = Counter(row.event["account"] for row in any_book.log() if row.event["type"] == "fee_charge")
    assert set(charges.values()) == {2}
    assert any_book.audit_check().projections == "match"


def test_a_writer_gives_up_after_its_timeout(cli, any_book, location, tmp_path, monkeypatch):
    end = fill(any_book)[-1]
    (tmp_path / "late.json").write_text(json.dumps([valued("2024-08-02", 2)]))
    with a_post_under_way(location):
        run = cli("post", "late.json", "--book", location, "--timeout", "0.05")
        assert run.status == 3 and "another writer held the book for over 0.05 s" in run.err
        with Book(location, timeout=0) as impatient, pytest.raises(BookBusyError):
            impatient.post([valued("2024-08-02", 2)])
        monkeypatch.setenv("FEELEDGER_TIMEOUT", "0")
        assert cli("bill", "--through", "2024-06-30", "--book", location).status == 3
    assert any_book.position() == end + 1


def test_a_writer_waits_its_turn(any_book, location):
    end = fill(any_book)[-1]
    with ThreadPoolExecutor(1) as pool:
        with a_post_under_way(location):
            waiting = pool.submit(any_book.post, [valued("2024-08-02", 2)])
            with pytest.raises(TimeoutError):
                waiting.result(0.2)
        assert waiting.result().position == end + 2


def test_readers_neither_wait_for_a_writer_nor_see_its_work(any_book, location, tmp_path):
    end = fill(any_book)[-1]
    with a_post_under_way(location), Book(location, timeout=0) as reader:
        assert (reader.position(), len(list(reader.log())), reader.audit_check().ok) == (end, end, True)
        assert reader.copy(tmp_path / "backup.db").position == end


def test_a_reader_keeps_one_position_and_blocks_no_writer(any_book, location):
    fill(any_book)
    before = list(any_book.fees())
    rows = iter(any_book.fees())
    first = next(rows)
    with Book(location, timeout=0) as writer:
        writer.post([valued("2024-06-30", 9_000_000, "Zeta-secret")])
    assert [first, *rows] == before != list(any_book.fees())


def test_an_audit_holds_while_the_log_and_the_projections_move(any_book, location):
    end = fill(any_book)[-1]
    any_book.refresh()
    amounts = iter(range(2_000_000, 3_000_000, 1000))

    def interfere(done, total):
        any_book.post([valued("2024-06-30", next(amounts))])
        any_book.refresh()

    with Book(location, progress=interfere) as auditor:
        audit = auditor.audit_check()
    assert (audit.ok, audit.position, audit.projections) == (True, end, "match")
    assert any_book.position() > end


def test_a_book_restored_from_a_dump_gets_back_its_unblocking_readers(book):
    fill(book)
    with closing(sqlite3.connect(book.name)) as connection:
        connection.execute("PRAGMA journal_mode = DELETE")
    book.post([valued("2024-08-02", 2)])
    with closing(sqlite3.connect(book.name)) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("wal",)


@pytest.mark.parametrize("second", ["sqlite", "postgresql"])
def test_a_post_inside_another_books_post_stays_in_its_own_book(any_book, tmp_path, second):
    place = postgres_schema() if second == "postgresql" else nullcontext(tmp_path / "other.db")
    with place as location, Book(location, timeout=0) as other:

        def events():
            yield from [tariff("hurdle", management_fee=1), *funded("2024-01-01", account="outer")]
            other.post([tariff("hurdle", management_fee=2), *funded("2024-01-01", account="inner")])

        any_book.post(events())
        assert (any_book.accounts(), other.accounts()) == (["outer"], ["inner"])
        one, two = (sum(row.due for row in each.fees(through="2024-03-31")) for each in (any_book, other))
        assert two > one * 19 / 10
        assert any_book.audit_check().ok and other.audit_check().ok
