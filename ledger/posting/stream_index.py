"""The small index of streams, which lets a post be checked without replaying any history."""

from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import bindparam, func, select

from ledger.store.recorder import Recorder
from ledger.store.schema import BOOK_STREAM, streams

_UPDATE = streams.update().where(streams.c.stream == bindparam("key"))


@dataclass(slots=True)
class Stream:
    """A row of `streams` (dates are ISO text), and what the commit in hand has done to it.

    `last_charge` is the latest date that any fee charge, reversed or not, is dated on or is for.
    """

    stream: str
    account: str | None
    version: int = 0
    opened_on: str | None = None
    closed_on: str | None = None
    last_charge: str | None = None

    stored_version: int = 0
    #: The earliest date of the new events, and the latest of those that may not follow the closing.
    earliest: str = "9999"
    latest: str = ""
    #: The earliest date of the events that it voids.
    earliest_voided: str = "9999"
    #: Whether a new event opens, closes or reverses something, or changes the account's settings.
    reshaped: bool = False


class StreamIndex:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self.loaded: dict[str, Stream] = {}

    def load(self, accounts: dict[str, str | None]) -> None:
        """Make these streams, given with their account codes, present in `loaded`."""
        wanted: Collection[str] = accounts.keys() - self.loaded.keys()
        if wanted:
            for row in self._recorder.connection.execute(select(streams).where(streams.c.stream.in_(wanted))):
                self.loaded[row.stream] = Stream(*row, stored_version=row.version)  # type: ignore[misc]
            for stream in wanted:
                if stream not in self.loaded:
                    self.loaded[stream] = Stream(stream, accounts[stream])

    def touched(self) -> list[Stream]:
        return [stream for stream in self.loaded.values() if stream.version > stream.stored_version]

    def last_charge(self) -> str | None:
        """The latest `last_charge` in the book, before the commit in hand."""
        query = select(func.max(streams.c.last_charge)).where(streams.c.stream != BOOK_STREAM)
        last: str | None = self._recorder.connection.scalar(query)
        return last

    def save(self) -> None:
        connection, touched = self._recorder.connection, self.touched()
        new = [
            (each.stream, each.account, each.version, each.opened_on, each.closed_on, each.last_charge)
            for each in touched
            if not each.stored_version
        ]
        self._recorder.database.insert(connection, streams, new)
        changed = [
            {
                "key": each.stream,
                "version": each.version,
                "opened_on": each.opened_on,
                "closed_on": each.closed_on,
                "last_charge": each.last_charge,
            }
            for each in touched
            if each.stored_version
        ]
        if changed:
            connection.execute(_UPDATE, changed)
