"""The `eventsourcing` application: a book's mapper, repository and notification log, at one position."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import repeat
from typing import Any, cast

from eventsourcing.application import Application, Repository
from eventsourcing.persistence import EventStore
from eventsourcing.utils import Environment, EnvType

from ledger.account import Account
from ledger.events import BookSettings, Event, PeriodClose
from ledger.events.history import Entry, History, StoredEntry
from ledger.reference import Reference
from ledger.reference.settings import Settings
from ledger.store.mapper import EventMapper, Pending
from ledger.store.recorder import BATCH, Recorder
from ledger.store.schema import BOOK_STREAM, NOT_A_VALUATION, Row, events, of_any_version


class Streams(EventStore[str]):
    """Reads a whole stream with one query, as `StoredEntry` tuples."""

    mapper: EventMapper
    recorder: Recorder

    def get(
        self,
        originator_id: str,
        *,
        gt: int | None = None,
        lte: int | None = None,
        desc: bool = False,
        limit: int | None = None,
    ) -> Iterator[Any]:
        if lte is not None or desc or limit is not None:
            return super().get(originator_id, gt=gt, lte=lte, desc=desc, limit=limit)
        versions, positions, payloads = self.recorder.select_stream(originator_id, gt or 0)
        return zip(repeat(originator_id), versions, positions, self.mapper.in_order(payloads))


class Accounts(Repository[str]):
    """`get` rebuilds an `Account` from its stream. A caller that keeps the book-wide events gives the projector."""

    def get(self, aggregate_id: str, *, version: int | None = None, projector_func: Any = None, **options: Any) -> Any:
        if projector_func is None:
            projector_func = Account.projector(Reference(History(cast(Any, self.event_store.get(BOOK_STREAM)))))
        return super().get(aggregate_id, version=version, projector_func=projector_func, **options)


class Ledger(Application[str]):
    """A book as one transaction sees it. Two books share no state, so they cannot mix."""

    name = "feeledger"
    log_section_size = BATCH
    mapper: EventMapper
    recorder: Recorder

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        super().__init__()

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        return Environment(name, {})  # The process's environment must not redirect or encrypt the store.

    def construct_mapper(self) -> EventMapper:
        return EventMapper(self._recorder.database)

    def construct_recorder(self) -> Recorder:
        return self._recorder

    def construct_event_store(self) -> Streams:
        return Streams(self.mapper, self.recorder)

    def construct_repository(self) -> Accounts:
        return Accounts(self.events)

    def history(self, stream: str) -> History:
        return History(cast(Iterable[StoredEntry], self.events.get(stream)))

    def part_of(self, stream: str, versions: Sequence[int], after: int) -> list[StoredEntry]:
        """The events of these versions, and then all those after another."""
        some = events.c.stream == stream, events.c.version.in_(versions)
        rows = sorted(self.recorder.select_rows(*some)) if versions else []
        read = self.mapper.for_replay([row.topic for row in rows], [row.payload for row in rows])
        earlier = [(stream, row.version, row.position, event) for row, event in zip(rows, read, strict=True)]
        return [*earlier, *cast(Iterable[StoredEntry], self.events.get(stream, gt=after))]

    def outline(self, stream: str) -> History:
        """A stream without its valuations, which are nearly all of it."""
        rows = sorted(self.recorder.select_rows(events.c.stream == stream, NOT_A_VALUATION))
        return History(Entry(stream, row.version, row.position, event) for row, event in self.with_events(rows))

    def settings(self) -> Settings:
        """As the events so far leave them, those of a commit in hand too."""
        rows = self.recorder.select_rows(of_any_version(BookSettings), self.recorder.not_voided())
        return Settings.of(event for _, event in self.with_events(sorted(rows)) if isinstance(event, BookSettings))

    def closes(self, latest: int | None = None) -> list[tuple[Row, PeriodClose]]:
        """Those in force, or only so many of the latest, by date."""
        conditions = of_any_version(PeriodClose), self.recorder.not_voided()
        rows = self.recorder.select_rows(*conditions, order=events.c.date.desc(), limit=latest)
        return [(row, event) for row, event in self.with_events(rows[::-1]) if isinstance(event, PeriodClose)]

    def closed_through(self) -> date | None:
        return next((close.date for _, close in self.closes(latest=1)), None)

    def with_events(self, rows: Sequence[Row]) -> list[tuple[Row, Event]]:
        return list(zip(rows, self.mapper.to_events((row.topic, row.payload) for row in rows), strict=True))

    def append(self, pending: Iterable[Pending], posted_by: str) -> None:
        self.recorder.insert_events(list(map(self.mapper.to_stored_event, pending)), posted_by=posted_by)
