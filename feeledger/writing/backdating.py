"""The warning that a post reaches into a period that is already billed."""

from collections.abc import Iterator

from ledger.account.schedule import Schedule
from ledger.days import as_date
from ledger.events import AccountOpening, BookSettings, Calendar, Event, FeeCharge, Reversal
from ledger.posting.commit import Posting
from ledger.posting.stream_index import StreamIndex
from replay.dependencies import subject_of
from replay.view import View

# Telling which period a charge is for takes the account's schedule; past this many, they are only counted.
_EXAMINED = 50


def backdating_warnings(work: Posting) -> Iterator[str]:
    if not work.backdated:
        return
    now = View(work.ledger)
    then, advice = now.at(work.before), f"`feeledger changes --since {work.before}` shows which fees moved"
    if None in work.backdated and (found := _earliest_book_wide(now, then)):
        event, day = found
        place = now.recorder.rows_by_id([event.id])[event.id].source
        yield f"{place}: {event.id} bears on {day}, and some accounts are already billed past it; {advice}"
    accounts = sorted((late, code) for code, late in work.backdated.items() if code is not None)
    for (day, id, place), code in accounts[:_EXAMINED]:
        if day <= (last := _billed_through(then, code)):
            yield f"{place}: {id} bears on {day}, and account {code} is already billed through {last}; {advice}"
    if len(accounts) > _EXAMINED:
        yield f"{len(accounts) - _EXAMINED} more accounts have new events dated before their last charge; {advice}"


def _billed_through(view: View, code: str) -> str:
    history = view.outline(code)
    if not history.of(AccountOpening):
        return ""
    # Only a charge that names no period needs the valuations, for the dates of the 85% rule.
    named = all(charge.period_end for charge in history.of(FeeCharge))
    account = Schedule(history if named else view.history(code), view.reference, 0)
    billed = [day for (_, day), records in account.records.items() if FeeCharge in map(type, records)]
    return str(as_date(max(billed))) if billed else ""


def _earliest_book_wide(now: View, then: View) -> tuple[Event, str] | None:
    """A tariff, currency or calendar year that is new to the book cannot be behind any fee billed so far."""

    def subject(event: Event) -> object:
        return event.subject() if isinstance(event, Calendar) else subject_of(event)

    old = {entry.event.id: entry.event for entry in then.reference.history.entries}
    known, last_charge, found = set(map(subject, old.values())), StreamIndex(now.recorder).last_charge() or "", []
    for entry in now.reference.history.entries[len(old) :]:
        target = old.get(entry.event.reverses) if isinstance(entry.event, Reversal) else entry.event
        if target and not isinstance(target, BookSettings) and subject(target) in known:
            day = str(target.date.replace(month=1, day=1) if isinstance(target, Calendar) else target.date)
            found += [(entry.event, day)] if day <= last_charge else []
    return min(found, key=lambda each: each[1], default=None)
