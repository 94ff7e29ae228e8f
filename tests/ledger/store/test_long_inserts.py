"""A long insert runs on a thread of its own, and none of it may outlive its transaction."""

import sqlite3
import threading
from contextlib import closing
from datetime import date, timedelta

import pytest

from feeledger import BookError, InputError
from ledger.store.recorder import BATCH
from ledger.store.sqlite import driver
from ledger.store.sqlite.driver import Driver
from tests.replay.audit.small_book import tamper
from tests.story import funded, valued

DAYS = [valued(str(date(2000, 1, 1) + timedelta(n)), 1_000_000, id=f"v{n}") for n in range(BATCH + 100)]
INSERTS = [("INSERT OR ROLLBACK INTO t VALUES (?)", [number]) for number in (1, 2)]


@pytest.fixture
def opened(book):
    book.post(funded("2000-01-01", tariff=None))
    return book


@pytest.fixture
def connection():
    with closing(sqlite3.connect("", isolation_level=None, check_same_thread=False, factory=Driver)) as made:
        made.execute("CREATE TABLE t (number UNIQUE)")
        made.execute("BEGIN")
        yield made


@pytest.fixture
def held(monkeypatch):
    """Threads that the driver has started, and that have not yet had their turn."""
    threads = []

    class Held(threading.Thread):
        def start(self):
            threads.append(self)

    monkeypatch.setattr(driver, "Thread", Held)
    return threads


def test_the_next_batch_sees_the_ids_of_one_still_being_stored(opened):
    receipt = opened.post([*DAYS, DAYS[BATCH - 1]])
    assert (receipt.posted, receipt.skipped) == (BATCH + 100, 1)
    assert opened.audit_check().ok


@pytest.mark.parametrize("ending", [KeyboardInterrupt, InputError])
def test_a_post_that_stops_after_a_long_insert_leaves_nothing(opened, ending):
    def events():
        yield from DAYS
        if ending is KeyboardInterrupt:
            raise KeyboardInterrupt
        yield valued("2020-01-01", -1)

    before = opened.position()
    with pytest.raises(ending):
        opened.post(events())
    assert opened.position() == before and opened.audit_check().ok


def test_a_failure_on_the_thread_is_the_posts_own(opened, tmp_path):
    tamper(
        str(tmp_path / "book.db"), "CREATE UNIQUE INDEX stray ON events (payload IS NULL) WHERE id IN ('v7', 'v3000')"
    )
    before = opened.position()
    with pytest.raises(BookError, match=r"damaged \(UNIQUE constraint failed"):
        opened.post(DAYS)
    assert opened.position() == before and opened.audit_check(log_only=True).position == before


def test_nothing_is_committed_after_a_failure(connection):
    connection.execute_meanwhile([*INSERTS, *INSERTS])
    for use in (connection.cursor, connection.commit, lambda: connection.execute("INSERT INTO t VALUES (3)")):
        with pytest.raises(sqlite3.IntegrityError):
            use()
    connection.rollback()
    assert connection.execute("SELECT * FROM t").fetchall() == []


def test_a_thread_that_gets_its_turn_after_the_rollback_writes_nothing(connection, held):
    connection.execute_meanwhile(INSERTS)
    connection.rollback()
    held[0].run()
    assert connection.execute("SELECT * FROM t").fetchall() == []


def test_with_no_thread_to_be_had_the_rows_are_stored_all_the_same(connection, monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    connection.execute_meanwhile(INSERTS)
    assert connection.execute("SELECT * FROM t").fetchall() == [(1,), (2,)]
