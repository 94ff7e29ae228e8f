"""What SQLite or the place of a book cannot do is made to work, or named truly. It is never called damage."""

import errno
import os
import re
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import select

from feeledger import Book, BookError
from ledger import disk
from ledger.store.schema import events
from ledger.store.sqlite import database as sqlite
from tests.ledger.store.processes import AS_ANOTHER_USER, apart
from tests.ledger.store.test_failures import posix, write_events
from tests.replay.audit.small_book import fill, tamper
from tests.story import ROOT, funded, reversal, tariff, valued
from tests.test_docs import blocks, shell

END = "2023-12-31"


@pytest.fixture
def limit(monkeypatch):
    """Lower one of SQLite's limits, as an older build has it."""
    connect = sqlite3.connect

    def lower(category, value):
        def limited(*arguments, **options):
            made = connect(*arguments, **options)
            made.setlimit(category, value)
            return made

        monkeypatch.setattr(sqlite3, "connect", limited)

    return lower


def test_a_thousand_accounts_on_999_variables(book, limit, tmp_path):
    limit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 999)
    codes = [f"счёт'{number}?" for number in range(1_001)]
    values = [valued(END, 1_100_000, code) for code in codes]
    history = [tariff("hurdle", success_fee=20), *(e for code in codes for e in funded("2023-01-01", account=code))]
    book.post([*history, *values])
    assert book.post([*history, *values]).skipped == 1 + 3 * 1_001
    assert book.refresh().accounts == 1_001
    book.post([*map(reversal, values), *(valued(END, 1_200_000, code) for code in codes)])
    assert len(list(book.log(ids=[each["id"] for each in values]))) == 1_001
    assert book.bill(through=END).total == 1_001 * 200_000 * 20 // 100
    assert list(book.verify()) == [] and book.audit_check().ok
    assert book.copy(tmp_path / "copy.db").position == book.position()


def test_any_statement_may_hold_long_lists(book, limit):
    fill(book)
    limit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 999)
    position = events.c.position
    query = select(position).where(
        position > 2, position.in_(range(0, 4_000, 2)), position != 6, position.not_in(range(11, 2_000))
    )
    with book._database.reading() as connection:
        assert connection.scalars(query.order_by(position).limit(9)).all() == [4, 8, 10]


def test_another_limit_is_not_damage(book, cli, limit):
    fill(book)
    limit(sqlite3.SQLITE_LIMIT_EXPR_DEPTH, 10)
    run = cli("audit", "check")
    assert run.status == 3 and "no sign of harm" in run.err and "damaged" not in run.err + run.out


@pytest.mark.parametrize(
    "change",
    ["ALTER TABLE events RENAME source TO origin", "DROP TABLE streams", "ALTER TABLE events ADD more", "UPDATE streams SET version = 1"],
)  # fmt: skip
def test_a_broken_table_or_constraint_is_damage(book, change):
    fill(book)
    tamper(book.name, change)
    with pytest.raises(BookError, match="the book is damaged"):
        book.post([valued("2024-06-30", 1)])


def test_a_users_constraint_on_a_projection_is_not_damage(book, cli):
    book.post([tariff("hurdle", success_fee=20), *funded("2023-01-01"), valued(END, 1)])
    book.refresh()
    tamper(book.name, "CREATE UNIQUE INDEX theirs ON projected_settlements (date)")
    book.post(funded("2023-01-01", account="B"))
    run = cli("refresh")
    assert run.status == 3 and "projections was altered" in run.err and "damaged" not in run.err
    tamper(book.name, "DROP INDEX theirs")
    assert cli("refresh").status == 0


@pytest.mark.parametrize("name", ["a b?c=1#d%41.db", "книга.db"])
def test_a_path_is_not_read_as_a_uri(tmp_path, name):
    with Book(tmp_path / name) as book:
        fill(book)
        assert book.audit_check().ok and os.listdir(tmp_path) == [name]


@pytest.mark.parametrize(
    ("path", "remote"),
    [(r"\\files\fees\b.db", True), (r"\\?\UNC\files\fees\b.db", True), (r"\\?\C:\b.db", False), (r"C:\b.db", False), ("/srv/b.db", False)],
)  # fmt: skip
def test_which_paths_are_on_a_network(path, remote):
    assert bool(sqlite._ON_A_NETWORK(path)) == remote


