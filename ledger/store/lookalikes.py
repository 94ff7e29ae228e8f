"""The warning that a new flow or charge looks like a stored one: some senders change their ids."""

from collections.abc import Hashable, Iterator
from datetime import date, timedelta
from itertools import islice

from ledger.errors import excerpt
from ledger.events import Deposit, Event, FeeCharge, FeeRefund, TaxPayment, TaxRefund, Trade, Transfer, Withdrawal
from ledger.forms import topics_of
from ledger.notices import Notices
from ledger.store.posting import Incoming, Posting
from ledger.store.schema import NOT_A_VALUATION, Row, events, stream_of

#: How `bill` begins its ids. Unlike the source, the id is kept when a log is posted into another book.
BILLED = "bill:"

_WATCHED = frozenset({Deposit, Withdrawal, Transfer, TaxPayment, TaxRefund, Trade, FeeCharge, FeeRefund})
_ACCOUNTS_AT_ONCE = 100
_USUAL_DELAY = timedelta(27)  # Of a debit after its settlement, short of the next month's.


class Lookalikes:
    def __init__(self, work: Posting) -> None:
        self._work = work
        self._kinds: set[type[Event]] = set()
        #: For each account that the book already had, the first and last date of its new flows and charges.
        self._spans: dict[str, tuple[date, date]] = {}

    def note(self, new: list[Incoming]) -> None:
        for event, _ in new:
            if type(event) in _WATCHED and self._work.had(stream := stream_of(event.__dict__["account"])):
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
                advice = "both count, so if they are one, reverse either"
                notices.add(f"{line}; {advice}", "events that look like stored ones")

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


def _gist(event: Event) -> Hashable:
    return tuple(map(event.__dict__.get, ("type", "account", "amount", "currency", "portfolio", "to", "fee")))


def _coincide(stored: Event, new: Event) -> bool:
    if isinstance(stored, FeeCharge | FeeRefund) and isinstance(new, FeeCharge | FeeRefund):
        if stored.period_end and new.period_end:
            return stored.period_end == new.period_end
        if stored.id.startswith(BILLED):
            return stored.date <= new.date <= stored.date + _USUAL_DELAY
    return stored.date == new.date
