"""The way up between formats. No released step changes a table, so the steps here are made up, and do."""

import json
import os
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier, Event

import pytest
from sqlalchemy import inspect

from feeledger import Book, BookBusyError, BookError, InputError
from ledger.store import database, migrations
from ledger.store.migrations import Upgrade
from tests.compatibility.test_format_1 import FOLDER, format_of
from tests.conftest import plain_sql
from tests.ledger.store.processes import apart
from tests.ledger.store.test_kills import AFTER_THE_COMMIT, BEFORE_THE_COMMIT
from tests.replay.audit.small_book import fill, rehash, tamper
from tests.story import event, valued

SETTINGS = event("book_settings", "2025-01-31", None, id="settings", strict=False)
OLD = ("1", [])


def make_table(connection):
    connection.exec_driver_sql("CREATE TABLE made_up (account TEXT)")
    connection.exec_driver_sql("INSERT INTO made_up SELECT account FROM streams WHERE account = 'A'")


def add_column(connection):
    connection.exec_driver_sql("ALTER TABLE made_up ADD COLUMN size INTEGER DEFAULT 7")


def shape_of(location):
    """The book's format, and the rows of the made-up table; a table with no rows shows too."""
    with plain_sql(location) as sql:
        there = inspect(sql).has_table("made_up")
        rows = [tuple(row) for row in sql.exec_driver_sql("SELECT * FROM made_up")] or ["empty"] if there else []
    return format_of(location), rows


@pytest.fixture
def step(monkeypatch):
    monkeypatch.setitem(migrations.STEPS, 2, make_table)


def test_a_released_book_moves_up_once_and_its_checkpoint_holds(location, tmp_path):
    Book(shutil.copy(FOLDER / "book.db", tmp_path / "old.db")).copy(location)
    with Book(location) as book:
        end, fees = book.position(), list(book.fees())
        assert (book.upgrade(), book.upgrade()) == (Upgrade(1, 2, end), Upgrade(2, 2, end))
        assert format_of(location) == "2" and list(book.fees()) == fees
        assert book.audit_check(checkpoint=FOLDER / "checkpoint.txt", public_key=FOLDER / "signer.pub").ok


def test_an_upgrade_makes_no_book(any_book):
    with pytest.raises(InputError, match="no book here"):
        any_book.upgrade()


def test_a_step_runs_in_the_commit_that_needs_it_and_in_no_other(any_book, location, step, tmp_path):
    fill(any_book)
    any_book.post([SETTINGS], dry_run=True)
    with pytest.raises(InputError):
        any_book.post([SETTINGS, valued("2024-07-01", 1, "never opened")])
    assert shape_of(location) == OLD
    any_book.post([SETTINGS])
    any_book.post([SETTINGS | {"id": "again", "date": "2025-02-01"}])
    assert shape_of(location) == ("2", [("A",)]) and any_book.audit_check().ok
    any_book.copy(tmp_path / "copy.db")
    assert shape_of(tmp_path / "copy.db") == ("2", [("A",)])


def test_steps_run_in_order_from_the_books_own_format(any_book, location, step, monkeypatch):
    end = fill(any_book)[-1]
    any_book.upgrade()
    monkeypatch.setitem(migrations.STEPS, 3, add_column)
    monkeypatch.setattr("feeledger.book.storage.LATEST_FORMAT", 3)
    with monkeypatch.context() as later_release:
        later_release.setattr(database, "LATEST_FORMAT", 3)
        assert any_book.upgrade() == Upgrade(2, 3, end)
    assert shape_of(location) == ("3", [("A", 7)])
    with pytest.raises(BookError, match="has format 3, and this feeledger reads up to format 2") as refused:
        any_book.position()
    assert (refused.value.code, refused.value.parameters["format"]) == ("unknown_format", 3)


