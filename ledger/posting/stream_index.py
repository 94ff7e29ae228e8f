"""The small index of streams, which lets a post be checked without replaying any history."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from sqlalchemy import bindparam, func, select

from ledger.events import Event
from ledger.store.recorder import Recorder
from ledger.store.schema import BOOK_STREAM, shared_stream, stream_of, streams

#: How many accounts' settings one query asks for.
ACCOUNTS_AT_ONCE = 500
_SELECT = select(streams).where(streams.c.stream.in_(bindparam("wanted", expanding=True)))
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
        self._by_code: dict[str, Stream] = {}

    def of_accounts(self, codes: Iterable[str | None]) -> Mapping[str, Stream]:
        """The streams of at least these accounts, by code."""
        wanted = {stream_of(code): code for code in dict.fromkeys(codes) if code and code not in self._by_code}
        self.load(wanted)
        self._by_code.update((code, self.loaded[name]) for name, code in wanted.items())
        return self._by_code

    def shared(self, event: Event) -> Stream:
        """The stream of an event that is no account's."""
        self.load({(name := shared_stream(event)): None})
        return self.loaded[name]

    def load(self, accounts: Mapping[str, str | None]) -> None:
        """Make these streams, given with their account codes, present in `loaded`."""
        if wanted := [stream for stream in accounts if stream not in self.loaded]:
            for row in self._recorder.connection.execute(_SELECT, {"wanted": wanted}):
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
