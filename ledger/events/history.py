"""One stream's events in the order recorded, and which of them count."""

from bisect import bisect_right
from collections.abc import Collection, Hashable, Iterable, Iterator
from datetime import date, timedelta
from functools import cached_property
from operator import attrgetter, itemgetter, lt
from typing import Any, NamedTuple, Self, TypeVar, cast

from ledger.events import Event, Movement, Reversal, Valuation
from ledger.events.light import LightValuation

_E = TypeVar("_E", bound=Event)


class Entry(NamedTuple):
    """An event in its stream. The first two names are those that `eventsourcing` knows them by."""

    originator_id: str
    originator_version: int
    position: int
    event: Event


#: The same as the store hands it over: a valuation is then a `LightValuation`.
StoredEntry = tuple[str, int, int, Event | LightValuation]


class Valued(NamedTuple):
    """One portfolio's valuations in force, by date, with their day numbers."""

    valuations: list[LightValuation]
    days: list[int]
    on: dict[int, LightValuation]


class History:
    """The one place where the order of arrival matters: it settles restatements, and is then forgotten."""

    def __init__(self, entries: Iterable[StoredEntry] = ()) -> None:
        self.stored: list[StoredEntry] = list(entries)

    @cached_property
    def entries(self) -> list[Entry]:
        return [Entry(stream, version, at, _whole(event)) for stream, version, at, event in self.stored]

    def bears_on(self, day: date, after: int) -> bool:
        """Whether any event recorded after that position could move a fee that settles by `day`."""
        eve = day + timedelta(1)  # What happens on a day may end a period on the day before.
        later = self.stored[bisect_right(self.stored, after, key=itemgetter(2)) :]
        return any((entry[3].bears_from() or eve) <= eve for entry in later)

    @property
    def version(self) -> int:
        return self.stored[-1][1] if self.stored else 0

    def positions_of(self, ids: Collection[str]) -> list[int]:
        return [entry[2] for entry in self.stored if entry[3].id in ids]

    def versions_of(self, ids: Collection[str]) -> list[int]:
        return [entry[1] for entry in self.stored if entry[3].id in ids]

    def known_at(self, position: int) -> Self:
        kept = bisect_right(self.stored, position, key=itemgetter(2))
        return self if kept == len(self.stored) else type(self)(self.stored[:kept])

    def without(self, ids: Collection[str]) -> Self:
        dropped, kept = [index for index, entry in enumerate(self.stored) if entry[3].id in ids], self.stored.copy()
        gone = [kept.pop(index)[3] for index in reversed(dropped)]
        rest = type(self)(kept)
        # A diagnosis leaves out one flow after another, and none of them voids or restates anything.
        if len(gone) == 1 and isinstance(flow := gone[0], Movement):
            others = [each for each in self._in_force.get(type(flow), ()) if each is not flow]
            rest._in_force, rest.valued = self._in_force | {type(flow): others}, self.valued
        return rest

    def followed_by(self, events: Iterable[Event | LightValuation]) -> Self:
        """As it would be with these events posted too."""
        last = self.stored[-1]
        return type(self)([*self.stored, *((last[0], last[1], last[2], event) for event in events)])

    def dated_through(self, last: date) -> Self:
        """Without the events of later dates. A reversal counts whatever its own date."""
        return type(self)([entry for entry in self.stored if entry[3].date <= last or type(entry[3]) is Reversal])

    def of(self, kind: type[_E]) -> list[_E]:
        """The events in force of exactly this type, by business date."""
        return cast(list[_E], (self.in_force if kind is Valuation else self._in_force).get(kind, []))

    def as_recorded(self, kind: type[_E]) -> list[_E]:
        """The same in the order of arrival."""
        kept = {event.id for event in self.of(kind)}
        return cast(list[_E], [entry[3] for entry in self.stored if entry[3].id in kept] if kept else [])

    @cached_property
    def valuations(self) -> list[LightValuation]:
        """The valuations in force, by date."""
        found: list[Any] = self._in_force.get(Valuation, [])
        return found if not found or type(found[0]) is LightValuation else list(map(LightValuation.of, found))

    @cached_property
    def valued(self) -> dict[str, Valued]:
        """The same by portfolio."""
        names, found = {each.portfolio for each in self.valuations}, {}
        for name in names:
            own = [each for each in self.valuations if each.portfolio == name] if len(names) > 1 else self.valuations
            days = [each.date.toordinal() for each in own]
            found[name] = Valued(own, days, dict(zip(days, own, strict=True)))
        return found

    @cached_property
    def in_force(self) -> dict[type[Event], list[Event]]:
        """By type, the events that are neither voided nor restated, sorted by date and then by id."""
        return self._in_force | {Valuation: list(map(_whole, self._in_force.get(Valuation, [])))}

    def but_valuations(self) -> Iterator[list[Event]]:
        return (events for kind, events in self._in_force.items() if events and kind is not Valuation)

    @cached_property
    def _in_force(self) -> dict[type[Event], list[Any]]:
        by_type: dict[type, list[Any]] = {}
        for _, _, _, event in self.stored:
            try:
                by_type[type(event)].append(event)
            except KeyError:
                by_type[type(event)] = [event]
        if LightValuation in by_type and Valuation in by_type:
            raise TypeError("a history holds its valuations in one form or the other")
        voided = {reversal.reverses for reversal in by_type.pop(Reversal, [])}
        return {
            Valuation if kind is LightValuation else kind: _ordered(events, voided) for kind, events in by_type.items()
        }

    def superseded(self) -> dict[str, Event]:
        """For the id of each event that no longer counts, the reversal or restatement that ended it."""
        events = [entry[3] for entry in self.stored]
        ended: dict[str, Event] = {event.reverses: event for event in events if type(event) is Reversal}
        latest: dict[Hashable, str] = {}
        for event in events:
            if event.id not in ended and (subject := event.subject()) is not None:
                if subject in latest:
                    ended[latest[subject]] = _whole(event)
                latest[subject] = event.id
        return ended


def _ordered(events: list[Any], voided: set[str]) -> list[Any]:
    """Events of one type, from the order of arrival to that of business dates."""
    if voided:
        events = [event for event in events if event.id not in voided]
    if events and type(events[0]) is LightValuation:
        dates = [event.date for event in events]
        if all(map(lt, dates, dates[1:])):  # As they mostly arrive: in order, and one a day.
            return events
    if events and events[0].subject() is not None:
        events = list({event.subject(): event for event in events}.values())
    return sorted(events, key=attrgetter("date", "id"))


def _whole(event: Event | LightValuation) -> Event:
    return event.event() if isinstance(event, LightValuation) else event