STEPS = """
import os
from ledger.store import migrations
from tests.ledger.store.test_migrations import add_column, make_table
migrations.STEPS[2] = lambda connection: (make_table(connection), {between}, add_column(connection))
"""
UPGRADE = "from feeledger import Book\nBook(sys.argv[-1]).upgrade()\nsys.exit()"
KILLS = {
    "inside the step": (STEPS.format(between="os.kill(os.getpid(), 9)"), False),
    "before the commit": (STEPS.format(between=None) + BEFORE_THE_COMMIT, False),
    "after the commit": (STEPS.format(between=None) + AFTER_THE_COMMIT, True),
}


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.parametrize("moment", KILLS)
@pytest.mark.parametrize("by_a_post", [False, True])
def test_a_kill_leaves_the_book_wholly_in_one_format(any_book, location, tmp_path, monkeypatch, moment, by_a_post):
    end, (killing, done), new = fill(any_book)[-1], KILLS[moment], ("2", [("A", 7)])
    (file := tmp_path / "settings.json").write_text(json.dumps([SETTINGS]))
    killed = apart("post", file, "--book", location, before=killing + ("" if by_a_post else UPGRADE))
    assert killed.status == -signal.SIGKILL
    assert shape_of(location) == (new if done else OLD)
    assert any_book.position() == end + (done and by_a_post) and any_book.audit_check().ok
    monkeypatch.setitem(migrations.STEPS, 2, lambda connection: (make_table(connection), add_column(connection)))
    assert any_book.upgrade().from_format == (2 if done else 1)
    assert shape_of(location) == new and any_book.audit_check().ok


def test_during_an_upgrade_readers_see_the_old_book_and_writers_wait(any_book, location, monkeypatch):
    end, inside, go_on = fill(any_book)[-1], Event(), Event()
    monkeypatch.setitem(migrations.STEPS, 2, lambda connection: (make_table(connection), inside.set(), go_on.wait(60)))
    with ThreadPoolExecutor() as pool, Book(location, timeout=0) as impatient:
        upgrade = pool.submit(any_book.upgrade)
        try:
            assert inside.wait(60)
            post = pool.submit(any_book.post, [SETTINGS])
            assert shape_of(location) == OLD and impatient.position() == end
            with pytest.raises(BookBusyError):
                impatient.post([valued("2024-07-01", 1)])
        finally:
            go_on.set()
    assert (upgrade.result(), post.result().position) == (Upgrade(1, 2, end), end + 1)
    assert shape_of(location) == ("2", [("A",)]) and any_book.audit_check().ok


def test_upgrades_that_race_writers_take_the_step_once(any_book, location, step):
    end, start = fill(any_book)[-1], Barrier(4)
    posts = [lambda each=each: any_book.post([each]) for each in (SETTINGS, valued("2024-07-01", 1))]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda work: (start.wait(60), work()), [any_book.upgrade, any_book.upgrade, *posts]))
    assert shape_of(location) == ("2", [("A",)])
    assert any_book.position() == end + 2 and any_book.audit_check().ok


@pytest.mark.parametrize(
    ("change", "id"),
    [
        ("topic = 'gift.v1'", "A/charge"),
        ("topic = 'fee_charge.v9'", "A/charge"),
        ("topic = 'valuation.v9'", "A/q1"),
        ("topic = 'valuation'", "A/q1"),
        ("topic = 'tariff_terms.v9'", "terms"),
        ("""payload = replace(payload, '"method":"hurdle"', '"method":"unheard_of"')""", "terms"),
    ],
)
def test_an_unknown_topic_or_method_in_a_known_format_is_damage(any_book, location, cli, change, id):
    fill(any_book)
    (row,) = any_book.log(ids=[id])
    tamper(location, f"UPDATE events SET {change} WHERE id = '{id}'")
    rehash(location)
    assert [(fault.kind, fault.position) for fault in any_book.audit_check().faults] == [("malformed", row.position)]
    assert cli("audit", "check", "--book", location).status == 1
    for command in (["fees"], ["log"], ["refresh"], ["copy", "copy.db"]):
        run = cli(*command, "--book", location)
        assert run.status == 3 and "the book is damaged" in run.err, command


@pytest.mark.parametrize(
    ("kind", "commands"),
    [("account_opening", [["fees"], ["fees", "A"], ["state"]]), ("book_settings", [["settings"], ["fees"]])],
)
def test_an_opening_or_a_setting_of_an_unknown_version_is_not_passed_over(any_book, location, cli, kind, commands):
    fill(any_book)
    any_book.post([SETTINGS])
    tamper(location, f"UPDATE events SET topic = '{kind}.v9' WHERE topic = '{kind}.v1'")
    rehash(location)
    assert cli("audit", "check", "--book", location).status == 1
    for command in commands:
        run = cli(*command, "--book", location)
        assert run.status == 3 and "the book is damaged" in run.err, command
