import os
from contextlib import nullcontext
from pathlib import Path

import pytest

from feeledger import Book, InputError
from tests.conftest import plain_sql, postgres_schema
from tests.replay.audit.small_book import fill, tamper
from tests.story import event, funded, reversal, valued


@pytest.fixture(params=["to sqlite", "to postgresql"])
def target(request, tmp_path):
    with postgres_schema() if request.param == "to postgresql" else nullcontext(str(tmp_path / "copy.db")) as place:
        yield place


def tables(location):
    with plain_sql(location) as connection:
        names = ("events", "commits", "streams")
        return [sorted(map(tuple, connection.exec_driver_sql(f"SELECT * FROM {name}"))) for name in names]


def test_a_copy_is_the_same_book_and_old_checkpoints_hold(cli, any_book, location, target):
    fill(any_book)
    key = Book.audit_keygen("firm.key")
    any_book.audit_checkpoint(key="firm.key", output="old.txt")
    closing, void = event("account_closing", "2024-12-31"), funded("2024-01-01", account="void")
    any_book.post([closing, *void, event("account_closing", "2024-12-31", "Zeta-secret")])
    any_book.post([reversal(each) for each in (closing, *void)])
    any_book.refresh()
    made = cli("copy", target, "--book", location, "--format", "json").json()
    assert tables(target) == tables(location)
    with Book(target) as copy:
        audit = copy.audit_check(checkpoint="old.txt", public_key=key.public_key)
        assert (audit.ok, audit.projections) == (True, "absent")
        assert (audit.position, audit.root) == (made["position"], made["root"])
        assert list(copy.fees()) == list(any_book.fees())
        assert copy.post([valued("2025-01-10", 1)]).position == any_book.position() + 1
        assert copy.audit_check().ok


def test_a_copy_larger_than_one_batch(sample, target):
    assert sample.copy(target).position > 5000
    assert tables(target) == tables(sample.name)


def test_a_copy_never_overwrites_a_book(cli, book, target):
    fill(book)
    book.copy(target, known_at=42)
    before = tables(target)
    for place in (target, "book.db"):
        run = cli("copy", place)
        assert run.status == 2 and "never overwrites" in run.err
    assert tables(target) == before


def test_a_broken_log_is_not_copied_but_its_sound_start_is(cli, book, target):
    fill(book)
    tamper(book.name, "UPDATE events SET source = 'other' WHERE position = 45")
    run = cli("copy", target)
    assert run.status == 3 and "position 45" in run.err
    assert os.listdir() == ["book.db"]
    with Book(target) as copy:
        with pytest.raises(InputError, match="no book here"):
            copy.position()
        assert cli("copy", target, "--known-at", 44).status == 0
        assert (copy.audit_check().ok, copy.position()) == (True, 44)


def test_a_copy_mends_all_that_surrounds_a_whole_log(book, tmp_path):
    fill(book)
    with plain_sql(book.name) as connection:
        for statement in ("DROP TRIGGER events_no_delete", "DROP INDEX events_by_id", "DELETE FROM streams"):
            connection.exec_driver_sql(statement)
    assert not book.audit_check().ok
    with Book(book.copy(tmp_path / "mended.db").target) as mended:
        assert mended.audit_check().ok


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        ("letter.txt", 3, "no feeledger book"),
        ("book.db-journal", 2, "side file"),
        ("new.db -o new.db", 2, "a file that this command needs"),
        ("new.db --known-at 0", 2, "nothing to copy"),
        ("book.db new.db", 2, "takes one TARGET"),
    ],
)
def test_a_bad_target_is_refused(cli, book, arguments, status, said):
    fill(book)
    Path("letter.txt").write_text("a letter\n" * 200)
    run = cli("copy", *arguments.split())
    assert run.status == status and said in run.err
    assert sorted(os.listdir()) == ["book.db", "letter.txt"]
    assert Path("letter.txt").read_text() == "a letter\n" * 200
