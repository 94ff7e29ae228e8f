"""The `eventsourcing` recorder of a book, on SQLAlchemy Core and inside one transaction.

It sees the log up to `position`, and nothing later.
"""

import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import count
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple, NoReturn, cast
from uuid import UUID

import msgspec
from eventsourcing.persistence import ApplicationRecorder, Notification, StoredEvent
from sqlalchemy import ColumnElement, Connection, bindparam, func, select, text

from ledger.phrases import phrase
from ledger.store import schema
from ledger.store.database import Database
from ledger.store.merkle import Frontier
from ledger.store.migrations import move_up
from ledger.store.schema import Row, commits, events
from ledger.store.stream_columns import StreamColumns, fetch_stream

BATCH = 5_000
_SALT_BYTES = 16

_ROWS = f"SELECT {', '.join(Row._fields)} FROM events"
# Made once: SQLAlchemy takes several times as long to build a small query as SQLite to answer it.
_LAST_COMMIT = select(commits).order_by(commits.c.position.desc()).limit(1)
_COMMIT_END = select(func.min(commits.c.position)).where(commits.c.position >= bindparam("position"))
# The `+ 0` keeps the planner from scanning by position where an index would serve.
_KNOWN = select(events).where(text("events.position + 0 <= :known"))
_NOT_VOIDED = text(
    "NOT EXISTS (SELECT 1 FROM events AS reversals "
    "WHERE reversals.reverses = events.id AND reversals.position + 0 <= :voided_by)"
)


class NewEvent(msgspec.Struct, frozen=True, gc=False):
    """The fields of a `StoredEvent`, which is slow to make, and the other columns that its sender decides."""

    originator_id: str
    originator_version: int
    topic: str
    state: bytes
    id: str
    date: str
    reverses: str | None
    source: str
    #: The oldest format of book that can hold it.
    format: int


class Head(NamedTuple):
    """The end of a commit: the log's size then, its time, and the tree over it."""

    position: int
    recorded_at: str
    root: bytes
    frontier: bytes


EMPTY = Head(0, "", Frontier().root(), b"")


