"""A book as an `eventsourcing` application that others may read and follow. See docs/following.md."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, NoReturn
from uuid import UUID

import msgspec
from eventsourcing.application import Application, Repository
from eventsourcing.persistence import ApplicationRecorder, EventStore, Notification, StoredEvent
from eventsourcing.utils import Environment, EnvType, register_topic

from ledger.errors import BookError, excerpt, refusal
from ledger.events import EVENT_TYPES, Event
from ledger.events.forms import forms_of
from ledger.phrases import coded, phrase
from ledger.store.application import Ledger
from ledger.store.database import Database
from ledger.store.mapper import EventMapper, decode
from ledger.store.recorder import Recorder
from ledger.store.schema import stream_of


@dataclass(frozen=True)
class RecordedEvent:
    """What a follower's policy is given: `event`, in today's model whatever its stored version, and its stream."""

    originator_id: str
    originator_version: int
    event: Event

    #: A stock mapper takes a payload for version 1 of its topic's class, and so calls `upcast_v1_v2` on it.
    class_version: ClassVar[int] = 2
    topic: ClassVar[str]

    @classmethod
    def upcast_v1_v2(cls, state: dict[str, Any]) -> None:
        stream = {name: state.pop(name) for name in ("originator_id", "originator_version")}
        event = decode(cls.topic, msgspec.json.encode(state))
        state.clear()
        state.update(stream, event=event)

    @staticmethod
    def topics(*types: str) -> list[str]:
        """The topics of every version of these types of event, such as `fee_charge`: a follower's filter."""
        for name in types:
            if name not in EVENT_TYPES:
                cause = coded("unknown_event_type", "is no type of event")
                raise refusal(excerpt(name), cause, phrase("docs/events.md lists the types"))
        return [form.topic for name in types for form in forms_of(EVENT_TYPES[name])]


@cache
def _class_of(topic: str) -> type[RecordedEvent]:
    return type(RecordedEvent.__name__, (RecordedEvent,), {"topic": topic})


@contextmanager
def _reading(database: Database) -> Iterator[Recorder]:
    with database.reading() as connection:
        yield Recorder(database, connection)


def _read_only(database: Database) -> BookError:
    return database.error(coded("application_read_only", "its application only reads; add events with `Book.post`"))


class ReadOnlyRecorder(ApplicationRecorder):
    """Each call is a short transaction of its own, and sees whole commits."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._mapper = EventMapper(database)

    def insert_events(self, stored_events: Sequence[StoredEvent], **kwargs: Any) -> NoReturn:
        raise _read_only(self._database)

    def select_events(
        self,
        originator_id: UUID | str,
        *,
        gt: int | None = None,
        lte: int | None = None,
        desc: bool = False,
        limit: int | None = None,
    ) -> Sequence[Notification]:
        with _reading(self._database) as recorder:
            return self._readable(recorder.select_events(originator_id, gt=gt, lte=lte, desc=desc, limit=limit))

    def select_notifications(
        self,
        start: int | None,
        limit: int,
        stop: int | None = None,
        topics: Sequence[str] = (),
        *,
        inclusive_of_start: bool = True,
    ) -> Sequence[Notification]:
        # A filter may also hold the topics of other applications that the same follower follows.
        types = EVENT_TYPES.keys() & {topic.partition(".")[0] for topic in topics}
        every_version = [*topics, *RecordedEvent.topics(*types)]
        with _reading(self._database) as recorder:
            if start and start > recorder.position and not inclusive_of_start:
                raise refusal(
                    phrase("position {number}", number=start),
                    coded("past_the_log", "is past the book's last, {last}", last=recorder.position),
                    phrase("check that this is the book that was followed; if it was restored, follow it afresh"),
                )
            found = recorder.select_notifications(
                start, limit, stop, every_version, inclusive_of_start=inclusive_of_start
            )
        for each in found:
            if topics and each.topic not in topics:
                raise refusal(
                    phrase("position {number}", number=each.id),
                    coded("version_left_out", "has the topic {topic}, which the filter leaves out", topic=each.topic),
                    phrase("name every version, with `RecordedEvent.topics`"),
                )
        return self._readable(found)

    def max_notification_id(self) -> int | None:
        with _reading(self._database) as recorder:
            return recorder.max_notification_id()

    def subscribe(self, gt: int | None = None, topics: Sequence[str] = ()) -> NoReturn:
        raise NotImplementedError("a book has no subscriptions; poll the notification log instead")

    def _readable(self, found: Sequence[Notification]) -> Sequence[Notification]:
        """Damage is refused here: a stock mapper would take a topic that it does not know for a module to import."""
        self._mapper.to_events((each.topic, each.state) for each in found)
        for topic in {each.topic for each in found}:
            register_topic(topic, _class_of(topic))
        return found


class ReadOnlyAccounts(Repository[str]):
    """`get` reads an account's stream and the book-wide one at a single position."""

    def __init__(self, event_store: EventStore[str], database: Database) -> None:
        super().__init__(event_store)
        self._database = database

    def get(self, aggregate_id: str, **options: Any) -> Any:
        with _reading(self._database) as recorder:
            return Ledger(recorder).repository.get(aggregate_id, **options)


class BookApplication(Application[str]):
    """It holds no transaction or position, so it may be kept, and shared between threads."""

    name = Ledger.name
    log_section_size = sys.maxsize  # A reader chooses its own.

    def __init__(self, database: Database) -> None:
        self._database = database
        super().__init__()

    @staticmethod
    def account_id(code: str) -> str:
        """What the repository, and an event's `originator_id`, call the account with this code."""
        return stream_of(code)

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        return Environment(name, {})  # The process's own settings are for its followers.

    def construct_recorder(self) -> ReadOnlyRecorder:
        return ReadOnlyRecorder(self._database)

    def construct_repository(self) -> ReadOnlyAccounts:
        return ReadOnlyAccounts(self.events, self._database)

    def save(self, *objs: Any, **kwargs: Any) -> NoReturn:
        raise _read_only(self._database)
