"""The book-wide aggregate: tariffs, calendars, exchange rates and indices, each read by date."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from ledger.days import Day
from ledger.events import BookSettings, Calendar, Event, FxRate, IndexValue, TariffTerms
from ledger.events.history import History
from ledger.reference.calendar import WorkingDays
from ledger.reference.settings import Settings

_E = TypeVar("_E", bound=Event)


class Dated(Generic[_E]):
    """Events sorted by date, each in force until the next."""

    def __init__(self, events: Iterable[_E] = ()) -> None:
        self.events = list(events)
        self.days = [event.date.toordinal() for event in self.events]

    def on(self, day: Day, shift: int = 0) -> _E | None:
        """The event in force on `day`, or the one so many places before or after that."""
        index = bisect_right(self.days, day) - 1 + shift
        return self.events[index] if 0 <= index < len(self.events) else None


class Reference:
    def __init__(self, history: History) -> None:
        self.history = history
        self.calendar = WorkingDays(history.of(Calendar))
        self.tariffs = _series_by(history.of(TariffTerms), lambda event: event.tariff)
        self.rates = _series_by(history.of(FxRate), lambda event: event.currency)
        self.indices = _series_by(history.of(IndexValue), lambda event: event.index)
        self.currency = Settings.of(history.as_recorded(BookSettings)).currency

    def known_at(self, position: int) -> "Reference":
        history = self.history.known_at(position)
        return self if history is self.history else Reference(history)


def _series_by(events: Iterable[_E], key: Callable[[_E], str]) -> dict[str, Dated[_E]]:
    groups: dict[str, list[_E]] = {}
    for event in events:
        groups.setdefault(key(event), []).append(event)
    return {name: Dated(group) for name, group in groups.items()}
