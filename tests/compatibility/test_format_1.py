"""A book stored by a release opens, whole, in every later one. The files in format-1/ are never made anew.

The book holds every type of event. `expected.json` has what it answered when it was stored.
"""

import json
import shutil
from pathlib import Path

import pytest

from feeledger import Book
from ledger.events import EVENT_TYPES
from tests.story import valued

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
