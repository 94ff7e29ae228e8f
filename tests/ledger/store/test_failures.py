"""A book that cannot be reached or written gives exit status 3, a cause and a remedy, and stays as it was."""

import json
import os
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from feeledger import Book
from ledger.events.forms import LATEST_FORMAT
from tests.ledger.store.processes import AS_ANOTHER_USER, apart, command
from tests.replay.audit.small_book import fill, tamper
from tests.story import funded, valued

posix = pytest.mark.skipif(os.name != "posix", reason="needs limits, modes and users")

COMMANDS = ["post events.jsonl", "fees", "bill --through 2024-06-30", "rebuild", "copy other.db"]


def write_events(folder, count=1):
    events = [
        *funded("2024-01-01", account="new", tariff=None),
        *(valued("2024-07-01", n, "new", note="x" * 400) for n in range(count)),
    ]
    (folder / "events.jsonl").write_text("".join(json.dumps(each) + "\n" for each in events))


@posix
@pytest.mark.parametrize("exists", [True, False])
def test_a_file_that_may_not_grow(cli, book, tmp_path, exists):
    write_events(tmp_path, 1500)
    before = fill(book) and book.audit_check() if exists else None
    limit = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))"
    run = apart("post", "events.jsonl", before=limit)
    assert run.status == 3 and "space" in run.err
    assert book.audit_check() == before if exists else os.listdir() == ["events.jsonl"]
    assert cli("post", "events.jsonl", "--format", "json").json()["posted"] == 1502


@posix
def test_a_full_disk(book, tmp_path):
    fill(book)
    write_events(tmp_path, 1500)
    (tmp_path / "small").mkdir()
    # In a mount namespace of its own, the small disk is seen by these processes only, and goes with them.
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = "mount -t tmpfs -o size=400k tmpfs small"
    if not shutil.which("unshare") or subprocess.run([*private, mount], cwd=tmp_path, capture_output=True).returncode:
        pytest.skip("needs the right to mount a tmpfs")
    script = f'{mount} && cp book.db small && {{ "$@"; status=$?; cp -r small after; exit $status; }}'
    post = command("post", "events.jsonl", "--book", "small/book.db")
    run = subprocess.run([*private, script, "sh", *post], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 3 and "the disk is full, and nothing was written" in run.stderr
    with Book(tmp_path / "after" / "book.db") as after:
        assert after.audit_check() == book.audit_check()


@posix
def test_a_read_only_file_is_read_but_not_written(cli, book, tmp_path):
    fill(book)
    write_events(tmp_path)
    Path("book.db").chmod(0o444)
    before = Path("book.db").read_bytes()
    for arguments in ("post events.jsonl", "bill --through 2024-06-30", "rebuild"):
        run = cli(*arguments.split())
        assert run.status == 3 and "read-only" in run.err
    assert [cli(*each.split()).status for each in ("fees", "audit check", "copy other.db")] == [0, 0, 0]
    assert Path("book.db").read_bytes() == before
    assert sorted(os.listdir()) == ["book.db", "events.jsonl", "other.db"]


@posix
@pytest.mark.parametrize(
    ("file_mode", "arguments", "status", "said"),
    [
        (0o666, "post events.jsonl", 3, "read-only"),
        (0o444, "audit check", 0, "The log is whole"),
        (0o444, "copy other.db", 3, "cannot be created"),
        (0o000, "fees", 3, "check the rights"),
    ],
)
def test_an_ordinary_user_in_a_read_only_folder(file_mode, arguments, status, said):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with Book(folder / "book.db") as book:
            fill(book)
        write_events(folder)
        (folder / "book.db").chmod(file_mode)
        folder.chmod(0o555)
        run = apart(*arguments.split(), before=AS_ANOTHER_USER, cwd=folder)
        assert run.status == status and said in run.err + run.out
        assert sorted(os.listdir(folder)) == ["book.db", "events.jsonl"]


def _foreign_database(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("CREATE TABLE events (what)")


@pytest.mark.parametrize("make", [lambda path: path.write_text("a letter\n" * 200), _foreign_database])
def test_a_file_that_is_no_book_is_left_alone(cli, tmp_path, make):
    write_events(tmp_path)
    make(tmp_path / "book.db")
    before = Path("book.db").read_bytes()
    for arguments in [*COMMANDS, "audit check"]:
        run = cli(*arguments.split())
        assert run.status == 3 and "no feeledger book" in run.err
    assert Path("book.db").read_bytes() == before
    assert sorted(os.listdir()) == ["book.db", "events.jsonl"]


def test_no_book_a_folder_and_a_missing_folder(cli, tmp_path):
    write_events(tmp_path)
    for arguments in [*COMMANDS[1:], "audit check", "audit pack"]:
        run = cli(*arguments.split())
        assert run.status == 2 and "there is no book here" in run.err
    assert os.listdir() == ["events.jsonl"]
    for place, said in ((".", "a folder, not a book"), ("no/book.db", "cannot be created")):
        run = cli("post", "events.jsonl", "--book", place)
        assert run.status == 3 and said in run.err


@pytest.mark.parametrize(
    "damage", [lambda data: data[: len(data) // 2], lambda data: data[:4096] + b"\xa5" * (len(data) - 4096)]
)
def test_a_damaged_file(cli, book, tmp_path, damage):
    fill(book)
    write_events(tmp_path)
    Path("book.db").write_bytes(damage(Path("book.db").read_bytes()))
    for arguments in COMMANDS:
        run = cli(*arguments.split())
        assert run.status == 3 and "the book is damaged" in run.err
    assert cli("audit", "check").status == 1
    assert not Path("other.db").exists()


@pytest.mark.parametrize("occurrence", [0, 1])
@pytest.mark.parametrize("word", [b"NEW.position", b"CREATE TABLE"])
def test_garbled_definitions(cli, book, tmp_path, word, occurrence):
    fill(book)
    write_events(tmp_path)
    parts = Path("book.db").read_bytes().split(word)
    garbled = word[:-1] + b"\xb6"
    Path("book.db").write_bytes(word.join(parts[: occurrence + 1]) + garbled + word.join(parts[occurrence + 1 :]))
    run = cli("post", "events.jsonl")
    assert run.status == 3 and "the book is damaged" in run.err
    assert cli("audit", "check").status == 1


def test_a_garbled_type_that_turns_positions_into_nothing(cli, book, tmp_path):
    fill(book)
    write_events(tmp_path)
    sound = b"CREATE TABLE commits (\n\tposition INTEGER"
    Path("book.db").write_bytes(Path("book.db").read_bytes().replace(sound, sound[:-2] + b"zR"))
    for arguments in COMMANDS:
        run = cli(*arguments.split())
        assert run.status == 3 and "the book is damaged" in run.err
    assert cli("audit", "check").status == 1


def test_a_newer_format_is_refused(cli, any_book, location, tmp_path):
    fill(any_book)
    write_events(tmp_path)
    tamper(location, f"UPDATE book SET value = '{LATEST_FORMAT + 1}'")
    for arguments in [*COMMANDS, "audit check"]:
        run = cli(*arguments.split(), "--book", location)
        assert run.status == 3 and "upgrade feeledger" in run.err


def test_creating_a_book_spares_its_neighbours_and_ignores_a_dead_ones_log(book, tmp_path):
    neighbours = [tmp_path / f"book.db{ending}" for ending in ("-new", "-lock", ".new")]
    for path in [*neighbours, tmp_path / "book.db-wal", tmp_path / "book.db-journal"]:
        path.write_text("someone's")
    fill(book)
    assert book.audit_check().ok
    assert [path.read_text() for path in neighbours] == ["someone's"] * 3
