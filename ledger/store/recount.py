"""The log's streams, worked out from its events alone, with each event held against its own columns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import reduce

from ledger.events import AccountClosing, AccountOpening, Event, FeeCharge, Reversal
from ledger.events.forms import FIRST_FORMAT, form_of
from ledger.phrases import filled, phrase
from ledger.store.faults import BrokenLogError
from ledger.store.mapper import UNREADABLE, decode
from ledger.store.scan import Chunk
from ledger.store.schema import CLOSES_STREAM, Row, shared_stream, stream_of

IndexRow = tuple[str, str | None, int, str | None, str | None, str | None]


@dataclass(slots=True)
class RecountedStream:
    """`openings` and `closings` are the dates, by id, of those not reversed."""

    account: str | None
    version: int = 0
    last_charge: str | None = None
    openings: dict[str, str] = field(default_factory=dict)
    closings: dict[str, str] = field(default_factory=dict)


def row_of(record: bytes, leaf: bytes) -> Row:
    """The columns of the bytes that a leaf covers, whose first line is known to be a position."""
    try:
        position, at, by, source, stream, version, topic, id, date, voids, payload, salt = record.decode().split("\n")
        columns = int(position), at, by, source, stream, int(version), topic, id, date, voids or None, payload, salt
        return Row(*columns, leaf)
    except ValueError:
        number = int(record.partition(b"\n")[0])
        detail = phrase(
            "the event at position {position} holds a line break, or bytes that are not UTF-8", position=number
        )
        raise BrokenLogError("malformed", detail, number) from None


class Recount:
    """Give it the events of whole streams, in order. It raises `BrokenLogError` at one that does not fit."""

    def __init__(self) -> None:
        self.streams: dict[str, RecountedStream] = {}
        #: The oldest format of book that can hold the events so far.
        self.format = FIRST_FORMAT

    def add_chunk(self, chunk: Chunk) -> list[Row]:
        rows = []
        for record, leaf in zip(chunk.records, chunk.leaves, strict=True):
            rows.append(row := row_of(record, leaf))
            self.add(row)
        return rows

    def add(self, row: Row) -> Event:
        event = _event_of(row)
        self.format = max(self.format, form_of(event).format)
        stream = self.streams.get(row.stream)
        if stream is None:
            stream = self.streams[row.stream] = RecountedStream(event.owner())
        stream.version += 1
        if row.version != stream.version:
            of_book = phrase("position {position} holds event {version} of the book-wide stream, where {due} is due")
            of_account = phrase("position {position} holds event {version} of account {code}, where {due} is due")
            numbers = {"position": row.position, "version": row.version, "due": stream.version}
            detail = (
                filled(of_account, code=stream.account, **numbers) if stream.account else filled(of_book, **numbers)
            )
            raise BrokenLogError("missing" if row.version > stream.version else "inserted", detail, row.position)
        if type(event) is FeeCharge:
            stream.last_charge = max(stream.last_charge or "", row.date, str(event.period_end or ""))
        elif type(event) is AccountOpening:
            stream.openings[row.id] = row.date
        elif type(event) is AccountClosing:
            stream.closings[row.id] = row.date
        elif type(event) is Reversal:
            stream.openings.pop(event.reverses, None)
            stream.closings.pop(event.reverses, None)
        return event

    def lengths(self) -> dict[str | None, int]:
        """How many events each account has, and under None the book: all that its fees can rest on."""
        return {each.account: each.version for name, each in self.streams.items() if name != CLOSES_STREAM}

    def rows(self) -> Iterator[IndexRow]:
        """What the table `streams` must hold."""
        for name, stream in self.streams.items():
            opened, closed = (min(dates.values(), default=None) for dates in (stream.openings, stream.closings))
            yield name, stream.account, stream.version, opened, closed, stream.last_charge


def _event_of(row: Row) -> Event:
    try:
        event = decode(row.topic, row.payload)
    except UNREADABLE:
        detail = phrase("the payload at position {position} is no event of its topic", position=row.position)
        raise BrokenLogError("malformed", detail, row.position) from None
    if type(event) is Reversal:
        reverses, stream = event.reverses, row.stream
    else:
        account = event.owner()
        reverses, stream = None, shared_stream(event) if account is None else stream_of(account)
    due = (stream, form_of(event).topic, event.id, event.date.isoformat(), reverses)
    stored = (row.stream, row.topic, row.id, row.date, row.reverses)
    if due != stored:
        columns = zip(("stream", "topic", "id", "date", "reverses"), due, stored, strict=True)
        wrong = [name for name, one, other in columns if one != other]
        detail = phrase(
            "the event at position {position} is filed under another {columns} than its payload gives",
            position=row.position,
            columns=reduce(lambda one, other: phrase("{one} and {other}", one=one, other=other), wrong),
        )
        raise BrokenLogError("malformed", detail, row.position)
    return event
