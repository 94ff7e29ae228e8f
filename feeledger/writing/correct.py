"""The refunds and extra charges that leave no wrong charge open.

A correction moves the fees that build on it. So each is tried on a copy of the account's history, and the account is
folded again, until nothing is left to correct.
"""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from feeledger.writing.closed_fees import closed_fee_warnings
from feeledger.writing.drafts import Asked, Draft, draft_of, in_an_id, rechecked
from feeledger.writing.holds import doubted
from ledger.account.charges import Key, fee_name, in_order
from ledger.account.fold import Fold
from ledger.account.schedule import Schedule
from ledger.days import Day, as_date
from ledger.errors import refusal
from ledger.events import Event, FeeCharge, FeeRefund, FeeWaiver
from ledger.money import ZERO, exactly, rounded
from ledger.phrases import Coded, coded, filled, name_of
from ledger.posting.incoming import Incoming
from ledger.store.database import Database
from replay.controls.discrepancies import WRONG_CHARGES, Discrepancy, open_discrepancies
from replay.controls.doubts import Doubts
from replay.questions.pivots import pivots_of
from replay.view import View

SOURCE = "correct"
#: How often one settlement may be taken up again. A correction can move its own day's fees, but not for ever.
_TRIES = 20


@dataclass(frozen=True, slots=True)
class Correction:
    """For the settlement of `date`. A refund's `amount` is below 0."""

    account: str
    fee: str
    date: dt.date
    amount: Decimal
    client: str | None
    tariff: str | None
    strategy: str | None


@dataclass(frozen=True, slots=True)
class NetSum:
    """An account's extra charges less its refunds, and what was waived in place of extra charges."""

    account: str
    net: Decimal
    waived: Decimal


@dataclass(frozen=True, slots=True)
class LeftOpen:
    """A finding of an account that was skipped, and the `reason` for skipping it."""

    account: str
    fee: str
    date: dt.date
    finding: str
    difference: Decimal | None
    reason: str


@dataclass(frozen=True, slots=True)
class Corrections:
    """`posted` counts the events: `corrections`, and the `waivers` that stand in for extra charges."""

    posted: int
    position: int
    dry_run: bool
    on: dt.date
    currency: str
    corrections: tuple[Correction, ...]
    accounts: tuple[NetSum, ...]
    waivers: tuple[Correction, ...]
    left_open: tuple[LeftOpen, ...]
    warnings: tuple[str, ...] = ()


class AccountPlan(NamedTuple):
    corrections: list[Correction]
    waivers: list[Correction]
    left_open: list[LeftOpen]


