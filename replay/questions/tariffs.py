"""The versions of a book's tariffs, and how many accounts are on each."""

import datetime as dt
from collections import Counter, defaultdict
from typing import NamedTuple

from ledger.account.timeline import Timeline
from ledger.days import as_date
from ledger.events import AccountClosing, AccountOpening, StrategySwitch, TariffChange, TariffTerms
from ledger.events.forms import topics_of
from ledger.events.history import Entry, History
from ledger.store.schema import events
from replay.view import View

_SETTINGS = (AccountOpening, TariffChange, StrategySwitch, AccountClosing)


class Version(NamedTuple):
    """`accounts` are those on it on its last day, `through`; while it has none, those that have not left it."""

    event: TariffTerms
    through: dt.date | None
    accounts: int


def versions(view: View, name: str | None = None) -> list[Version]:
    """Of one tariff or of all, by name and then by date. Restated and reversed ones are left out."""
    found, on_it = [], _accounts_by_version(view)
    for tariff, series in sorted(view.reference.tariffs.items()):
        if name in (None, tariff):
            ends = [*(as_date(day - 1) for day in series.days[1:]), None]
            found += [Version(event, end, on_it[event.id]) for event, end in zip(series.events, ends, strict=True)]
    return found


def _accounts_by_version(view: View) -> Counter[str]:
    topics = [topic for kind in _SETTINGS for topic in topics_of(kind)]
    rows = view.recorder.select_rows(events.c.topic.in_(topics), view.recorder.not_voided())
    streams: defaultdict[str, list[Entry]] = defaultdict(list)
    for row, event in view.ledger.with_events(sorted(rows)):
        streams[row.stream].append(Entry(row.stream, row.version, row.position, event))
    counts: Counter[str] = Counter()
    for entries in streams.values():
        timeline = Timeline(History(entries), view.reference)
        for span in timeline.spans:
            if span.terms and span.last <= timeline.closed:
                following = view.reference.tariffs[span.terms.tariff].on(span.last + 1)
                counts[span.terms.id] += following is not span.terms or span is timeline.spans[-1]
    return counts
