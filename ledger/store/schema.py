"""The tables of a book, and the bytes that each event's hash covers. See docs/format.md."""

from datetime import UTC, datetime
from functools import cache, lru_cache
from hashlib import sha256
from typing import NamedTuple
from uuid import UUID, uuid5

from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Connection,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    select,
    text,
)

from ledger.events import Event, PeriodClose
from ledger.events.forms import FIRST_FORMAT

_NAMESPACE = UUID("6f1c0d52-8f0b-5b0e-9c55-3d0a6c1fee01")
BOOK_STREAM = str(UUID(int=0))
#: A close holds the firm's totals and moves no fee, so it lies apart from what goes into every client's audit pack.
CLOSES_STREAM = str(UUID(int=1))


class _Code(Text):
    def coerce_compared_value(self, op: object, value: object) -> Text:
        return Text()  # A bound value must not take the collation: PostgreSQL refuses one inside BETWEEN.


# Byte order, so that both databases sort alike whatever their locale.
Code = _Code().with_variant(Text(collation="C"), "postgresql")
Position = BigInteger().with_variant(Integer(), "sqlite")

VALUATION = "valuation.v1"
#: Spelled out, not bound: a database uses a partial index only if it sees the index's own condition.
NOT_A_VALUATION = text(f"topic <> '{VALUATION}'")
_REVERSES = text("reverses IS NOT NULL")

metadata = MetaData()

book = Table(
    "book",
    metadata,
    Column("name", Code, primary_key=True),
    Column("value", Text, nullable=False),
)

events = Table(
    "events",
    metadata,
    Column("position", Position, primary_key=True, autoincrement=False),
    Column("recorded_at", Code, nullable=False),
    Column("posted_by", Text, nullable=False),
    Column("source", Text, nullable=False),
    Column("stream", Code, nullable=False),
    Column("version", BigInteger, nullable=False),
    Column("topic", Code, nullable=False),
    Column("id", Code, nullable=False),
    Column("date", Code, nullable=False),
    Column("reverses", Code),
    Column("payload", Text, nullable=False),
    Column("salt", Code, nullable=False),
    Column("leaf_hash", LargeBinary, nullable=False),
    Index("events_by_id", "id", unique=True),
    Index("events_by_stream", "stream", "version", unique=True),
    Index("events_by_topic", "topic", "date"),
    Index("events_but_valuations", "stream", "topic", sqlite_where=NOT_A_VALUATION),
    Index("events_reversed", "reverses", unique=True, sqlite_where=_REVERSES),
)

commits = Table(
    "commits",
    metadata,
    Column("position", Position, primary_key=True, autoincrement=False),
    Column("recorded_at", Code, nullable=False, unique=True),
    Column("root", LargeBinary, nullable=False),
    Column("frontier", LargeBinary, nullable=False),
)

#: What posting must know of each stream without replaying it. No figure is ever read from here.
streams = Table(
    "streams",
    metadata,
    Column("stream", Code, primary_key=True),
    Column("account", Code),
    Column("version", BigInteger, nullable=False),
    Column("opened_on", Code),
    Column("closed_on", Code),
    Column("last_charge", Code),
)

_FORMAT = select(book.c.value).where(book.c.name == "format_version")

APPEND_ONLY = (events, commits)
POSTGRES_REFUSAL = " BEGIN RAISE EXCEPTION 'the log is append-only: post a reversal instead'; END "


class Row(NamedTuple):
    """A row of `events`."""

    position: int
    recorded_at: str
    posted_by: str
    source: str
    stream: str
    version: int
    topic: str
    id: str
    date: str
    reverses: str | None
    payload: str
    salt: str
    leaf_hash: bytes


def leaf_of(
    position: int,
    recorded_at: str,
    posted_by: str,
    source: str,
    stream: str,
    version: int,
    topic: str,
    id: str,
    date: str,
    reverses: str | None,
    payload: str,
    salt: str,
) -> bytes:
    """The tree's leaf: the hash of a zero byte and every other column, one to a line. None can hold a line break.

    The salt is random, so that the hashes in an audit pack cannot confirm a guess at another client's event.
    """
    return sha256(
        f"\0{position}\n{recorded_at}\n{posted_by}\n{source}\n{stream}\n{version}\n{topic}\n{id}\n{date}\n"
        f"{reverses or ''}\n{payload}\n{salt}".encode()
    ).digest()


@lru_cache(maxsize=65_536)
def stream_of(account: str) -> str:
    return str(uuid5(_NAMESPACE, account))


def shared_stream(event: Event) -> str:
    """That of an event which is no account's."""
    return CLOSES_STREAM if type(event) is PeriodClose else BOOK_STREAM


@cache
def of_any_version(kind: type[Event]) -> ColumnElement[bool]:
    """A condition on `events` that an unknown version meets too, so that it is read and found damaged, not missed."""
    name = kind.model_fields["type"].default
    return (events.c.topic > f"{name}.") & (events.c.topic < f"{name}/")


def timestamp(moment: datetime) -> str:
    """UTC at a fixed width, so that text order is time order."""
    return moment.astimezone(UTC).replace(tzinfo=None).isoformat(timespec="microseconds") + "Z"


def create(connection: Connection) -> None:
    """An empty book of the first format. `migrations` takes it from there."""
    create_tables(connection)
    create_triggers(connection)


def create_tables(connection: Connection) -> None:
    if connection.dialect.name == "postgresql":  # Not where they are defined: naming a dialect imports it.
        for index in events.indexes:
            index.dialect_options["postgresql"]["where"] = index.dialect_options["sqlite"]["where"]
    metadata.create_all(connection, checkfirst=False)
    connection.execute(book.insert(), [{"name": "format_version", "value": str(FIRST_FORMAT)}])


def create_triggers(connection: Connection) -> None:
    for statement in _postgres_triggers() if connection.dialect.name == "postgresql" else _sqlite_triggers():
        connection.exec_driver_sql(statement)


def stored_format(connection: Connection) -> str | None:
    stored: str | None = connection.scalar(_FORMAT)
    return stored


def _sqlite_triggers() -> list[str]:
    refuse = "BEGIN SELECT RAISE(ROLLBACK, 'the log is append-only: post a reversal instead'); END"
    triggers = [
        f"CREATE TRIGGER {table.name}_no_{action.lower()} BEFORE {action} ON {table.name} {refuse}"
        for table in APPEND_ONLY
        for action in ("UPDATE", "DELETE")
    ]
    # INSERT OR REPLACE deletes without firing a delete trigger.
    return triggers + [
        f"CREATE TRIGGER {table.name}_no_replace BEFORE INSERT ON {table.name} "
        f"WHEN NEW.position <= (SELECT max(position) FROM commits) {refuse}"
        for table in APPEND_ONLY
    ]


def _postgres_triggers() -> list[str]:
    function = (
        f"CREATE OR REPLACE FUNCTION feeledger_append_only() RETURNS trigger LANGUAGE plpgsql AS $${POSTGRES_REFUSAL}$$"
    )
    return [function] + [
        f"CREATE TRIGGER {table.name}_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {table.name} "
        "FOR EACH STATEMENT EXECUTE FUNCTION feeledger_append_only()"
        for table in APPEND_ONLY
    ]
