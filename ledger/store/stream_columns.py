"""What a replay reads of a stream, column by column."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import msgspec
from sqlalchemy import Connection, Text, bindparam, literal_column, select

from ledger.store.schema import NOT_A_VALUATION, VALUATION, events

# Most rows are valuations, and a NULL costs the driver nothing to hand over.
_UNLESS_A_VALUATION = literal_column(f"nullif(topic, '{VALUATION}')", Text)
_ROWS = (
    select(events.c.version, events.c.position, _UNLESS_A_VALUATION, events.c.payload)
    .where(events.c.stream == bindparam("stream"), events.c.version > bindparam("after"))
    .where(events.c.position + 0 <= bindparam("through"))
    .order_by(events.c.version)
)
# SQLite's driver takes longer to hand over a row than SQLite to find it. A `+` keeps the planner off an index.
_VALUATIONS = (
    "SELECT max(version), group_concat(position), CAST(group_concat(payload) AS BLOB) FROM events "
    f"WHERE stream = ? AND version > ? AND +position <= ? AND +topic = '{VALUATION}'"
)
_OTHERS = (
    "SELECT version, position, topic, payload FROM events "
    f"WHERE stream = ? AND +version > ? AND +position <= ? AND {NOT_A_VALUATION}"
)
_INTEGERS = msgspec.json.Decoder(list[int])


class Payloads(NamedTuple):
    """So many `valuations` of the first topic, joined by commas; and each other event's index, topic and payload."""

    valuations: int = 0
    joined: bytes = b""
    others: Sequence[tuple[int, str, str]] = ()

    @classmethod
    def of(cls, topics: Iterable[str | None], payloads: Iterable[str]) -> "Payloads":
        """A topic of None is the first of valuations."""
        rows = list(zip(topics, payloads, strict=True))
        valuations = [payload for topic, payload in rows if topic is None]
        others = [(index, topic, payload) for index, (topic, payload) in enumerate(rows) if topic is not None]
        return cls(len(valuations), ",".join(valuations).encode(), others)


class StreamColumns(NamedTuple):
    """In the order of versions."""

    versions: Sequence[int] = ()
    positions: Sequence[int] = ()
    payloads: Payloads = Payloads()


def fetch_stream(connection: Connection, stream: str, after: int, through: int) -> StreamColumns:
    """The events after that version, through that position."""
    if connection.dialect.name == "sqlite" and (joined := _joined(connection, stream, after, through)):
        return joined
    with connection.execute(_ROWS, {"stream": stream, "after": after, "through": through}) as result:
        rows = result.cursor.fetchall()  # The driver's own tuples.
    if not rows:
        return StreamColumns()
    versions, positions, topics, payloads = zip(*rows, strict=True)
    return StreamColumns(versions, positions, Payloads.of(topics, payloads))


def _joined(connection: Connection, stream: str, after: int, through: int) -> StreamColumns | None:
    """None unless the rows came whole and in order, which SQLite does not promise, nor a damaged book."""
    last, joined_positions, joined = connection.exec_driver_sql(_VALUATIONS, (stream, after, through)).one()
    with connection.exec_driver_sql(_OTHERS, (stream, after, through)) as result:
        rows = list(result.cursor.fetchall())
    try:
        rows.sort()
        positions = _INTEGERS.decode(f"[{joined_positions or ''}]")
        count, others = len(positions), [(version - after - 1, topic, payload) for version, _, topic, payload in rows]
        for version, position, _, _ in rows:
            positions.insert(version - after - 1, position)
        versions = range(after + 1, max([last or after, *(row[0] for row in rows[-1:])]) + 1)
    except (TypeError, msgspec.DecodeError):
        return None
    whole = len(versions) == len(positions) and positions == sorted(positions)
    return StreamColumns(versions, positions, Payloads(count, joined or b"", others)) if whole else None
