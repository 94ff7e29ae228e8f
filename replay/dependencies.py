"""Which accounts a run of new events can affect, read from the notification log."""

from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from ledger.account.schedule import Schedule
from ledger.account.timeline import TariffSetting
from ledger.days import Day
from ledger.events import (
    EVENT_TYPES,
    BookSettings,
    Calendar,
    CurrencyChange,
    Event,
    FxRate,
    IndexValue,
    MarketMove,
    PeriodClose,
    Reversal,
    Review,
    TariffTerms,
    TerminationNotice,
)
from ledger.events.forms import defaults_of, topics_of
from ledger.phrases import phrase
from ledger.store.recorder import BATCH
from ledger.store.schema import BOOK_STREAM, VALUATION
from replay.view import View

_RESHAPING = set(topics_of(*(kind for kind in EVENT_TYPES.values() if kind.reshapes and kind is not Reversal)))
_REVERSING = set(topics_of(Reversal))
#: The subjects that the cause of a wrong charge can depend on: it is tried under every tariff of the book.
ANY_TARIFF = "tariff:"
ANY_INDEX = "index:"
DIAGNOSED = (ANY_TARIFF, ANY_INDEX, "calendar")
#: Those that decide whether a fee is held: the review of a rate or an index, and whether the book is strict.
DECIDED = ("review", "book_settings")


_FEW = 40


class News(NamedTuple):
    """The streams of the accounts with new events, and the book-wide subjects with new events.

    `reshaped` are those of the streams where the news may change what the account is on, or whose it is.
    `valued` has those whose only news is a few valuations, with their payloads. For a rate or an index, `dates` has the
    earliest date of its news, and that of the figure which the book has before it.
    """

    streams: set[str]
    reshaped: set[str]
    subjects: set[str]
    valued: dict[str, list[bytes]]
    dates: dict[str, tuple[Day, Day]]


def news(view: View, after: int) -> News:
    found = News(set(), set(), set(), {}, {})
    book_wide: list[Event] = []
    while after < view.position:
        notifications = view.ledger.notification_log.select(after + 1, BATCH)
        if not notifications:
            raise view.recorder.database.damaged(phrase("the events after position {after} are missing", after=after))
        after = notifications[-1].id
        for each in notifications:
            stream = str(each.originator_id)
            payloads = found.valued.pop(stream, None) if stream in found.streams else []
            found.streams.add(stream)
            if payloads is not None and each.topic == VALUATION and len(payloads) < _FEW:
                found.valued[stream] = [*payloads, each.state]
        found.reshaped.update(str(each.originator_id) for each in notifications if each.topic in _RESHAPING)
        reversals = view.ledger.mapper.to_events((n.topic, n.state) for n in notifications if n.topic in _REVERSING)
        targets = view.recorder.rows_by_id([each.reverses for each in reversals if isinstance(each, Reversal)])
        found.reshaped.update(row.stream for row in targets.values() if row.topic in _RESHAPING)
        book_wide += [
            view.ledger.mapper.to_domain_event(n).event for n in notifications if n.originator_id == BOOK_STREAM
        ]
    found.streams.discard(BOOK_STREAM)
    voided = {event.reverses for event in book_wide if isinstance(event, Reversal)}
    book_wide += [entry.event for entry in view.reference.history.entries if entry.event.id in voided] if voided else []
    found.subjects.update(subject for event in book_wide if (subject := subject_of(event)))
    found.subjects.update(ANY_TARIFF for event in book_wide if isinstance(event, TariffTerms))
    for event in (event for event in book_wide if isinstance(event, FxRate | IndexValue)):
        series = view.reference.rates.get(event.currency) if type(event) is FxRate else None
        day = event.date.toordinal()
        before = series and series.on(day - 1)
        dates = day, before.date.toordinal() if before else 0 if type(event) is FxRate else day
        for subject in (subject_of(event) or "", *([ANY_INDEX] if type(event) is IndexValue else [])):
            found.subjects.add(subject)
            found.dates[subject] = min(dates, found.dates.get(subject, dates))
    return found


def subject_of(event: Event) -> str | None:
    if isinstance(event, FxRate):
        return f"rate:{event.currency}"
    if isinstance(event, IndexValue):
        return f"index:{event.index}"
    if isinstance(event, TariffTerms):
        return f"tariff:{event.tariff}"
    if isinstance(event, MarketMove):
        return f"market_move:{event.strategy or ''}"
    return event.type if isinstance(event, Calendar | BookSettings | Review | PeriodClose) else None


def subjects_used(schedule: Schedule) -> Iterator[str]:
    """The book-wide subjects that an account's fees can depend on, each at least once."""
    yield from (f"rate:{currency}" for currency in currencies_used(schedule))
    for events in schedule.history.but_valuations():
        if isinstance(events[0], TariffSetting):
            yield from (f"tariff:{tariff}" for event in events if (tariff := getattr(event, "tariff", None)))
        if isinstance(events[0], CurrencyChange | TerminationNotice):
            yield "calendar"
    yield from (
        f"index:{name}" for span in schedule.timeline.spans if span.terms for name in span.terms.terms.indices()
    )
    if any(span.terms and span.terms.terms.counts_working_days for span in schedule.timeline.spans):
        yield "calendar"


def subjects_screened(schedule: Schedule) -> Iterator[str]:
    """The same, and those that its suspicions can depend on."""
    yield from subjects_used(schedule)
    yield "calendar"
    yield from (f"market_move:{name or ''}" for name in {None, *(span.strategy for span in schedule.timeline.spans)})


def currencies_used(schedule: Schedule) -> set[str]:
    """The foreign currencies that any of an account's events is in."""
    used = {valuation.currency for valuation in schedule.history.valuations}
    for events in schedule.history.but_valuations():
        if "currency" in defaults_of(type(events[0])):
            used.update(map(attrgetter("currency"), events))
    return used - {schedule.reference.currency}
