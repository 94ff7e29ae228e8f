"""A bad --output stops a command before it acts. If it fails afterwards, the deed is told and the result kept."""

import errno
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from openpyxl import load_workbook

from feeledger import Book
from feeledger.book.tokens import digest_of
from tests.ledger.store.processes import AS_ANOTHER_USER, apart, command
from tests.ledger.store.test_failures import posix, write_events
from tests.story import funded, tariff, valued

BILL = "bill --through 2023-12-31"
BILLED = f"Posted 1 charges, {100_000 * 20 // 100:,}.00 RUB in all"
DEEDS = {
    "init --book other.db": "Made a strict book at other.db",
    "post events.jsonl": "Posted 3,",
    BILL: BILLED,
    "refresh": "The projections are at position",
    "rebuild": "The projections are at position",
    "token create clerk --role poster": 'Made the token "clerk"',
    "token revoke old": "Token old is revoked",
    "copy other.db": "Copied the log",
    "audit keygen firm.key": "Made the key firm.key",
    "demo --book other.db": "Built other.db",
}
full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")


def fill(book, folder):
    book.post([tariff("hurdle", success_fee=20), *funded("2023-01-01"), valued("2023-12-31", 1_100_000)])
    book.tokens.create("old", "reader")
    write_events(folder)


@pytest.fixture(autouse=True)
def _quick_demo(monkeypatch, request):
    """Building the demo's book is tested elsewhere."""

    def copied(book):
        shutil.copy(request.getfixturevalue("_sample_file"), book.path)
        return book.position() - 1

    monkeypatch.setattr("feeledger.sample.build_sample", copied)


@pytest.fixture(autouse=True)
def _ready(book, tmp_path, tmp_path_factory, monkeypatch):
    fill(book, tmp_path)
    monkeypatch.setenv("TMPDIR", str(tmp_path_factory.mktemp("rescued")))
    monkeypatch.setattr(tempfile, "tempdir", os.environ["TMPDIR"])


@pytest.fixture
def taken_meanwhile(monkeypatch):
    """The last step fails, as when someone has just opened the file on Windows."""
    replace = Path.replace

    def refusing(draft, target):
        if target.stem == "out":
            raise PermissionError(errno.EACCES, "Permission denied", str(draft))
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", refusing)


def kept(said):
    return Path(re.search(r"is kept in (.*?);", said)[1])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("arguments", [*DEEDS, "serve --port 0"])
def test_a_locked_file_is_found_before_anything_is_done(cli, tmp_path, monkeypatch, arguments):
    Path("out.json").write_text("last month's")
    before, real = contents(tmp_path), os.open

    def locked(path, *rest, **options):
        if os.path.basename(path) == "out.json":
            raise PermissionError(errno.EPERM, "Operation not permitted")
        return real(path, *rest, **options)

    monkeypatch.setattr(os, "open", locked)
    run = cli(*arguments.split(), "-o", "out.json")
    assert run.status == 2 and "out.json: is locked" in run.err
    assert contents(tmp_path) == before


@pytest.mark.skipif(os.name != "posix" or os.getuid() != 0, reason="needs two users")
def test_another_users_file_in_a_shared_folder():
    with tempfile.TemporaryDirectory(dir="/tmp") as name, Book(Path(name) / "book.db") as book:
        folder = Path(name)
        fill(book, folder)
        (folder / "out.csv").write_text("root's")
        (folder / "book.db").chmod(0o666)
        folder.chmod(0o1777)
        before = contents(folder)
        run = apart(*BILL.split(), "-o", "out.csv", before=AS_ANOTHER_USER, cwd=folder)
        assert run.status == 2 and "out.csv: is another user's file" in run.err
        assert contents(folder) == before


