"""What a replay reads of a stream, column by column."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import msgspec
from sqlalchemy import Connection, Text, bindparam, literal_column, select

from ledger.store.schema import NOT_A_VALUATION, VALUATION, events

# Most rows are valuations, and a NULL costs the driver nothing to hand over.
_UNLESS_A_VALUATION = literal_column(f"nullif(topic, '{VALUATION}')", Text)
_ROWS = (
    select(events.c.version, events.c.position, _UNLESS_A_VALUATION, events.c.payload)
    .where(events.c.stream == bindparam("stream"), events.c.version > bindparam("after"))
    .order_by(events.c.version)
)
# SQLite's driver takes longer to hand over a row than SQLite to find it. No column holds a line break.
_JOINED = (
    "SELECT max(version), group_concat(position), group_concat(payload, '\n'), "
    f"group_concat(CASE WHEN {NOT_A_VALUATION} THEN version || ' ' || topic END, '\n') "
    "FROM events WHERE stream = ? AND version > ?"
)
_INTEGERS = msgspec.json.Decoder(list[int])


class StreamColumns(NamedTuple):
    """In the order of versions. A topic of None is the first of valuations."""

    versions: Sequence[int] = ()
    positions: Sequence[int] = ()
    topics: Sequence[str | None] = ()
    payloads: Sequence[str] = ()

    def through(self, position: int) -> "StreamColumns":
        if not self.positions or self.positions[-1] <= position:
            return self
        kept = bisect_right(self.positions, position)
        return StreamColumns(self.versions[:kept], self.positions[:kept], self.topics[:kept], self.payloads[:kept])


def fetch_stream(connection: Connection, stream: str, after: int) -> StreamColumns:
    """The events after that version."""
    if connection.dialect.name == "sqlite" and (joined := _as_one_row(connection, stream, after)):
        return joined
    with connection.execute(_ROWS, {"stream": stream, "after": after}) as result:
        return StreamColumns(*zip(*result.cursor.fetchall(), strict=True))  # From the driver's own tuples.


def _as_one_row(connection: Connection, stream: str, after: int) -> StreamColumns | None:
    """None unless the rows came whole and in order, which SQLite does not promise, nor a damaged book."""
    last, joined_positions, joined_payloads, others = connection.exec_driver_sql(_JOINED, (stream, after)).one()
    if last is None:
        return StreamColumns()
    try:
        versions = range(after + 1, last + 1)
        positions, payloads = _INTEGERS.decode(f"[{joined_positions}]"), joined_payloads.split("\n")
        topics: list[str | None] = [None] * len(positions)
        for line in others.split("\n") if others else ():
            version, topic = line.split(" ")
            topics[versions.index(int(version))] = topic
        whole = len(versions) == len(positions) == len(payloads)
    except (ValueError, TypeError, LookupError, AttributeError, msgspec.DecodeError):
        return None
    return StreamColumns(versions, positions, topics, payloads) if whole and positions == sorted(positions) else None
