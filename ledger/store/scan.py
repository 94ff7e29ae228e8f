"""Reading the whole log while trusting none of it: every leaf, position, time and tree head is recomputed."""

import re
from collections.abc import Collection, Generator, Iterator
from contextlib import closing, contextmanager
from hashlib import sha256
from itertools import islice
from typing import Any, NamedTuple

from sqlalchemy import Connection

from ledger.phrases import filled, phrase
from ledger.store.database import DamagedBookError, Database
from ledger.store.faults import BrokenLogError
from ledger.store.merkle import HASH_SIZE, Frontier, subtree_sizes
from ledger.store.recorder import BATCH, Head
from ledger.store.schema import Row

_TIME = re.compile(rb"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z").fullmatch
_TEXTS = ("recorded_at", "posted_by", "source", "stream", "topic", "id", "date", "payload", "salt")
_LINES = " || '\n' || ".join("coalesce(reverses, '')" if name == "reverses" else name for name in Row._fields[:-1])

# The database joins the columns, which is quick and lets bad UTF-8 reach the hash. A value that
# would hash alike but match no query (a blob for text, '' for NULL) makes the whole record NULL.
_SQLITE_TYPES = " AND ".join(
    [
        *(f"typeof({name}) = 'text'" for name in _TEXTS),
        "typeof(version) = 'integer' AND (reverses IS NULL OR typeof(reverses) = 'text' AND reverses <> '')",
    ]
)
_RECORDS = {
    "sqlite": f"SELECT position, CASE WHEN {_SQLITE_TYPES} THEN CAST({_LINES} AS BLOB) END, "
    "CASE typeof(leaf_hash) WHEN 'blob' THEN leaf_hash END FROM events NOT INDEXED ORDER BY position",
    "postgresql": f"SELECT position, CASE WHEN reverses IS DISTINCT FROM '' THEN convert_to({_LINES}, 'UTF8') END, "
    "leaf_hash FROM events ORDER BY position",
}
_COMMITS = {
    "sqlite": "SELECT position, CASE typeof(recorded_at) WHEN 'text' THEN CAST(recorded_at AS BLOB) END, "
    "CASE typeof(root) WHEN 'blob' THEN root END, CASE typeof(frontier) WHEN 'blob' THEN frontier END "
    "FROM commits NOT INDEXED ORDER BY position",
    "postgresql": "SELECT position, convert_to(recorded_at, 'UTF8'), root, frontier FROM commits ORDER BY position",
}

_Rows = Iterator[tuple[Any, ...]]


class Chunk(NamedTuple):
    """Consecutive events: the bytes that each one's hash covers, the hashes, and the commit that they end, if any."""

    records: list[bytes]
    leaves: list[bytes]
    head: Head | None


class Scan:
    """`chunks` raises `BrokenLogError` at the first fault. `roots` gains the tree's root at each of `marks`.

    With `through`, which is a commit's end, later events are not looked at.
    """

    def __init__(
        self, database: Database, connection: Connection, through: int | None = None, marks: Collection[int] = ()
    ) -> None:
        self.tree = Frontier()
        self.roots = {0: self.tree.root()}
        self._database, self._connection, self._through = database, connection, through
        self._marks = sorted({mark for mark in marks if mark}, reverse=True)

    def chunks(self) -> Generator[Chunk, None, None]:
        database, connection, dialect = self._database, self._connection, self._connection.dialect.name
        try:
            with (
                database.translated(),
                database.stream(connection, _COMMITS[dialect]) as commits,
                database.stream(connection, _RECORDS[dialect]) as rows,
            ):
                yield from self._commits(commits, rows)
        except DamagedBookError as error:
            detail = phrase(
                "the log cannot be read past position {position} ({cause})", position=self.tree.size, cause=error.cause
            )
            raise BrokenLogError("damaged", detail, self.tree.size + 1) from None

    def _commits(self, commits: _Rows, rows: _Rows) -> Iterator[Chunk]:
        tree, before = self.tree, b""
        while tree.size != self._through and (commit := next(commits, None)):
            (end, time, root, frontier), first = commit, tree.size + 1
            if type(end) is not int or end < first or type(time) is not bytes or not _TIME(time):
                detail = phrase("the commit that follows position {position} is malformed", position=tree.size)
                raise BrokenLogError("commit", detail, first)
            if time <= before:
                detail = phrase(
                    "the commit that ends at position {position} is dated no later than the one before it", position=end
                )
                raise BrokenLogError("commit", detail, first, end)
            while tree.size < end:
                stop = min(end, tree.size + BATCH, *self._marks[-1:])
                records, leaves = _checked(list(islice(rows, stop - tree.size)), tree.size + 1, stop, time)
                tree.extend(leaves)
                if self._marks[-1:] == [stop]:
                    self.roots[self._marks.pop()] = tree.root()
                if stop == end and (tree.root() != root or tree.packed() != frontier):
                    raise _wrong_head(tree, first, root, frontier)
                yield Chunk(records, leaves, Head(end, time.decode(), root, frontier) if stop == end else None)
            before = time
        if self._through is None and next(rows, None):
            detail = phrase("events follow position {position}, and no commit covers them", position=tree.size)
            raise BrokenLogError("inserted", detail, tree.size + 1)
        if tree.size < (1 if self._through is None else self._through):
            detail = phrase("the log ends early, at position {position}", position=tree.size)
            raise BrokenLogError("missing", detail, tree.size + 1)


