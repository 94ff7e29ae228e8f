"""One stream's events in the order recorded, and which of them count."""

from bisect import bisect_right
from collections.abc import Collection, Hashable, Iterable
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple, Self, TypeVar, cast

from ledger.events import Event, Reversal

_E = TypeVar("_E", bound=Event)


class Entry(NamedTuple):
    """An event in its stream. The first two names are those that `eventsourcing` knows them by."""

    originator_id: str
    originator_version: int
    position: int
    event: Event


class History:
    """The one place where the order of arrival matters: it settles restatements, and is then forgotten."""

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.entries = list(entries)

    def known_at(self, position: int) -> Self:
        kept = bisect_right(self.entries, position, key=attrgetter("position"))
        return self if kept == len(self.entries) else type(self)(self.entries[:kept])

    def without(self, ids: Collection[str]) -> Self:
        return type(self)(entry for entry in self.entries if entry.event.id not in ids)

    def of(self, kind: type[_E]) -> list[_E]:
        """The events in force of exactly this type, by business date."""
        return cast(list[_E], self.in_force.get(kind, []))

    @cached_property
    def in_force(self) -> dict[type[Event], list[Event]]:
        """By type, the events that are neither voided nor restated, sorted by date and then by id."""
        by_type: dict[type[Event], list[Event]] = {}
        for entry in self.entries:
            event = entry[3]
            try:
                by_type[type(event)].append(event)
            except KeyError:
                by_type[type(event)] = [event]
        voided = {reversal.reverses for reversal in cast(list[Reversal], by_type.pop(Reversal, []))}
        for kind, events in by_type.items():
            if voided:
                events = [event for event in events if event.id not in voided]
            if kind.subject is not Event.subject:
                events = list({event.subject(): event for event in events}.values())
            by_type[kind] = sorted(events, key=attrgetter("date", "id"))
        return by_type

    def superseded(self) -> dict[str, Event]:
        """For the id of each event that no longer counts, the reversal or restatement that ended it."""
        ended: dict[str, Event] = {e.event.reverses: e.event for e in self.entries if type(e.event) is Reversal}
        latest: dict[Hashable, Event] = {}
        for entry in self.entries:
            event = entry.event
            if event.id not in ended and (subject := event.subject()) is not None:
                if subject in latest:
                    ended[latest[subject].id] = event
                latest[subject] = event
        return ended
