"""A book of format 2 opens, whole, in every later release. The files in format-2/ are never made anew.

It is a strict dollar book, with every type of event that the format brought in. `expected.json` has what it answered
when it was stored, and `fields.txt` all that the format can hold.
"""

import json
import shutil
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest
from pydantic import BaseModel

from feeledger import Book, InputError
from ledger.events import EVENT_TYPES
from ledger.events.forms import LATEST_FORMAT
from ledger.events.terms import TERMS
from tests.story import valued

FOLDER = Path(__file__).with_name("format-2")
EXPECTED = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
KEY = ("--public-key", FOLDER / "signer.pub")


@pytest.fixture
def old(location, tmp_path):
    """The stored book itself, and on PostgreSQL its copy."""
    path = shutil.copy(FOLDER / "book.db", tmp_path / "old.db")
    if "://" not in location:
        return str(path)
    with Book(path) as book:
        book.copy(location)
    return location


def test_it_gives_the_figures_and_keys_that_it_gave(old, cli):
    for arguments, expected in EXPECTED.items():
        rows = cli(*arguments.split(), "--book", old, "--format", "json").json()
        assert [{name: row[name] for name in one} for row, one in zip(rows, expected, strict=True)] == expected


def test_with_format_1_it_holds_every_type_of_event():
    first = json.loads((FOLDER.with_name("format-1") / "expected.json").read_text(encoding="utf-8"))
    possible = {line.partition(".")[0] for line in (FOLDER / "fields.txt").read_text(encoding="utf-8").split()}
    assert {row["type"] for row in (*first["log"], *EXPECTED["log"])} == possible - TERMS.keys()


def test_its_close_and_its_checkpoint_still_hold(old, cli):
    with Book(old) as book:
        with pytest.raises(InputError, match="closed period"):
            book.post([valued("2024-03-31", 1_133_000, "S")])
        assert book.post([valued("2024-06-30", 1_450_000, "S")]).posted == 1
        assert book.journal(to="2024-06-28").sound
    assert cli("audit", "check", "--book", old, "--checkpoint", FOLDER / "checkpoint.txt", *KEY).status == 0


def test_the_files_that_it_was_made_from_add_nothing_though_they_have_no_ids(old):
    with Book(old) as book:
        receipt = book.post_files(FOLDER / "no-ids.csv", FOLDER / "positions.csv")
    assert (receipt.posted, receipt.skipped) == (0, 6)


def test_its_pack_still_opens_and_its_tokens_keep_their_limits(cli, tmp_path):
    assert cli("audit", "open", FOLDER / "S.pack", *KEY).status == 0
    with Book(shutil.copy(FOLDER / "book.db", tmp_path / "old.db")) as book:
        limits = {token.name: (token.role, token.accounts) for token in book.tokens.all()}
    assert limits == {"feed": ("feeder", None), "client": ("reader", ("T",))}


def held_by(path, hint):
    """Each field and each choice under a model."""
    if isinstance(hint, type) and issubclass(hint, BaseModel):
        for name, field in hint.model_fields.items():
            yield f"{path}.{name}"
            yield from held_by(f"{path}.{name}", field.annotation)
    elif get_origin(hint) is Literal:
        yield from (f"{path}={choice}" for choice in get_args(hint))
    else:
        yield from (each for part in get_args(hint) for each in held_by(path, part))


def test_whatever_it_cannot_hold_needs_a_new_format():
    pinned = set((FOLDER / "fields.txt").read_text(encoding="utf-8").split())
    today = {each for name, model in (EVENT_TYPES | TERMS).items() for each in held_by(name, model)}
    assert pinned <= today
    assert today == pinned or LATEST_FORMAT > 2, "add format 2 to `_RELEASED` in forms.py, and begin format 3"
