"""Reading a pack, which anyone may have written, into a scratch database, and rebuilding the log's root from it."""

import json
import sqlite3
from collections.abc import Iterator
from hashlib import sha256
from typing import IO, Any, NamedTuple

from ledger.errors import InputError, refusal
from ledger.events import Event
from ledger.events.history import Entry, History
from ledger.events.parsing import parse_event
from ledger.formula.rules import FIRST_RULES, RULES
from ledger.phrases import coded, phrase
from ledger.store.faults import BrokenLogError
from ledger.store.mapper import decode
from ledger.store.merkle import HASH_SIZE, Frontier, subtree_sizes
from ledger.store.recount import Recount
from ledger.store.schema import Row, leaf_of
from replay.audit.check import STRAY_REVERSAL
from replay.audit.checkpoints import TreeHead
from replay.audit.manifest import MARK, VERSION, Manifest
from replay.audit.notes import Note, PublicKey

_LONGEST_LINE = 64 << 20
_LARGEST_LOG = 10**18
_TABLES = """
    CREATE TABLE events (
        position INTEGER PRIMARY KEY, recorded_at, posted_by, source, stream, version, topic, id UNIQUE, date, reverses,
        payload
    );
    CREATE INDEX events_by_stream ON events (stream, version);
    CREATE TABLE claims (account PRIMARY KEY, fees);
"""
_ROW_FIELDS = set(Row._fields)


class Seal(NamedTuple):
    """A pack's last line. `key` is the pack's own say on who signed it, and so proves no one's identity."""

    checkpoint: TreeHead
    manifest: Manifest
    manifest_note: Note
    key: PublicKey | None


class Unpacked:
    """`read` raises `BrokenLogError` at the first line that is out of place."""

    def __init__(self, scratch: sqlite3.Connection) -> None:
        self.tree, self.recount, self.digest = Frontier(), Recount(), sha256()
        self.events = 0
        self.rules = RULES
        self._scratch = scratch
        scratch.executescript(_TABLES)

    def read(self, stream: IO[bytes], name: str) -> Seal:
        lines = _lines(stream)
        self.rules = _rules_named(header := next(lines, b""), name)
        self.digest.update(header)
        for number, data in enumerate(lines, 2):
            try:
                line = json.loads(data.decode())
                if line.keys() == {"checkpoint", "manifest", "public_key"}:
                    if any(rest.strip() for rest in lines):
                        raise BrokenLogError(
                            "malformed", phrase("more follows the pack's manifest, on line {number}", number=number)
                        )
                    return _seal(**line)
                self._take(line)
            except (ValueError, TypeError, AttributeError, OverflowError, RecursionError, sqlite3.IntegrityError):
                raise BrokenLogError(
                    "malformed", phrase("line {number} of the pack is malformed, or a repeat", number=number)
                ) from None
            self.digest.update(data)
        raise BrokenLogError("cut_short", phrase("the pack ends before its checkpoint and manifest"))

    def history(self, stream: str) -> History:
        query = "SELECT version, position, topic, payload FROM events WHERE stream = ? ORDER BY version"
        rows = self._scratch.execute(query, [stream]).fetchall()
        return History(Entry(stream, version, position, decode(*stored)) for version, position, *stored in rows)

    def rows(self) -> Iterator[Row]:
        """In order, and without their salts and hashes."""
        return map(Row._make, self._scratch.execute("SELECT *, '', x'' FROM events ORDER BY position"))

    def claimants(self) -> set[str]:
        return {account for (account,) in self._scratch.execute("SELECT account FROM claims")}

    def claims(self, account: str) -> list[dict[str, str | None]]:
        found = self._scratch.execute("SELECT fees FROM claims WHERE account = ?", [account]).fetchone()
        return list(json.loads(found[0])) if found else []

    def stray_reversal(self) -> int | None:
        position: int | None = self._scratch.execute(STRAY_REVERSAL).fetchone()[0]
        return position

    def _take(self, line: dict[str, Any]) -> None:
        if line.keys() == _ROW_FIELDS:
            self._event(Row(**line)._replace(leaf_hash=bytes.fromhex(line["leaf_hash"])))
        elif line.keys() == {"omitted", "hashes"}:
            self._omission(line["omitted"], [bytes.fromhex(each) for each in line["hashes"]])
        elif line.keys() == {"account", "fees"} and type(line["account"]) is str and type(line["fees"]) is list:
            if not all(value is None or type(value) is str for each in line["fees"] for value in each.values()):
                raise ValueError("a claim holds something other than text")
            self._scratch.execute("INSERT INTO claims VALUES (?, ?)", [line["account"], json.dumps(line["fees"])])
        else:
            raise ValueError("no such kind of line")

    def _omission(self, count: object, hashes: list[bytes]) -> None:
        start = self.tree.size
        if type(count) is not int or not 0 < count < _LARGEST_LOG - start or {*map(len, hashes)} != {HASH_SIZE}:
            raise ValueError("no run of events")
        for node, size in zip(hashes, subtree_sizes(start, start + count), strict=True):
            self.tree.graft(node, size)

    def _event(self, row: Row) -> None:
        texts = [*row[1:5], *row[6:9], "-" if row.reverses is None else row.reverses, row.payload, row.salt]
        if {type(row.position), type(row.version)} != {int} or any(type(t) is not str or "\n" in t for t in texts):
            raise ValueError("a column of the wrong type")
        if (due := self.tree.size + 1) != row.position:
            kind = "missing" if row.position > due else "inserted"
            detail = phrase(
                "the pack goes on with position {position} where {due} is due", position=row.position, due=due
            )
            raise BrokenLogError(kind, detail, min(due, row.position))
        if leaf_of(*row[:-1]) != row.leaf_hash:
            raise BrokenLogError("edited", phrase("the event at position {due} does not match its hash", due=due), due)
        if not _could_be_posted(self.recount.add(row), row.payload):
            raise BrokenLogError(
                "malformed", phrase("the event at position {due} is one that no book would take", due=due), due
            )
        self.tree.extend([row.leaf_hash])
        self.events += 1
        self._scratch.execute("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row[:-2])


def _lines(stream: IO[bytes]) -> Iterator[bytes]:
    """With plain line ends, whatever they became on the way. One that is too long comes in pieces, and is refused."""
    while data := stream.readline(_LONGEST_LINE):
        yield data.rstrip(b"\r\n") + b"\n"


def _rules_named(header: bytes, name: str) -> int:
    try:
        line = json.loads(header)
        version = line[MARK]
        rules = FIRST_RULES if version == 1 else line.get("rules")
    except (ValueError, TypeError, LookupError, RecursionError):
        raise refusal(
            name, coded("not_a_pack", "is no audit pack"), phrase("give a file that `feeledger audit pack` wrote")
        ) from None
    if version not in range(1, VERSION + 1) or type(rules) is not int or not FIRST_RULES <= rules <= RULES:
        raise refusal(
            name,
            coded("newer_pack", "is a pack of a format, or of fee rules, that this release lacks"),
            phrase("upgrade feeledger"),
        )
    return rules


def _seal(checkpoint: str, manifest: str, public_key: str | None) -> Seal:
    note, key = Note.parse(manifest), None if public_key is None else PublicKey.parse(public_key)
    return Seal(TreeHead.parse(checkpoint, phrase("the pack's checkpoint")), Manifest.parse(note.text), note, key)


def _could_be_posted(event: Event, payload: str) -> bool:
    """Stored events are read without the limits that posting sets; a stranger's must meet them."""
    try:
        return parse_event(json.loads(payload), "") == event
    except InputError:
        return False