@dataclass(frozen=True, slots=True)
class Drafting:
    through: Day
    on: dt.date
    reason: str
    refunds_only: bool

    @exactly
    def __call__(self, view: View, code: str) -> list[Draft[AccountPlan]]:
        fold = view.account(code, self.through).fold
        schedule, found = fold.schedule, open_discrepancies(fold, self.through)
        plan = AccountPlan([], [], [])
        if wrong := [each for each in found if each.finding in (*WRONG_CHARGES, "blocked")]:
            sums = self._unfit(fold, wrong, view.settings.strict) or self._sums(schedule)
            if isinstance(sums, Coded):
                for each in wrong:
                    head = code, each.of[0], as_date(each.of[1]), each.finding
                    plan.left_open.append(LeftOpen(*head, each.difference, sums))
            else:
                plan = AccountPlan(_rows(schedule, sums[0]), _rows(schedule, sums[1]), [])
        return draft_of(schedule, plan)

    def _unfit(self, fold: Fold, wrong: list[Discrepancy], strict: bool) -> Coded | None:
        """Why the account's figures are not sure enough to move money by."""
        template = coded("not_final", "{fee} is {status}: {reason}")
        for each in (each for each in fold.outcomes(0, self.through) if each.status != "final"):
            fee = fee_name((each.fee, each.settlement.day))
            return filled(template, fee=fee, status=name_of(each.status), reason=each.reason)
        for day in (each.of for each in wrong if each.outcome is None):
            if missing := fold.schedule.uncertain(day[1], day[1]):
                return filled(template, fee=fee_name(day), status=name_of("blocked"), reason=missing.reason)
        # Two charges that look alike make no fee doubtful: they are just what is to be corrected.
        charges = {record.id for records in fold.records.values() for record in records}
        doubts = Doubts(fold).between(fold.timeline.answers_from - 1, self.through)
        doubt = next((each for each in doubts if not charges.issuperset(each.events)), None)
        return doubted(doubt) if doubt and (strict or doubt.grade == "grave") else None

    def _sums(self, schedule: Schedule) -> tuple[dict[Key, Decimal], dict[Key, Decimal]] | Coded:
        """By settlement, the corrections and the waivers."""
        moved, waived, tries = dict[Key, Decimal](), dict[Key, Decimal](), dict[Key, int]()
        while True:
            events = self.events(_rows(schedule, moved), _rows(schedule, waived), 0)
            trial = Fold(Schedule(schedule.history.followed_by(events), schedule.reference, self.through))
            wrong = (each for each in open_discrepancies(trial, self.through) if each.finding in WRONG_CHARGES)
            if (first := next(wrong, None)) and first.difference:
                key, by = first.of, -first.difference
            elif self.refunds_only and (net := sum(moved.values(), ZERO)) > 0:
                key = max((key for key, amount in moved.items() if amount > 0), key=in_order)
                by = -min(net, moved[key])
                waived[key] = waived.get(key, ZERO) - by
            else:
                return moved, waived
            moved[key], tries[key] = moved.get(key, ZERO) + by, tries.get(key, 0) + 1
            if tries[key] > _TRIES:
                template = coded("does_not_settle", "each correction of {fee} moves that fee again: correct it by hand")
                return filled(template, fee=fee_name(key))

    def events(
        self, corrections: Iterable[Correction], waivers: Iterable[Correction], position: int
    ) -> Iterator[Event]:
        """The position tells them from the corrections of another run."""
        for kind, rows in (("correct", corrections), ("waive", waivers)):
            for row in rows:
                id = f"{kind}:{row.date}:{row.fee}:{in_an_id(row.account)}:{position}"
                fields = {"id": id, "date": self.on, "account": row.account, "fee": row.fee, "period_end": row.date}
                fields |= {"amount": abs(row.amount)}
                if kind == "waive":
                    yield FeeWaiver.model_validate(fields | {"reason": self.reason})
                elif row.amount > 0:
                    yield FeeCharge.model_validate(fields | {"note": self.reason, "correction": True})
                else:
                    yield FeeRefund.model_validate(fields | {"note": self.reason})


def _rows(schedule: Schedule, sums: dict[Key, Decimal]) -> list[Correction]:
    keys = sorted((key for key, amount in sums.items() if amount), key=in_order)
    return [Correction(schedule.code, k[0], as_date(k[1]), sums[k], **pivots_of(schedule, k)) for k in keys]


def post_corrections(
    database: Database, asked: Asked, drafting: Drafting, drafts: Iterable[Draft[AccountPlan]], drafted_at: int
) -> Corrections:
    with rechecked(database, asked, drafting, drafts, drafted_at, _written) as (work, plans):
        currency = work.ledger.settings().currency
        require_open(plans, drafting.on, work.ledger.closed_through(), asked.late)
        events = (event for plan in plans for event in drafting.events(plan.corrections, plan.waivers, work.before))
        work.add(Incoming(event, SOURCE) for event in events)
        work.finish()
        warnings = tuple(closed_fee_warnings(work))
    return replace(summary(plans, drafting.on, work.ledger.recorder.position, currency, False), warnings=warnings)


def _written(plan: AccountPlan) -> object:
    sums = [[(row.fee, row.date, row.amount) for row in rows] for rows in (plan.corrections, plan.waivers)]
    return sums if any(sums) else None


def require_open(plans: Iterable[AccountPlan], on: dt.date, closed: dt.date | None, late: str | None) -> None:
    if closed is None or late is not None:
        return
    for plan in plans:
        if (plan.corrections and on <= closed) or any(row.date <= closed for row in plan.waivers):
            template = coded("closed_period", "the book is closed through {day}, and this would change those days")
            raise refusal(
                SOURCE, filled(template, day=closed), coded("give_late", "give the reason with --late REASON")
            )


@exactly
def summary(plans: list[AccountPlan], on: dt.date, position: int, currency: str, dry_run: bool) -> Corrections:
    corrections = tuple(row for plan in plans for row in plan.corrections)
    waivers = tuple(row for plan in plans for row in plan.waivers)
    accounts = tuple(
        NetSum(rows[0].account, _total(plan.corrections), _total(plan.waivers))
        for plan in plans
        if (rows := plan.corrections or plan.waivers)
    )
    left_open, posted = tuple(row for plan in plans for row in plan.left_open), len(corrections) + len(waivers)
    return Corrections(posted, position, dry_run, on, currency, corrections, accounts, waivers, left_open)


def _total(rows: Iterable[Correction]) -> Decimal:
    return rounded(sum((row.amount for row in rows), ZERO))
