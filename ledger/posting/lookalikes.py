"""The warning that a new flow or charge looks like another: senders change their ids, and exports overlap."""

import sqlite3
from collections.abc import Hashable, Iterator
from datetime import date, timedelta
from itertools import groupby, islice
from typing import NamedTuple

from ledger.errors import excerpt
from ledger.events import Deposit, Event, FeeCharge, FeeRefund, TaxPayment, TaxRefund, Trade, Transfer, Withdrawal
from ledger.events.forms import topics_of
from ledger.money import plain
from ledger.notices import Notices
from ledger.posting.commit import Posting
from ledger.posting.derived_ids import scratch_table
from ledger.posting.incoming import Incoming
from ledger.store.recorder import BATCH
from ledger.store.schema import NOT_A_VALUATION, Row, events, stream_of

#: How `bill` begins its ids. Unlike the source, the id is kept when a log is posted into another book.
BILLED = "bill:"

_WATCHED = frozenset({Deposit, Withdrawal, Transfer, TaxPayment, TaxRefund, Trade, FeeCharge, FeeRefund})
_ACCOUNTS_AT_ONCE = 100
_USUAL_DELAY = timedelta(27)  # Of a debit after its settlement, short of the next month's.
_ADVICE = "both count, so if they are one, reverse either"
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
    def __init__(self, work: Posting) -> None:
        self._work = work
        self._kinds: set[type[Event]] = set()
        #: For each account that the book already had, the first and last date of its new flows and charges.
        self._spans: dict[str, tuple[date, date]] = {}
        #: The commit's own flows and charges, and how many they are.
        self._new: sqlite3.Connection | None = None
        self._count = 0

    def note(self, new: list[Incoming]) -> None:
        if not (watched := [item for item in new if type(item[0]) in _WATCHED]):
            return
        self._new = self._new or scratch_table(_NEW)
        rows = ((number, *_noted(*item)) for number, item in enumerate(watched, self._count))
        self._new.executemany("INSERT INTO new VALUES (?, ?, ?, ?, ?, ?)", rows)
        self._count += len(watched)
        for event, _ in watched:
            if self._work.had(stream := stream_of(event.__dict__["account"])):
                self._kinds.add(type(event))
                first, last = self._spans.get(stream, (event.date, event.date))
                days = (first, last, event.date, event.__dict__.get("period_end") or event.date)
                self._spans[stream] = min(days), max(days)

    def warn(self, notices: Notices) -> None:
        """Call once the posting is finished, so that its reversals count."""
        streams = iter(self._spans)
        while some := list(islice(streams, _ACCOUNTS_AT_ONCE)):
            for row, twin in self._pairs(some):
                line = f"{row.source}: {excerpt(row.id)} looks like {excerpt(twin.id)}, at position {twin.position}"
                notices.add(f"{line}; {_ADVICE}", "events that look like stored ones")
        for _, alike in groupby(self._sharing_a_gist(), lambda each: each.gist):
            for later, first in _twins(alike):
                line = f"{later.place}: {excerpt(later.id)} looks like {excerpt(first.id)}, at {first.place}"
                notices.add(f"{line}; {_ADVICE}", "events that look like others of this post")

    def close(self) -> None:
        if self._new:
            self._new.close()

    def _sharing_a_gist(self) -> Iterator[_New]:
        rows = map(_New._make, self._new.execute(_SHARING_A_GIST) if self._new else ())
        while batch := list(islice(rows, BATCH)):
            voided = {row.reverses for row in self._work.ledger.recorder.reversals_of([each.id for each in batch])}
            yield from (each for each in batch if each.id not in voided)

    def _pairs(self, streams: list[str]) -> Iterator[tuple[Row, Row]]:
        ledger, before = self._work.ledger, self._work.before
        first = min(self._spans[stream][0] for stream in streams) - _USUAL_DELAY * (FeeCharge in self._kinds)
        last = max(self._spans[stream][1] for stream in streams)
        conditions = (
            events.c.stream.in_(streams),
            NOT_A_VALUATION,
            events.c.topic.in_(topics_of(*self._kinds)),
            (events.c.date + "").between(str(first), str(last)),  # The `|| ''` keeps the planner off the dates' index.
            ledger.recorder.not_voided(),
        )
        stored: dict[Hashable, list[tuple[Row, Event]]] = {}
        for row, event in ledger.with_events(ledger.recorder.select_rows(*conditions, events.c.position + 0 <= before)):
            stored.setdefault(_gist(event), []).append((row, event))
        new = ledger.recorder.select_rows(*conditions, events.c.position + 0 > before) if stored else []
        for row, event in ledger.with_events(sorted(new)):
            if twin := next((old for old, other in stored.get(_gist(event), []) if _coincide(other, event)), None):
                yield row, twin


def _noted(event: Event, place: str) -> _New:
    get, day = event.__dict__.get, event.date.toordinal()
    # A fee's twin may bear another date.
    what = get("fee") or f"{day}\n{get('currency')}\n{get('portfolio')}\n{get('to')}"
    gist = f"{get('account')}\n{event.type}\n{plain(event.__dict__['amount'])}\n{what}"
    return _New(gist, event.id, place, day, end.toordinal() if (end := get("period_end")) else None)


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


def _gist(event: Event) -> Hashable:
    return tuple(map(event.__dict__.get, ("type", "account", "amount", "currency", "portfolio", "to", "fee")))


def _coincide(stored: Event, new: Event) -> bool:
    if isinstance(stored, FeeCharge | FeeRefund) and isinstance(new, FeeCharge | FeeRefund):
        if stored.period_end and new.period_end:
            return stored.period_end == new.period_end
        if stored.id.startswith(BILLED):
            return stored.date <= new.date <= stored.date + _USUAL_DELAY
    return stored.date == new.date
