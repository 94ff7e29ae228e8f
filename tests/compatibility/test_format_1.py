"""A book stored by a release opens, whole, in every later one. The files in format-1/ are never made anew.

The book holds every type of event. `expected.json` has what it answered when it was stored.
"""

import json
import shutil
from pathlib import Path

import pytest

from feeledger import Book
from ledger.events import EVENT_TYPES
from tests.conftest import plain_sql
from tests.story import event, valued

FOLDER = Path(__file__).with_name("format-1")
EXPECTED = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
PROOFS = ("--checkpoint", FOLDER / "checkpoint.txt", "--public-key", FOLDER / "signer.pub")


@pytest.fixture
def old(location, tmp_path):
    """The stored book itself, and on PostgreSQL its copy."""
    path = shutil.copy(FOLDER / "book.db", tmp_path / "old.db")
    if "://" not in location:
        return str(path)
    Book(path).copy(location)
    return location


@pytest.mark.parametrize("arguments", EXPECTED)
def test_it_gives_the_figures_that_it_gave(old, cli, arguments):
    rows, expected = cli(*arguments.split(), "--book", old, "--format", "json").json(), EXPECTED[arguments]
    assert [{name: row[name] for name in wanted} for row, wanted in zip(rows, expected, strict=True)] == expected


def test_it_holds_every_type_of_event_of_its_format(old):
    types = {row.event["type"] for row in Book(old).log()}
    assert len(types) == 23 and types <= EVENT_TYPES.keys()


def test_it_takes_new_events_and_its_checkpoint_still_holds(old, cli):
    assert Book(old).post([valued("2025-01-31", 1, "M", id="new")]).posted == 1
    assert cli("audit", "check", "--book", old, *PROOFS).status == 0


def test_the_file_that_it_was_made_from_adds_nothing_though_it_has_no_ids(old):
    receipt = Book(old).post_files(FOLDER / "no-ids.csv")
    assert (receipt.posted, receipt.skipped) == (0, 4)


def test_its_pack_still_opens(cli):
    assert cli("audit", "open", FOLDER / "M.pack", "--public-key", FOLDER / "signer.pub").status == 0


def test_a_pack_whose_fee_later_rules_correct_opens_with_a_warning():
    opened = Book.audit_open(FOLDER / "refund.pack")
    assert (opened.ok, opened.rules, [row.due for row in opened.fees]) == (True, 1, [0, 0])
    assert 'claimed as "100000.00", recomputed as "0.00"; the pack was made by fee rules 1' in opened.warnings[-1]


def test_an_old_pack_with_a_fee_that_no_rules_gave_still_fails(tmp_path):
    (tmp_path / "pack").write_bytes((FOLDER / "refund.pack").read_bytes().replace(b'"100000.00"', b'"100000.01"'))
    assert "fee" in {fault.kind for fault in Book.audit_open(tmp_path / "pack").faults}


def format_of(location):
    with plain_sql(location) as sql:
        return sql.exec_driver_sql("SELECT value FROM book WHERE name = 'format_version'").scalar()


@pytest.mark.parametrize(
    "newer",
    [
        event("book_settings", "2025-01-31", None, id="newer", strict=False),
        event("fee_charge", "2025-01-31", "M", id="newer", fee="success", amount=1, correction=True),
        event("fee_refund", "2025-01-31", "M", id="newer", fee="success", amount=1, interest=1),
    ],
)
def test_it_keeps_its_format_until_it_takes_what_its_release_cannot_read(old, tmp_path, newer):
    book = Book(old)
    book.post([event("fee_charge", "2025-01-31", "M", fee="success", amount=1, id="plain")])
    book.post([newer], dry_run=True)
    assert format_of(old) == "1"
    before = book.position()
    book.post([newer])
    book.copy(tmp_path / "now.db"), book.copy(tmp_path / "then.db", known_at=before)
    assert [format_of(each) for each in (old, tmp_path / "now.db", tmp_path / "then.db")] == ["2", "2", "1"]
    assert book.audit_check().ok
    with plain_sql(old) as sql:
        sql.exec_driver_sql("UPDATE book SET value = '1' WHERE name = 'format_version'")
    assert "marked as format 1" in book.audit_check().faults[0].detail
