"""A waiver or a correction moves the fees that build on it. Those that are closed or charged are warned of."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from ledger.account.charges import Key, fee_name, in_order
from ledger.account.fold import Fold
from ledger.account.schedule import Schedule
from ledger.days import Day
from ledger.events import Event
from ledger.notices import Notices
from ledger.phrases import Coded, coded, filled
from replay.view import View

_CLOSED = coded(
    "moves_closed_fee",
    "account {code}: this moves {fee}, which is closed, from {before} to {after}; the journal will show an adjustment",
)
_CHARGED = coded(
    "moves_charged_fee",
    "account {code}: this moves {fee}, which is already charged, from {before} to {after}; "
    "later fees may move too, so run `feeledger verify`",
)


def tried(schedule: Schedule, events: Iterable[Event], through: Day = 0) -> Fold:
    """The account as it would be with these events posted."""
    return Fold(Schedule(schedule.history.followed_by(events), schedule.reference, max(through, schedule.through)))


def moved_fees(view: View, schedule: Schedule, events: Sequence[Event], seen_to: Callable[[Key], bool]) -> list[Coded]:
    """The first closed fee that the events move, and the first charged one whose charge is not `seen_to` by them."""
    if not events:
        return []
    closed = day.toordinal() if (day := view.ledger.closed_through()) else 0
    old, new = tried(schedule, (), closed), tried(schedule, events, closed)
    keys = sorted(old.schedule.settlements.keys() & new.schedule.settlements.keys(), key=in_order)

    def first(template: Coded, among: Iterable[Key]) -> Iterator[Coded]:
        for key in among:
            before, after = old.outcome(key).due, new.outcome(key).due
            if before != after and None not in (before, after):
                yield filled(template, code=schedule.code, fee=fee_name(key), before=before, after=after)
                return

    return [
        *first(_CLOSED, (key for key in keys if key[1] <= closed)),
        *first(_CHARGED, (key for key in keys if key in old.records and not seen_to(key))),
    ]


def in_brief(warnings: Iterable[Coded]) -> tuple[Coded, ...]:
    """Those of many accounts, of which only the first few are given in full."""
    notices = Notices()
    for warning in warnings:
        notices.add(warning)
    return notices.lines()