class Recorder(ApplicationRecorder):
    def __init__(self, database: Database, connection: Connection, position: int | None = None) -> None:
        self.database = database
        self.connection = connection
        self.head = self.head_where() if position is None else self.head_where(commits.c.position <= position)
        self.position = self.head.position
        self._tree: Frontier | None = None
        self._recorded_at = ""
        self._ahead: dict[str, StreamColumns] = {}

    def head_where(self, *conditions: ColumnElement[bool]) -> Head:
        """The last commit that meets the conditions."""
        row = self.connection.execute(_LAST_COMMIT.where(*conditions) if conditions else _LAST_COMMIT).first()
        if row and type(row.position) is not int:
            raise self.database.damaged(phrase("the position of a commit cannot be read"))
        return Head(*row) if row else EMPTY

    def commit_end(self, position: int) -> int:
        """The last position of the commit that holds this one."""
        return cast(int, self.connection.scalar(_COMMIT_END, {"position": position}))

    def insert_events(self, stored_events: Sequence[StoredEvent | NewEvent], **kwargs: Any) -> Sequence[int]:
        """Append `NewEvent`s, `posted_by` someone. They are part of the log once `seal` has ended the commit."""
        if not stored_events:
            return []
        tree, posted_by = self._tree or self._begin(), kwargs["posted_by"]
        recorded_at, leaf_of, rows = self._recorded_at, schema.leaf_of, []
        salts = os.urandom(_SALT_BYTES * len(stored_events)).hex(" ", _SALT_BYTES).split()
        new_events, first = cast(Sequence[NewEvent], stored_events), tree.size + 1
        for position, new, salt in zip(count(first), new_events, salts):
            columns = (
                position, recorded_at, posted_by, new.source, new.originator_id,
                new.originator_version, new.topic, new.id, new.date, new.reverses, new.state.decode(), salt,
            )  # fmt: skip
            rows.append(columns + (leaf_of(*columns),))  # noqa: RUF005 - A star would build a list first.
        move_up(self.connection, max(map(attrgetter("format"), new_events)))
        with self.database.translated():
            self.database.insert(self.connection, events, rows)
        tree.extend(map(itemgetter(-1), rows))
        self.position = tree.size
        return [*range(first, tree.size + 1)]

    def seal(self) -> None:
        if self._tree and self._tree.size > self.head.position:
            self.head = Head(self._tree.size, self._recorded_at, self._tree.root(), self._tree.packed())
            self.connection.execute(commits.insert(), [self.head._asdict()])
        self._tree = None

    def _begin(self) -> Frontier:
        try:
            self._tree = Frontier(self.head.position, self.head.frontier)
            now = datetime.now(UTC)
            if self.head.position:
                # Each commit has a later time than the last, even if the clock was set back.
                now = max(now, datetime.fromisoformat(self.head.recorded_at) + timedelta(microseconds=1))
        except (ValueError, TypeError):
            raise self.database.damaged(phrase("its last commit cannot be read")) from None
        if self._tree.root() != self.head.root:
            raise self.database.damaged(phrase("its last commit does not match its own root"))
        self._recorded_at = schema.timestamp(now)
        return self._tree

    def read_ahead(self, streams: Iterable[str]) -> None:
        """Fetch the streams that are about to be replayed, one straight after another.

        Neighbours' rows share pages, which a replay in between would push out of the processor's cache.
        """
        self._ahead = {stream: self._fetch_stream(stream, 0) for stream in streams}

    def select_stream(self, stream: str, after: int = 0) -> StreamColumns:
        return self._ahead.pop(stream) if not after and stream in self._ahead else self._fetch_stream(stream, after)

    def _fetch_stream(self, stream: str, after: int) -> StreamColumns:
        found = fetch_stream(self.connection, stream, after, self.position)
        if found.versions and found.versions[-1] != after + len(found.versions):
            raise self.database.damaged(phrase("events are missing from stream {stream}", stream=stream))
        return found

    def select_events(
        self,
        originator_id: UUID | str,
        *,
        gt: int | None = None,
        lte: int | None = None,
        desc: bool = False,
        limit: int | None = None,
    ) -> Sequence[Notification]:
        conditions = [events.c.stream == str(originator_id)]
        conditions += [] if gt is None else [events.c.version > self._bounded(gt)]
        conditions += [] if lte is None else [events.c.version <= self._bounded(lte)]
        order = events.c.version.desc() if desc else events.c.version
        return [_notification(row) for row in self.select_rows(*conditions, order=order, limit=limit)]

    def select_notifications(
        self,
        start: int | None,
        limit: int,
        stop: int | None = None,
        topics: Sequence[str] = (),
        *,
        inclusive_of_start: bool = True,
    ) -> Sequence[Notification]:
        conditions = [events.c.position >= self._bounded(start or 0) + (not inclusive_of_start)]
        conditions += [] if stop is None else [events.c.position <= self._bounded(stop)]
        # Not by the index of topics, which would have each page sort all the events of its topics.
        conditions += [events.c.topic.concat("").in_(topics)] if topics else []
        return [_notification(row) for row in self.select_rows(*conditions, order=events.c.position, limit=limit)]

    def _bounded(self, number: int) -> int:
        """A position, version or count that selects the same, and that a database's integers can hold."""
        return max(-1, min(number, self.position + 1))

    def max_notification_id(self) -> int | None:
        return self.position or None

    def subscribe(self, gt: int | None = None, topics: Sequence[str] = ()) -> NoReturn:
        raise NotImplementedError("a recorder lives for one transaction; poll the notification log instead")

    def select_rows(self, *conditions: Any, order: Any = None, limit: int | None = None) -> list[Row]:
        query = _KNOWN.where(*conditions)
        query = query if order is None else query.order_by(order)
        query = query if limit is None else query.limit(max(self._bounded(limit), 0))
        return list(map(Row._make, self.connection.execute(query, {"known": self.position})))

    def scan(self, after: int = 0) -> Iterator[list[Row]]:
        """The log in order, a batch at a time."""
        while rows := self.select_rows(events.c.position > after, order=events.c.position, limit=BATCH):
            yield rows
            after = rows[-1].position

    def rows_by_id(self, ids: Collection[str]) -> dict[str, Row]:
        return {row.id: row for row in self._rows_naming("id", ids)}

    def reversals_of(self, ids: Collection[str]) -> list[Row]:
        return self._rows_naming("reverses", ids)

    def _rows_naming(self, column: str, ids: Collection[str]) -> list[Row]:
        """In the driver's own SQL: SQLAlchemy takes longer to name an id than the database takes to find it."""
        if not ids:
            return []
        mark = "?" if self.connection.dialect.paramstyle == "qmark" else "%s"
        found = self.connection.exec_driver_sql(f"{_ROWS} WHERE {column} IN ({', '.join([mark] * len(ids))})", (*ids,))
        return [row for row in map(Row._make, found) if row.position <= self.position]

    def not_voided(self) -> ColumnElement[bool]:
        """A condition on `events`: no reversal known at this position names the row."""
        return cast(ColumnElement[bool], _NOT_VOIDED.bindparams(voided_by=self.position))


def _notification(row: Row) -> Notification:
    return Notification(row.stream, row.version, row.topic, row.payload.encode(), row.position)
