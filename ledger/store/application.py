"""The `eventsourcing` application: a book's mapper, repository and notification log, at one position."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import repeat
from typing import Any, NamedTuple, cast

import msgspec
from eventsourcing.application import Application
from eventsourcing.persistence import EventStore, JSONTranscoder, Mapper, Notification, StoredEvent
from eventsourcing.utils import Environment, EnvType
from pydantic import TypeAdapter, ValidationError

from ledger import canonical
from ledger.appraisal import Appraisal
from ledger.events import AnyEvent, BookSettings, Event, Reversal
from ledger.forms import form_of, topics_of
from ledger.history import Entry, History, StoredEntry
from ledger.settings import Settings
from ledger.store.database import Database
from ledger.store.recorder import BATCH, NewEvent, Recorder
from ledger.store.schema import NOT_A_VALUATION, Row, events

_APPRAISALS = msgspec.json.Decoder(list[Appraisal])
_VALUATION = '"type":"valuation"}'  # A payload's keys are sorted, and a valuation has none after `type`.


class Draft(NamedTuple):
    """An event with its place in a stream, about to be appended."""

    originator_id: str
    originator_version: int
    event: Event
    source: str


@cache
def _stored_events() -> TypeAdapter[list[Event]]:
    return cast(TypeAdapter[list[Event]], TypeAdapter(list[AnyEvent], config={"cache_strings": "keys"}))


def decode(payloads: Sequence[str]) -> list[Event]:
    """Stored payloads as events. Raises `ValueError` unless each is exactly one event."""
    decoded = _stored_events().validate_json(f"[{','.join(payloads)}]")
    if len(decoded) != len(payloads):
        raise ValueError("a payload does not hold exactly one event")
    return decoded


class EventMapper(Mapper[str]):
    """Stable topics and canonical payloads, in place of Python paths and a serializer's habits."""

    def __init__(self, database: Database) -> None:
        super().__init__(JSONTranscoder())
        self._database = database

    def to_stored_event(self, domain_event: Any) -> NewEvent:
        stream, version, event, source = cast(Draft, domain_event)
        reverses = event.reverses if type(event) is Reversal else None
        form, state = form_of(event), canonical.payload(event)
        return NewEvent(stream, version, form.topic, state, event.id, str(event.date), reverses, source, form.format)

    def to_domain_event(self, stored_event: StoredEvent) -> Any:
        stored = cast(Notification, stored_event)
        event = self.to_events([stored.state.decode()])[0]
        return Entry(str(stored.originator_id), stored.originator_version, stored.id, event)

    def to_events(self, payloads: Sequence[str]) -> list[Event]:
        try:
            return decode(payloads)
        except (ValidationError, ValueError, TypeError, ArithmeticError):
            raise self._database.damaged("a stored event cannot be read") from None

    def for_replay(self, payloads: Sequence[str]) -> list[Event | Appraisal]:
        """The same, with each valuation as an `Appraisal`."""
        try:
            others = [index for index, payload in enumerate(payloads) if not payload.endswith(_VALUATION)]
        except (TypeError, AttributeError):
            raise self._database.damaged("a stored event is not text") from None
        valuations = list(payloads)
        for index in reversed(others):
            del valuations[index]
        try:
            found: list[Event | Appraisal] = [*_APPRAISALS.decode(f"[{','.join(valuations)}]")]
        except msgspec.DecodeError:
            found = []
        if len(found) != len(valuations):
            raise self._database.damaged("a stored valuation cannot be read")
        for index, event in zip(others, self.to_events([payloads[index] for index in others]), strict=True):
            found.insert(index, event)
        return found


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
        rows = self.recorder.select_stream(originator_id, gt or 0)
        versions, positions, payloads = zip(*rows, strict=True) if rows else ((), (), ())
        return zip(repeat(originator_id), versions, positions, self.mapper.for_replay(payloads))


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

    def history(self, stream: str) -> History:
        return cast(History, self.repository.get(stream, projector_func=cast(Any, _project)))

    def outline(self, stream: str) -> History:
        """A stream without its valuations, which are nearly all of it."""
        rows = sorted(self.recorder.select_rows(events.c.stream == stream, NOT_A_VALUATION))
        return History(Entry(stream, row.version, row.position, event) for row, event in self.with_events(rows))

    def settings(self) -> Settings:
        """As the events so far leave them, those of a commit in hand too."""
        rows = self.recorder.select_rows(events.c.topic.in_(topics_of(BookSettings)), self.recorder.not_voided())
        return Settings.of(event for _, event in self.with_events(sorted(rows)) if isinstance(event, BookSettings))

    def with_events(self, rows: Sequence[Row]) -> list[tuple[Row, Event]]:
        return list(zip(rows, self.mapper.to_events([row.payload for row in rows]), strict=True))

    def append(self, drafts: Iterable[Draft], posted_by: str) -> None:
        self.recorder.insert_events(list(map(self.mapper.to_stored_event, drafts)), posted_by=posted_by)


def _project(_: None, entries: Iterable[StoredEntry]) -> History:
    return History(entries)
