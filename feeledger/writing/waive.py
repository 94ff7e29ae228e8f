"""The firm gives up fees, or parts of them.

A waiver moves the fees that build on it. So an account's are taken oldest first, each on top of those before.
"""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from feeledger.writing.drafts import Draft, Drafting, Result, draft_of, in_an_id
from feeledger.writing.knock_on import moved_fees, tried
from ledger.account.charges import Key, in_order, net
from ledger.account.fold import Fold
from ledger.account.phase import LONGEST_PERIOD
from ledger.days import as_date
from ledger.events import Event
from ledger.events.parsing import parse_event
from ledger.money import ZERO, exactly, rounded
from ledger.phrases import Coded, coded
from replay.questions.explain import no_settlement
from replay.view import View


@dataclass(frozen=True, slots=True)
class Waiver:
    """The settlement as this leaves it: `waived` counts its earlier waivers too. The sums are None while it is blocked.

    `posted` is 0 where nothing was left to give up.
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


class Waived(NamedTuple):
    """One settlement as the plan leaves it, and by how much less it is then owed."""

    account: str
    fee: str
    date: dt.date
    due: Decimal | None
    waived: Decimal | None
    owed: Decimal | None
    charged: Decimal | None
    amount: Decimal | None


class AccountWaivers(NamedTuple):
    fees: list[Waived]
    events: list[Event]
    warnings: list[Coded]


@dataclass(frozen=True)
class Waiving(Drafting[AccountWaivers, Result]):
    """`amount` is given up of each fee, or with none all of it. `unpaid` limits that to what is not charged."""

    source = "waive"

    fees: Mapping[str, Collection[Key]]
    reason: str
    amount: Decimal | None
    unpaid: bool

    @exactly
    def __call__(self, view: View, code: str) -> list[Draft[AccountWaivers]]:
        keys, plan = sorted(self.fees[code], key=in_order), AccountWaivers([], [], [])
        fold = view.account(code, keys[-1][1] + LONGEST_PERIOD).fold
        schedule = fold.schedule
        for key in keys:
            if key not in fold.schedule.settlements:
                raise no_settlement(fold, key)
            before, charged = fold.owed(key), rounded(net(fold.records[key])) if key in fold.records else None
            for amount in self._amounts(fold, key, charged):
                plan.events.append(self._event(view, fold, key, amount))
                fold = tried(schedule, plan.events)
                plan.warnings.extend(() if self.unpaid else _warnings(fold, key, charged))
            owed = fold.owed(key)
            sums = fold.outcome(key).due, fold.waived(key), owed, charged
            less = None if before is None or owed is None else rounded(before - owed)
            plan.fees.append(Waived(code, key[0], as_date(key[1]), *sums, less))
        plan.warnings.extend(moved_fees(view, schedule, plan.events, keys.__contains__))
        return draft_of(schedule, plan)

    def _amounts(self, fold: Fold, key: Key, charged: Decimal | None) -> list[Decimal | None]:
        """That of the waiver to be posted, if any is. With None the fee stays given up, whatever it turns out to be."""
        if any(each.amount is None for each in fold.schedule.waivers.get(key, ())):
            return []
        if not self.unpaid:
            return [self.amount]
        if (owed := fold.owed(key)) is None or (unpaid := rounded(owed - (charged or ZERO))) <= 0:
            return []
        return [self.amount if self.amount and self.amount < unpaid else unpaid if charged else None]

    def _event(self, view: View, fold: Fold, key: Key, amount: Decimal | None) -> Event:
        code, day, today = fold.schedule.code, as_date(key[1]), view.settings.today()
        head = {"type": "fee_waiver", "id": f"waive:{day}:{key[0]}:{in_an_id(code)}:{view.position}"}
        fields = {"account": code, "fee": key[0], "period_end": day, "amount": amount, "reason": self.reason}
        return parse_event({**head, "date": max(today, fold.timeline.opening.date), **fields}, self.source)

    def written(self, plan: AccountWaivers) -> object:
        return [(each.fee, each.date, each.amount) for each in plan.fees if each.amount]

    def days(self, plan: AccountWaivers) -> Iterator[dt.date]:
        return (event.bears_from() or event.date for event in plan.events)

    def events(self, view: View, plans: list[AccountWaivers]) -> Iterator[Event]:
        return (event for plan in plans for event in plan.events)


class WaivingOne(Waiving[Waiver]):
    def result(self, view: View, plans: list[AccountWaivers], dry_run: bool) -> Waiver:
        (((fee,), events, warnings),) = plans
        return Waiver(len(events), view.position, dry_run, *fee[:-1], view.settings.currency, tuple(warnings))


def _warnings(fold: Fold, key: Key, charged: Decimal | None) -> Iterator[Coded]:
    waivers, due, owed = fold.schedule.waivers[key], fold.outcome(key).due, fold.owed(key)
    if len(waivers) > 1:
        yield coded("several_waivers", "this fee now has {count} waivers, which add up", count=len(waivers))
    if due is not None and sum((each.amount or ZERO for each in waivers), ZERO) > due:
        yield coded("waived_above_due", "more is waived than is due, so only {due} counts", due=due)
    if charged and owed is not None and charged > owed:
        yield coded("waived_after_charge", "it is charged already: `feeledger correct` refunds what is waived")
