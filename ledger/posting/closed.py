"""Closed periods, which bind every writer: what needs a reason to be posted late, and the rules of a close itself.

A commit is held against the closes that were in force before it, and that it does not itself reverse.
"""

from collections.abc import Collection, Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple

from pydantic_core import PydanticCustomError

from ledger.errors import InputError, Problem, excerpt
from ledger.events import Calendar, Event, FeeWaiver, MarketMove, PeriodClose, Review
from ledger.events.fields import read_name
from ledger.events.usual import VALUATIONS
from ledger.phrases import coded, filled, phrase
from ledger.posting.incoming import Incoming
from ledger.spool import Spool
from ledger.store.application import Ledger
from ledger.store.recorder import Recorder
from ledger.store.schema import Row
from ledger.store.sources import late_source, place_and_reason

_A_DAY = timedelta(1)
_CAUSES = {
    "date": coded("period_closed", "is in a closed period: the book is closed through {day}"),
    "period_end": coded("period_closed", "is in a closed period: the book is closed through {day}"),
    "reverses": coded("period_closed", "belongs to a closed period: the book is closed through {day}"),
}
_GIVE_A_REASON = coded("post_late", "if that is right, say why with --late REASON (late in the API)")


class Replacement(Incoming):
    """A bank debit that takes the place of `bill`'s charge, or the reversal of that charge. It is never late."""

    __slots__ = ()


class LoggedClose(Incoming):
    """A close from another book's `log`. It knows the rows above it, and none of those below."""

    __slots__ = ()


class Unexcused(NamedTuple):
    """An event that falls on a closed `day` by one of its fields, and came with no reason."""

    day: date
    place: str
    field: str
    value: str


class LateRecorder(Recorder):
    """For a commit with a reason: its messages name the places of the rows that it has stored, and not their reason."""

    def select_rows(self, *conditions: Any, order: Any = None, limit: int | None = None) -> list[Row]:
        return list(map(_with_plain_place, super().select_rows(*conditions, order=order, limit=limit)))

    def rows_by_id(self, ids: Collection[str]) -> dict[str, Row]:
        return {id: _with_plain_place(row) for id, row in super().rows_by_id(ids).items()}


def _with_plain_place(row: Row) -> Row:
    return row._replace(source=place_and_reason(row.source)[0])


def late_reason(given: object) -> str | None:
    """The reason on one line, as the log keeps it. Raises `InputError` for a blank one."""
    try:
        return None if given is None else read_name(" ".join(given.split()) if isinstance(given, str) else given)
    except PydanticCustomError as error:
        context = error.context or {}
        raise InputError([Problem("", context["cause"], context["remedy"], "late", str(given))]) from None


def misdated_close(day: date, place: str, field: str, today: date, closed_through: date | None) -> Problem | None:
    """Why the book cannot be closed through that day, if it cannot."""
    if day >= today:
        cause = coded("day_not_over", "is not before today, {today}", today=today)
        remedy = phrase("close through {day} or earlier", day=today - _A_DAY)
    elif closed_through and day <= closed_through:
        cause = coded("closed_already", "is closed already: the book is closed through {day}", day=closed_through)
        remedy = phrase("give a later date, or reverse that close first")
    else:
        return None
    return Problem(place, cause, remedy, field, str(day))


class ClosedDays:
    """Tell it of each new event, if `through` is set, and of each close that is added or voided."""

    def __init__(self, ledger: Ledger, late: str | None, unexcused: Spool[Unexcused]) -> None:
        self._ledger, self._before = ledger, ledger.recorder.position
        self._late, self._unexcused = late, unexcused
        #: The last closed day, as the commit found it.
        self.through = ledger.closed_through()
        #: By account code, or None for the book: the first event of an open day that may yet move a closed fee.
        self.reaching: dict[str | None, Incoming] = {}
        #: And the earliest of all its events of open days, with that day.
        self.earliest: dict[str | None, tuple[date, Incoming]] = {}
        self._voided: list[tuple[PeriodClose, str]] = []
        self._added = False

    def source(self, item: Incoming, target: Event | None = None) -> str:
        """What to store as its source. `target` is the event that it reverses."""
        event, place = item
        if self.through is None or type(event) in (Review, MarketMove, PeriodClose):
            return place
        day, field, value = _earliest(event, target)
        if day > self.through or type(item) is Replacement:
            owner = (event := target or event).owner()
            if _may_reach(event, self.through):
                self.reaching.setdefault(owner, item)
            if owner not in self.earliest or event.date < self.earliest[owner][0]:
                self.earliest[owner] = event.date, item
        elif self._late:
            return late_source(place, self._late)
        else:
            self._unexcused.append(Unexcused(day, place, field, str(value)))
        return place

    def note_added(self) -> None:
        self._added = True

    def note_voided(self, close: PeriodClose, place: str) -> None:
        """Of a close from an earlier commit."""
        self._voided.append((close, place))

    def problems(self) -> Iterator[Problem]:
        """Once every event and reversal is stored. `through` is then what the commit was held against."""
        if self._added or self._voided:
            closes = self._ledger.closes()
            self.through = max((close.date for row, close in closes if row.position <= self._before), default=None)
            yield from self._of_closes(sorted(each for each in closes if each[0].position > self._before))
        for day, place, field, value in self._unexcused:
            if self.through and day <= self.through:
                yield Problem(place, filled(_CAUSES[field], day=self.through), _GIVE_A_REASON, field, value)

    def _of_closes(self, added: list[tuple[Row, PeriodClose]]) -> Iterator[Problem]:
        for close, place in self._voided:
            if self.through and close.date < self.through:
                cause = coded("not_the_latest_close", "is not the latest close, which is of {day}", day=self.through)
                remedy = phrase("reverse the later closes too, or leave {id} in force", id=excerpt(close.id))
                yield Problem(place, cause, remedy, "reverses", close.id)
        last, today = self.through, self._ledger.settings().today()
        for row, close in added:
            if problem := misdated_close(close.date, row.source, "date", today, last):
                yield problem
            else:
                last = close.date


def _earliest(event: Event, target: Event | None) -> tuple[date, str, object]:
    """The earliest day that an event belongs to, with the field that says so and its value."""
    if isinstance(event, FeeWaiver) and event.period_end < event.date:
        return event.period_end, "period_end", event.period_end
    if target and type(target) is not PeriodClose and (day := _earliest(target, None)[0]) <= event.date:
        return day, "reverses", target.id
    return event.date, "date", event.date


def _may_reach(event: Event, closed: date) -> bool:
    """What happens on a day may end a period on the day before, though a mere valuation cannot."""
    eve = closed + _A_DAY
    if isinstance(event, Calendar):
        return event.date.year <= eve.year
    return not isinstance(event, VALUATIONS) and (event.bears_from() or eve) <= eve
