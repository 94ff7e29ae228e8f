"""The firm gives up what is still unpaid of several fees, in one commit.

A waiver moves the fees that build on it. So an account's are taken oldest first, each on top of those before.
"""

import datetime as dt
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from feeledger.writing.drafts import Asked, Draft, draft_of, rechecked
from feeledger.writing.waive import SOURCE, waiver_event
from ledger.account.charges import Key, in_order, net
from ledger.account.fold import Fold
from ledger.account.phase import LONGEST_PERIOD
from ledger.account.schedule import Schedule
from ledger.errors import refusal
from ledger.events import Event
from ledger.money import ZERO, exactly, rounded
from ledger.phrases import coded, filled
from ledger.posting.incoming import Incoming
from ledger.store.database import Database
from replay.questions.explain import no_settlement
from replay.view import View


@dataclass(frozen=True, slots=True)
class WaivedFee:
    """`amount` is given up now. It is 0 where nothing is unpaid, and None where the fee is blocked."""

    account: str
    fee: str
    date: dt.date
    due: Decimal | None
    charged: Decimal | None
    amount: Decimal | None


@dataclass(frozen=True, slots=True)
class Waivers:
    """`posted` counts the `fees` that have an amount, and `total` is their sum."""

    posted: int
    position: int
    dry_run: bool
    total: Decimal
    currency: str
    fees: tuple[WaivedFee, ...]


class AccountWaivers(NamedTuple):
    fees: list[WaivedFee]
    events: list[Event]


@dataclass(frozen=True, slots=True)
class Drafting:
    fees: Mapping[str, Collection[Key]]
    reason: str
    at_most: Decimal | None

    @exactly
    def __call__(self, view: View, code: str) -> list[Draft[AccountWaivers]]:
        keys, plan = sorted(self.fees[code], key=in_order), AccountWaivers([], [])
        fold = view.account(code, through := keys[-1][1] + LONGEST_PERIOD).fold
        before = fold.schedule
        for key in keys:
            if key not in fold.schedule.settlements:
                raise no_settlement(fold, key)
            outcome, owed = fold.outcome(key), fold.owed(key)
            charged = rounded(net(fold.records[key])) if key in fold.records else None
            unpaid = None if owed is None else rounded(max(owed - (charged or ZERO), ZERO))
            amount = unpaid and rounded(min(unpaid, self.at_most or unpaid))
            plan.fees.append(WaivedFee(code, key[0], outcome.date, outcome.due, charged, amount))
            if amount:
                # A fee that is given up whole stays so, whatever it may later turn out to be.
                whole = not charged and amount == unpaid
                plan.events.append(waiver_event(view, before, key, None if whole else amount, self.reason))
                fold = Fold(Schedule(before.history.followed_by(plan.events), before.reference, through))
        return draft_of(before, plan)


def post_waivers(
    database: Database, asked: Asked, drafting: Drafting, drafts: Iterable[Draft[AccountWaivers]], drafted_at: int
) -> Waivers:
    with rechecked(database, asked, drafting, drafts, drafted_at, _sums_waived) as (work, plans):
        currency = work.ledger.settings().currency
        require_open(plans, work.ledger.closed_through(), asked.late)
        work.add(Incoming(event, SOURCE) for plan in plans for event in plan.events)
        work.finish()
    return summary(plans, work.ledger.recorder.position, currency, dry_run=False)


def _sums_waived(plan: AccountWaivers) -> object:
    return [(each.fee, each.date, each.amount) for each in plan.fees if each.amount]


def require_open(plans: Iterable[AccountWaivers], closed: dt.date | None, late: str | None) -> None:
    if closed and late is None and any(each.amount and each.date <= closed for plan in plans for each in plan.fees):
        template = coded("closed_period", "the book is closed through {day}, and this would change those days")
        raise refusal(SOURCE, filled(template, day=closed), coded("give_late", "give the reason with --late REASON"))


@exactly
def summary(plans: list[AccountWaivers], position: int, currency: str, dry_run: bool) -> Waivers:
    fees = tuple(each for plan in plans for each in plan.fees)
    amounts = [each.amount for each in fees if each.amount]
    return Waivers(len(amounts), position, dry_run, rounded(sum(amounts, ZERO)), currency, fees)
