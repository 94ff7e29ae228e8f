"""The firm gives up a fee, or a part of it."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from feeledger.writing.drafts import in_an_id
from ledger.account.charges import Key, fee_name, in_order, net
from ledger.account.fold import Fold
from ledger.account.phase import LONGEST_PERIOD
from ledger.account.schedule import Schedule
from ledger.days import as_date
from ledger.events import Event
from ledger.events.parsing import parse_event
from ledger.money import ZERO, exactly, rounded
from ledger.phrases import Coded, coded
from ledger.posting.commit import posting
from ledger.posting.incoming import Incoming
from ledger.store.database import Database
from replay.questions.explain import no_settlement
from replay.view import View

SOURCE = "waive"


@dataclass(frozen=True, slots=True)
class Waiver:
    """The settlement as this leaves it: `waived` counts its earlier waivers too. The sums are None while it is blocked.

    `posted` is 0 where all of it was waived already.
    """

    posted: int
    position: int
    dry_run: bool
    account: str
    fee: str
    date: dt.date
    due: Decimal | None
    waived: Decimal | None
    owed: Decimal | None
    charged: Decimal | None
    currency: str
    warnings: tuple[str, ...]


@exactly
def post_waiver(
    database: Database,
    account: str,
    key: Key,
    amount: object,
    reason: str,
    posted_by: str,
    late: str | None,
    dry_run: bool,
) -> Waiver:
    with posting(database, posted_by, create=False, dry_run=dry_run, late=late) as work:
        view, day = View(work.ledger), as_date(key[1])
        code, closed = view.codes([account])[0], work.ledger.closed_through()
        fold = view.account(code, max(key[1], closed.toordinal() if closed else 0) + LONGEST_PERIOD).fold
        before = fold.schedule
        if key not in before.settlements:
            raise no_settlement(fold, key)
        event = waiver_event(view, before, key, amount, reason)
        new = [] if any(each.amount is None for each in before.waivers.get(key, ())) else [event]
        old, fold = fold, Fold(Schedule(before.history.followed_by(new), before.reference, before.through))
        work.add(Incoming(each, SOURCE) for each in new)
        work.finish()
    position = work.before if dry_run else work.ledger.recorder.position
    charged = rounded(net(fold.records[key])) if key in fold.records else None
    sums = fold.outcome(key).due, fold.waived(key), fold.owed(key), charged
    warnings = (*_warnings(fold, key, charged), *_fees_moved(old, fold, key, closed))
    return Waiver(len(new), position, dry_run, code, key[0], day, *sums, before.reference.currency, warnings)


def waiver_event(view: View, schedule: Schedule, key: Key, amount: object, reason: str) -> Event:
    code, day = schedule.code, as_date(key[1])
    head = {"type": "fee_waiver", "id": f"waive:{day}:{key[0]}:{in_an_id(code)}:{view.position}"}
    fields = {"account": code, "fee": key[0], "period_end": day, "amount": amount, "reason": reason}
    return parse_event({**head, "date": max(view.settings.today(), schedule.timeline.opening.date), **fields}, SOURCE)


def _warnings(fold: Fold, key: Key, charged: Decimal | None) -> Iterator[Coded]:
    waivers, due, owed = fold.schedule.waivers[key], fold.outcome(key).due, fold.owed(key)
    if len(waivers) > 1:
        yield coded("several_waivers", "this fee now has {count} waivers, which add up", count=len(waivers))
    if due is not None and sum((each.amount or ZERO for each in waivers), ZERO) > due:
        yield coded("waived_above_due", "more is waived than is due, so only {due} counts", due=due)
    if charged and owed is not None and charged > owed:
        yield coded("waived_after_charge", "it is charged already: `feeledger correct` refunds what is waived")


def _fees_moved(old: Fold, new: Fold, key: Key, closed: dt.date | None) -> Iterator[Coded]:
    """A fee that is not taken stays in the value. Name the first that this moves though it is charged or closed."""
    for later in (each for each in new.schedule.settlements if in_order(each) > in_order(key)):
        if later in new.records or (closed and later[1] <= closed.toordinal()):
            before, after = old.outcome(later).due, new.outcome(later).due
            if before != after and None not in (before, after):
                yield coded(
                    "waiver_moves_fee",
                    "this moves {fee}, which is already charged or closed, from {before} to {after}; "
                    "later fees may move too, so run `feeledger verify`",
                    fee=fee_name(later),
                    before=before,
                    after=after,
                )
                return
