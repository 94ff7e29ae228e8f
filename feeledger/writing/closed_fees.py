"""The warning that a commit moves a closed fee, though none of its events is late."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal

from feeledger.writing.backdating import see_changes
from ledger.account.charges import Key, fee_name, in_order
from ledger.account.fold import Fold
from ledger.account.schedule import Schedule
from ledger.events import AccountOpening, FeeRecord
from ledger.events.forms import topics_of
from ledger.events.history import History
from ledger.money import exactly
from ledger.notices import Notices
from ledger.phrases import Coded, coded, phrase
from ledger.places import place_in_words
from ledger.posting.commit import Posting
from ledger.posting.incoming import Incoming
from ledger.reference import Reference
from ledger.store.schema import events
from replay.view import View

# A tariff or a calendar may bear on every account, and this runs under the write lock.
_EXAMINED = 200
_A_DAY = timedelta(1)


def closed_fee_warnings(posting: Posting) -> Iterator[Coded]:
    """Call once the posting is finished."""
    through = posting.closed.through
    if not through or not (reaching := {**_before_loose_records(posting), **posting.closed.reaching}):
        return
    view, notices = View(posting.ledger), Notices()
    then, book_wide = view.reference_at(posting.before), reaching.get(None)
    others = [code for code in view.openings if code not in reaching] if book_wide else []
    advice = see_changes(posting)
    for code in sorted([*filter(None, reaching), *others[:_EXAMINED]]):
        history = view.history(code)
        before = _figures(history.known_at(posting.before), then, through)
        after = _figures(history, view.reference, through)
        if moved := [key for key, _ in before.items() ^ after.items()]:
            event, place = reaching[code if code in reaching else None]
            line = coded(
                "moves_closed_fee",
                "{place}: {id} reaches back past the close of {day}, and account {code}'s {fee} has moved; "
                "the journal will show an adjustment, and {advice}",
                place=place_in_words(place),
                id=event.id,
                day=through,
                code=code,
                fee=fee_name(min(moved, key=in_order)),
                advice=advice,
            )
            notices.add(line, phrase("accounts whose closed fees have moved"))
    yield from notices.lines()
    if book_wide and (more := len(others) - _EXAMINED) > 0:
        yield coded(
            "may_move_closed_fees",
            "{place}: {id} may reach back past the close of {day}, and {count} accounts were not checked for that; "
            "{advice}",
            place=place_in_words(book_wide.place),
            id=book_wide.event.id,
            day=through,
            count=more,
            advice=advice,
        )


def _before_loose_records(posting: Posting) -> dict[str | None, Incoming]:
    """A new event may end a period, and so draw a charge that names none away from the closed fee that it was for."""
    ledger, earliest, found = posting.ledger, posting.closed.earliest, dict[str | None, Incoming]()
    if earliest:
        since = min(day for day, _ in earliest.values()) - _A_DAY
        kinds, stored = events.c.topic.in_(topics_of(FeeRecord)), events.c.position + 0 <= posting.before
        loose = events.c.payload.not_like('%"period_end":%')
        for _, record in ledger.with_events(
            ledger.recorder.select_rows(kinds, events.c.date >= str(since), stored, loose)
        ):
            for owner in (None, record.owner()):
                if owner in earliest and earliest[owner][0] <= record.date + _A_DAY:
                    found[record.owner()] = earliest[owner][1]
    return found


@exactly
def _figures(history: History, reference: Reference, through: date) -> dict[Key, Decimal | None]:
    """What is due for each settlement, but for those of 0."""
    if not history.of(AccountOpening):
        return {}
    outcomes = Fold(Schedule(history, reference, through.toordinal())).outcomes(0, through.toordinal())
    return {(each.fee, each.settlement.day): each.due for each in outcomes if each.due != 0}
