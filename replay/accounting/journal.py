"""An account's journal. A day's entries are those known at the earliest close in force that covers it."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from ledger.days import FOREVER, Day, ends
from ledger.events import AccountOpening
from ledger.events.forms import topics_of
from ledger.money import exactly
from ledger.store.schema import events
from replay.accounting.adjustments import Known, adjustments
from replay.accounting.entries import JournalRow, Remark, accruals, balances, remarks, suspect_data
from replay.view import View


class Period(NamedTuple):
    """Days whose entries are those known at one position. The open one has no end."""

    first: Day
    last: Day
    position: int


class Replayed(NamedTuple):
    """An account's share of the balances at the close that has this position."""

    position: int
    balances: dict[str, Decimal]


def periods(view: View, first: Day, last: Day) -> list[Period]:
    """Those that hold any of the days, and the one before them: its close is what they start from."""
    found, start = [], 0
    for row, close in view.ledger.closes():
        found.append(Period(start, close.date.toordinal(), row.position))
        start = found[-1].last + 1
    found.append(Period(start, FOREVER, view.position))
    earlier = [period for period in found if period.last < first]
    return [*earlier[-1:], *(period for period in found if period.first <= last and first <= period.last)]


def ever_opened(view: View) -> list[str]:
    """An account whose opening is reversed keeps its closed entries."""
    rows = view.recorder.select_rows(events.c.topic.in_(topics_of(AccountOpening)))
    return sorted({event.account for _, event in view.ledger.with_events(rows) if isinstance(event, AccountOpening)})


@exactly
def journal(
    view: View, code: str, periods: Sequence[Period], first: Day, last: Day, accrue: bool
) -> list[JournalRow | Remark | Replayed]:
    """One replay for each of the periods."""
    history, earlier, found = view.history(code), None, list[JournalRow | Remark | Replayed]()
    for period in periods:
        known = Known(view, code, history, period.position, last if period.last == FOREVER else period.last)
        if period.last != FOREVER:
            found.append(Replayed(period.position, balances(known.entries)))
        if earlier and period.first >= first:
            found += adjustments(earlier, known)
            found += _newly_blocked(earlier, known)
        start, end = max(first, period.first), min(last, period.last)
        found += (row for row in known.entries if start <= row.date.toordinal() <= end)
        if account := known.account_then:
            found += remarks(account.fold, account.fold.outcomes(start, end))
            if period.last == FOREVER:  # A close has listed the suspicions of its own days.
                found += suspect_data(account.fold, start, end)
            # An accrual is undone as it was made, even across a close, and so is never adjusted.
            since = max(first - 1, period.first, account.schedule.timeline.opened)
            for day in ends(since, end, 1) if accrue else ():
                made = accruals(account, day)
                found += (each for each in made if isinstance(each, Remark) or first <= each.date.toordinal() <= last)
        earlier = known
    return found


def _newly_blocked(then: Known, now: Known) -> Iterator[Remark]:
    """The closed fees that are blocked now, and were not at the close: an adjustment has taken them back."""
    if now.account_then:
        before = then.account_then.fold.outcomes(0, then.last) if then.account_then else []
        already = {(each.fee, each.date) for each in before if each.due is None}
        blocked = (each for each in now.account_then.fold.outcomes(0, then.last) if each.due is None)
        yield from remarks(now.account_then.fold, (each for each in blocked if (each.fee, each.date) not in already))