@contextmanager
def whole_log(
    database: Database, connection: Connection, through: int | None, marks: Collection[int] = ()
) -> Iterator[tuple[Scan, Iterator[Chunk]]]:
    """A scan for work that must not go ahead on a broken log: a fault, in the block too, is a damaged book."""
    scan = Scan(database, connection, through, marks)
    try:
        with closing(scan.chunks()) as chunks:
            yield scan, chunks
    except BrokenLogError as error:
        raise database.damaged(error.detail) from None


def _checked(rows: list[tuple[Any, ...]], first: int, last: int, time: bytes) -> tuple[list[bytes], list[bytes]]:
    records, leaves = [], []
    for expected, (position, record, stored) in enumerate(rows, first):
        if type(position) is not int or position < expected:
            detail = phrase(
                "a row with a wrong or repeated position comes before position {position}", position=expected
            )
            raise BrokenLogError("inserted", detail, position if type(position) is int else expected)
        if position > expected:
            raise _missing(expected, position - 1)
        if record is None or sha256(b"\x00" + record).digest() != stored:
            detail = phrase(
                "the event at position {position} does not match its hash: it was edited, moved or put in",
                position=position,
            )
            raise BrokenLogError("edited", detail, position)
        if not record.startswith(time, record.find(b"\n") + 1):
            detail = phrase(
                "the event at position {position} does not bear the time of its commit, {time}",
                position=position,
                time=time.decode(),
            )
            raise BrokenLogError("commit", detail, position)
        records.append(record)
        leaves.append(stored)
    if first + len(rows) <= last:
        raise _missing(first + len(rows), first + len(rows))
    return records, leaves


def _missing(first: int, last: int) -> BrokenLogError:
    one = phrase("the event at position {first} is missing")
    several = phrase("the event at position {first} is missing, and so are those up to {last}")
    return BrokenLogError("missing", filled(several if last > first else one, first=first, last=last), first, last)


def _wrong_head(tree: Frontier, first: int, root: object, frontier: object) -> BrokenLogError:
    """Every leaf fits its event, so either the commit's row was edited, or an event together with its hash."""
    packed, last = tree.packed(), tree.size
    if root == tree.root() or frontier == packed or not isinstance(frontier, bytes) or len(frontier) != len(packed):
        detail = phrase("the tree head stored at position {position} was edited", position=last)
        return BrokenLogError("commit", detail, last)
    start = 0
    for number, size in enumerate(subtree_sizes(0, last)):
        subtree = slice(number * HASH_SIZE, (number + 1) * HASH_SIZE)
        if packed[subtree] != frontier[subtree]:
            first, last = max(first, start + 1), max(first, start + size)
            break
        start += size
    detail = phrase(
        "an event from position {first} to {last} was rewritten with its hash: the commit's tree head differs",
        first=first,
        last=last,
    )
    return BrokenLogError("rewritten", detail, first, last)
