"""The warning that a post reaches into a period that is already billed."""

from collections.abc import Iterator
from datetime import date

from feeledger.writing.on_record import fees_on_record
from ledger.days import as_date
from ledger.events import AccountOpening, BookSettings, Calendar, Event, FeeCharge, Reversal, Takeover
from ledger.events.fields import FIRST_YEAR
from ledger.phrases import Coded, coded
from ledger.places import place_in_words
from ledger.posting.commit import Posting, first_day_moved
from ledger.posting.stream_index import StreamIndex
from replay.dependencies import subject_of
from replay.view import View

# Telling which period a charge is for takes the account's schedule; past this many, they are only counted.
_EXAMINED = 50


def see_changes(posting: Posting) -> Coded:
    return coded(
        "see_changes", "`feeledger changes --since {position}` shows which fees moved", position=posting.before
    )


def backdating_warnings(posting: Posting) -> Iterator[Coded]:
    if not posting.backdated:
        return
    now = View(posting.ledger)
    then = now.at(posting.before)
    advice = see_changes(posting)
    if None in posting.backdated and (found := _earliest_book_wide(now, then)):
        event, day = found
        place = now.recorder.rows_by_id([event.id])[event.id].source
        yield coded(
            "backdated",
            "{place}: {id} bears on {day}, and some accounts are already billed past it; {advice}",
            place=place_in_words(place),
            id=event.id,
            day=day,
            advice=advice,
        )
    accounts = sorted((late, code) for code, late in posting.backdated.items() if code is not None)
    for (day, id, place), code in accounts[:_EXAMINED]:
        if not (last := _billed_through(then, code)) or day > last:
            continue
        if takeover := next((each for each in now.outline(code).of(Takeover) if each.id == id), None):
            yield coded(
                "backdated",
                "{place}: {id} ends the fees of account {code} up to {day}, "
                "and it is already billed through {last_day}; {advice}",
                place=place_in_words(place),
                id=id,
                day=takeover.date,
                code=code,
                last_day=last,
                advice=advice,
            )
        else:
            day = max(day, then.outline(code).of(AccountOpening)[0].date) if day.year == FIRST_YEAR else day
            yield coded(
                "backdated",
                "{place}: {id} bears on {day}, and account {code} is already billed through {last_day}; {advice}",
                place=place_in_words(place),
                id=id,
                day=day,
                code=code,
                last_day=last,
                advice=advice,
            )
    if (more := len(accounts) - _EXAMINED) > 0:
        yield coded(
            "more_backdated",
            "{count} more accounts have new events dated before their last charge; {advice}",
            count=more,
            advice=advice,
        )


def _billed_through(view: View, code: str) -> date | None:
    """Charges up to a takeover were worked out elsewhere."""
    billed = [day for (_, day), records in fees_on_record(view, code).items() if FeeCharge in map(type, records)]
    last = as_date(max(billed)) if billed else None
    return None if last and any(last <= each.date for each in view.outline(code).of(Takeover)) else last


def _earliest_book_wide(now: View, then: View) -> tuple[Event, date] | None:
    """A tariff, currency or calendar year that is new to the book cannot be behind any fee billed so far."""

    def subject(event: Event) -> object:
        return event.subject() if isinstance(event, Calendar) else subject_of(event)

    old = {entry.event.id: entry.event for entry in then.reference.history.entries}
    known, last_charge, found = set(map(subject, old.values())), StreamIndex(now.recorder).last_charge() or "", []
    for entry in now.reference.history.entries[len(old) :]:
        target = old.get(entry.event.reverses) if isinstance(entry.event, Reversal) else entry.event
        if target and not isinstance(target, BookSettings) and subject(target) in known:
            day = first_day_moved(target)
            found += [(entry.event, day)] if str(day) <= last_charge else []
    return min(found, key=lambda each: each[1], default=None)