def as_after_a_crash(folder):
    """Leave `folder`/book.db with its last commit only in the -wal. Returns that commit's position."""
    with tempfile.TemporaryDirectory() as name, Book(Path(name) / "book.db") as book:
        fill(book)
        with closing(sqlite3.connect(book.name)) as holder:
            holder.execute("SELECT * FROM book").fetchall()
            position = book.post([valued("2024-07-01", number, note="x" * 400) for number in range(50)]).position
            for file in ("book.db", "book.db-wal"):
                shutil.copy(Path(name) / file, folder)
    return position


@posix
def test_a_network_folder_holds_backups_but_no_live_book(book, cli, tmp_path, monkeypatch):
    fill(book)
    write_events(tmp_path)
    (tmp_path / "share").mkdir()
    real = os.path.realpath  # On Windows it keeps the two slashes of //server/share.
    monkeypatch.setattr(
        os.path, "realpath", lambda p, **k: "/" * str(p).startswith("//") + "/" + real(p, **k).lstrip("/")
    )
    remote = f"/{tmp_path}/share/book.db"
    assert cli("copy", remote).status == cli("audit", "check", "--book", remote).status == 0
    assert cli("fees", "--book", remote) == cli("fees")
    run = cli("post", "events.jsonl", "--book", remote)
    assert run.status == 3 and "network folder" in run.err and "damaged" not in run.err
    assert (
        cli("copy", "back.db", "--book", remote).status == cli("post", "events.jsonl", "--book", "back.db").status == 0
    )
    assert os.listdir("share") == ["book.db"]
    as_after_a_crash(tmp_path / "share")
    run = cli("fees", "--book", remote)
    assert run.status == 3 and "network folder" in run.err and "copy both book.db and book.db-wal" in run.err


@posix
@pytest.mark.parametrize("empty", [False, True])
def test_a_read_only_folder_with_a_wal_and_no_shm(tmp_path, empty):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        position = as_after_a_crash(folder)
        write_events(folder)
        if empty:
            assert Book(folder / "book.db").position() == position  # Which folds the -wal in.
            (folder / "book.db-wal").touch()
        folder.chmod(0o555)
        run = apart("audit", "check", before=AS_ANOTHER_USER, cwd=folder)
        if empty:
            assert run.status == 0 and f"through position {position}" in run.out
        else:
            assert run.status == 3 and "copy both book.db and book.db-wal" in run.err
        for file in ("book.db", "book.db-wal"):
            shutil.copy(folder / file, tmp_path)
    audit = Book(tmp_path / "book.db").audit_check()
    assert (audit.ok, audit.position) == (True, position)


@posix
@pytest.mark.parametrize("deleted", [False, True])
def test_the_documented_restore_is_safe_beside_a_leftover_wal(tmp_path, deleted):
    (steps,) = [text for kind, text in blocks(ROOT / "docs" / "durability.md") if kind == "sh"]
    with Book(tmp_path / re.search(r"--book (\S+)", steps)[1]) as backup:
        fill(backup)
        kept = backup.audit_check()
    position = as_after_a_crash(tmp_path)
    if deleted:
        (tmp_path / "book.db").unlink()
    done = shell(f"set -e\n{steps}", tmp_path)
    assert done.returncode == 0, done.stdout
    restored = Book(tmp_path / "book.db").audit_check()
    assert (restored.ok, restored.position, restored.root) == (True, kept.position, kept.root)
    assert (tmp_path / "set-aside" / "book.db-wal").stat().st_size > 0
    assert deleted or Book(tmp_path / "set-aside" / "book.db").position() == position


def test_a_commit_asks_for_the_fullest_flush(book):
    with book._database.writing(create=True) as connection:
        assert [connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in ("synchronous", "fullfsync")] == [
            2,
            1,
        ]


@posix
@pytest.mark.parametrize("offered", [True, False])
def test_macos_is_asked_to_flush_the_drive_too(tmp_path, monkeypatch, offered):
    calls = []

    def control(handle, request):
        calls.append(request)
        if not offered:
            raise OSError(errno.ENOTSUP, "not supported")

    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr("fcntl.F_FULLFSYNC", "full", raising=False)
    monkeypatch.setattr("fcntl.fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda handle: calls.append("plain"))
    disk.sync_folder(tmp_path)
    assert calls == (["full"] if offered else ["full", "plain"])
