"""The warning that a new flow or charge looks like another: senders change their ids, and exports overlap."""

import sqlite3
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple, cast

from ledger.errors import excerpt
from ledger.events import Event, FeeCharge, FeeRecord, Movement, Trade, Transfer
from ledger.events.forms import topics_of
from ledger.events.own_ids import BILLED
from ledger.events.usual import VALUATIONS
from ledger.money import plain
from ledger.notices import Notices
from ledger.phrases import Coded, coded, phrase
from ledger.places import at_position, place_in_words
from ledger.posting.commit import Posting
from ledger.posting.derived_ids import scratch_table
from ledger.posting.incoming import Incoming
from ledger.spool import batches
from ledger.store.recorder import BATCH
from ledger.store.schema import NOT_A_VALUATION, Row, events, stream_of

_Watched = Movement | Trade | FeeRecord

_ACCOUNTS_AT_ONCE = 100
_USUAL_DELAY = timedelta(27)  # Of a debit after its settlement, short of the next month's.
_LIKE_STORED = phrase("events that look like stored ones")
_LIKE_NEW = phrase("events that look like others of this post")
_NEW = "new (number INTEGER PRIMARY KEY, gist TEXT, id TEXT, place TEXT, date INTEGER, period_end INTEGER)"
_SHARING_A_GIST = (
    "SELECT gist, id, place, date, period_end FROM new "
    "WHERE gist IN (SELECT gist FROM new GROUP BY gist HAVING count(*) > 1) ORDER BY gist, number"
)


class _New(NamedTuple):
    gist: str
    id: str
    place: str
    date: int
    period_end: int | None


class Lookalikes:
    def __init__(self, posting: Posting) -> None:
        self._posting = posting
        self._kinds: set[type[Event]] = set()
        #: For each account that the book already had, the first and last date of its new flows and charges.
        self._spans: dict[str, tuple[date, date]] = {}
        #: The commit's own flows and charges, and how many they are.
        self._new: sqlite3.Connection | None = None
        self._count = 0

    def note(self, new: list[Incoming]) -> None:
        """Take note of events that the posting has just stored."""
        others = [item for item in new if not isinstance(item.event, VALUATIONS)]
        if not (watched := [(event, place) for event, place in others if isinstance(event, _Watched)]):
            return
        self._new = self._new or scratch_table(_NEW)
        rows = ((number, *_noted(*item)) for number, item in enumerate(watched, self._count))
        self._new.executemany("INSERT INTO new VALUES (?, ?, ?, ?, ?, ?)", rows)
        self._count += len(watched)
        for event, _ in watched:
            if self._posting.had(stream := stream_of(event.account)):
                self._kinds.add(type(event))
                first, last = self._spans.get(stream, (event.date, event.date))
                days = (first, last, event.date, _period_end(event) or event.date)
                self._spans[stream] = min(days), max(days)

    def warn(self, notices: Notices) -> None:
        """Call once the posting is finished, so that its reversals count."""
        for some in batches(self._spans, _ACCOUNTS_AT_ONCE):
            for row, twin in self._pairs(some):
                where = place_in_words(at_position(twin.position))
                notices.add(_warning(row.source, row.id, twin.id, where), _LIKE_STORED)
        for _, alike in groupby(self._sharing_a_gist(), lambda each: each.gist):
            for later, first in _twins(alike):
                notices.add(_warning(later.place, later.id, first.id, place_in_words(first.place)), _LIKE_NEW)

    def close(self) -> None:
        if self._new:
            self._new.close()

    def _sharing_a_gist(self) -> Iterator[_New]:
        rows = map(_New._make, self._new.execute(_SHARING_A_GIST) if self._new else ())
        for batch in batches(rows, BATCH):
            voided = {row.reverses for row in self._posting.ledger.recorder.reversals_of([each.id for each in batch])}
            yield from (each for each in batch if each.id not in voided)

    def _pairs(self, streams: list[str]) -> Iterator[tuple[Row, Row]]:
        ledger, before = self._posting.ledger, self._posting.before
        first = min(self._spans[stream][0] for stream in streams) - _USUAL_DELAY * (FeeCharge in self._kinds)
        last = max(self._spans[stream][1] for stream in streams)
        conditions = (
            events.c.stream.in_(streams),
            NOT_A_VALUATION,
            events.c.topic.in_(topics_of(*self._kinds)),
            (events.c.date + "").between(str(first), str(last)),  # The `|| ''` keeps the planner off the dates' index.
            ledger.recorder.not_voided(),
        )
        stored: dict[str, list[tuple[Row, Event]]] = {}
        for row, event in ledger.with_events(ledger.recorder.select_rows(*conditions, events.c.position + 0 <= before)):
            stored.setdefault(_gist(cast(_Watched, event)), []).append((row, event))
        new = ledger.recorder.select_rows(*conditions, events.c.position + 0 > before) if stored else []
        for row, event in ledger.with_events(sorted(new)):
            alike = stored.get(_gist(cast(_Watched, event)), [])
            if twin := next((old for old, other in alike if _coincide(other, event)), None):
                yield row, twin


def _warning(place: str, id: str, twin: str, twin_place: str) -> Coded:
    return coded(
        "lookalike",
        "{place}: {id} looks like {other}, at {other_place}; both count, so if they are one, reverse either",
        place=place_in_words(place),
        id=excerpt(id),
        other=excerpt(twin),
        other_place=twin_place,
    )


def _noted(event: _Watched, place: str) -> _New:
    day = event.date.toordinal()
    if isinstance(event, FeeRecord):  # A fee's twin may bear another date.
        return _New(_gist(event), event.id, place, day, event.period_end.toordinal() if event.period_end else None)
    return _New(f"{_gist(event)}\n{day}", event.id, place, day, None)


def _period_end(event: Event) -> date | None:
    return event.period_end if isinstance(event, FeeRecord) else None


def _twins(alike: Iterator[_New]) -> Iterator[tuple[_New, _New]]:
    """Each with an earlier one for the same period or, where either names none, of the same date."""
    by_period: dict[int | None, _New] = {}
    by_date: dict[int, _New] = {}
    with_no_period: dict[int, _New] = {}
    for each in alike:
        if each.period_end:
            twin = by_period.get(each.period_end) or with_no_period.get(each.date)
            by_period.setdefault(each.period_end, each)
        else:
            twin = by_date.get(each.date)
            with_no_period.setdefault(each.date, each)
        by_date.setdefault(each.date, each)
        if twin:
            yield each, twin


def _gist(event: _Watched) -> str:
    """What twins have in common, apart from their dates."""
    if isinstance(event, Movement):
        what = f"{event.currency}\n{event.portfolio}\n{event.to if type(event) is Transfer else ''}"
    else:
        what = event.fee if isinstance(event, FeeRecord) else event.currency
    return f"{event.account}\n{event.type}\n{plain(event.amount)}\n{what}"


def _coincide(stored: Event, new: Event) -> bool:
    if isinstance(stored, FeeRecord) and isinstance(new, FeeRecord):
        if stored.period_end and new.period_end:
            return stored.period_end == new.period_end
        if stored.id.startswith(BILLED):
            return stored.date <= new.date <= stored.date + _USUAL_DELAY
    return stored.date == new.date