def test_a_file_mounted_by_itself(book, tmp_path):
    (tmp_path / "out.csv").touch()
    private, mount = ["unshare", "--map-root-user", "--mount", "sh", "-c"], "mount --bind out.csv out.csv"
    if not shutil.which("unshare") or subprocess.run([*private, mount], cwd=tmp_path, capture_output=True).returncode:
        pytest.skip("needs the right to mount")
    before, bill = contents(tmp_path), command(*BILL.split(), "-o", "out.csv")
    run = subprocess.run([*private, f'{mount} && "$@"', "sh", *bill], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 2 and "out.csv: is mounted by itself" in run.stderr
    assert contents(tmp_path) == before


@pytest.mark.parametrize("arguments", ["init", "post events.jsonl", "demo"])
@pytest.mark.parametrize("output", ["new.db", "new.db-wal"])
def test_the_output_never_replaces_the_book_about_to_be_made(cli, tmp_path, arguments, output):
    before = contents(tmp_path)
    run = cli(*arguments.split(), "--book", "new.db", "-o", output)
    assert run.status == 2 and "would be overwritten" in run.err
    assert contents(tmp_path) == before


def test_a_file_that_can_be_replaced_is_and_nothing_else_is_left(cli):
    Path("out.json").write_text("last month's")
    assert cli(*BILL.split(), "-o", "out.json") == (0, "", "")
    assert json.loads(Path("out.json").read_text())["total"] == "20000.00"
    assert sorted(os.listdir()) == ["book.db", "events.jsonl", "out.json"]


@pytest.mark.parametrize(("arguments", "deed"), DEEDS.items())
def test_a_late_failure_tells_the_deed_and_keeps_the_result(cli, tmp_path, taken_meanwhile, arguments, deed):
    Path("out.json").write_text("last month's")
    run = cli(*arguments.split(), "-o", "out.json")
    assert (
        run.status == 3 and run.err.count("error: out.json: the result could not be written (Permission denied)") == 1
    )
    assert f"the work itself is done: {deed}" in run.err
    assert json.loads(kept(run.err).read_text()) and kept(run.err).parent == tmp_path
    assert Path("out.json").read_text() == "last month's" and not list(tmp_path.glob(".out*"))


def test_the_kept_workbook_lists_the_charges_posted(cli, book, taken_meanwhile):
    run = cli(*BILL.split(), "-o", "out.xlsx")
    assert 20_000 in list(load_workbook(kept(run.err)).active.values)[1]
    assert [row.charged for row in book.fees()] == [20_000]


@posix
def test_a_kept_token_works_and_stays_secret(cli, book, taken_meanwhile):
    run = cli("token", "create", "clerk", "--role", "poster", "-o", "out.txt")
    assert book.tokens.active(digest_of(kept(run.err).read_text().strip())).name == "clerk"
    assert kept(run.err).stat().st_mode & 0o777 == 0o600 and "flt_" not in run.err + run.out


def no_space(*arguments, **options):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_with_no_room_anywhere_the_result_is_printed(cli, taken_meanwhile, monkeypatch):
    monkeypatch.setattr(tempfile, "mkstemp", no_space)
    run = cli(*BILL.split(), "-o", "out.csv")
    assert run.status == 3 and BILLED in run.err and "A,success,2023-12-31,20000.00,billed" in run.err


def test_a_workbook_that_cannot_be_built_is_kept_as_json(cli, monkeypatch):
    monkeypatch.setattr("feeledger.output.workbook.write_workbook", no_space)
    run = cli(*BILL.split(), "-o", "out.xlsx")
    assert run.status == 3 and json.loads(kept(run.err).read_text())["total"] == "20000.00"
    assert not Path("out.xlsx").exists()


@full_device
@pytest.mark.parametrize(("output", "place"), [("-", "standard output"), ("/dev/full", "/dev/full")])
def test_a_full_device(tmp_path, output, place):
    with open("/dev/full", "w") as full:
        bill = command(*BILL.split(), "-o", output)
        run = subprocess.run(bill, cwd=tmp_path, stdout=full, stderr=subprocess.PIPE, text=True)
    assert run.returncode == 3 and run.stderr.startswith(f"error: {place}: ") and len(run.stderr.splitlines()) == 3
    assert BILLED in run.stderr and BILLED in kept(run.stderr).read_text()


@posix
def test_a_pipe_whose_reader_has_left(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    run = subprocess.run(command(*BILL.split()), cwd=tmp_path, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert run.returncode == 141 and BILLED in kept(run.stderr).read_text()


@pytest.mark.parametrize("arguments", ["fees", f"{BILL} --dry-run", "audit pack", "report A"])
def test_a_command_that_changes_nothing_names_the_users_file(cli, taken_meanwhile, arguments):
    run = cli(*arguments.split(), "-o", "out.html")
    assert run.status == 3 and "error: out.html: Permission denied" in run.err and "done" not in run.err
    assert sorted(os.listdir()) == ["book.db", "events.jsonl"]


def test_an_interrupt_after_the_bill_does_not_take_its_result(cli, monkeypatch):
    def interrupt(book):
        raise KeyboardInterrupt

    monkeypatch.setattr(Book, "keep_up", interrupt)
    assert cli(*BILL.split(), "-o", "out.txt").status == 130 and BILLED in Path("out.txt").read_text()


def test_the_servers_addresses_are_in_their_file_while_it_runs(cli, monkeypatch):
    seen = []
    monkeypatch.setattr("uvicorn.Server.run", lambda *_: seen.append(json.loads(Path("out.json").read_text())))
    assert cli("serve", "--port", 0, "-o", "out.json").status == 0
    assert "/sign-in?code=" in seen[0]["sign_in"]


def test_the_demo_runs_from_another_drive(cli, monkeypatch):
    def across_drives(path):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    with monkeypatch.context() as patch:
        patch.setattr(shutil, "which", lambda name: None)
        patch.setattr(sys, "argv", ["D:/tools/feeledger"])
        patch.setattr(os.path, "relpath", across_drives)
        run = cli("demo", "--book", "other.db")
    assert run.status == 0 and "$ D:/tools/feeledger verify" in run.out
