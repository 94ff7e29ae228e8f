"""The refunds and extra charges that leave no wrong charge open.

A correction moves the fees that build on it. So each is tried on a copy of the account's history, and the account is
folded again, until nothing is left to correct.
"""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from feeledger.writing.drafts import Draft, Drafting, draft_of, in_an_id
from feeledger.writing.holds import doubted
from feeledger.writing.knock_on import in_brief, moved_fees, tried
from ledger.account.charges import Key, fee_name, in_order
from ledger.account.fold import Fold
from ledger.account.schedule import Schedule
from ledger.days import Day, as_date
from ledger.errors import refusal
from ledger.events import Event, FeeCharge, FeeRefund, FeeWaiver
from ledger.money import ZERO, exactly, rounded
from ledger.phrases import Coded, coded, filled, name_of, phrase
from replay.controls.discrepancies import WRONG_CHARGES, Discrepancy, open_discrepancies
from replay.controls.doubts import Doubts
from replay.questions.pivots import pivots_of
from replay.view import View

#: How often one settlement may be taken up again. A correction can move its own day's fees, but not for ever.
_TRIES = 20
_A_WEEK = dt.timedelta(7)
_NOT_TO_BE_WAIVED = coded(
    "refund_not_waivable",
    "more was refunded than charged for {fee}, and no waiver can stand in for taking that back: "
    "review that finding, or correct without --refunds-only",
)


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
    warnings: list[Coded]


@dataclass(frozen=True)
class Correcting(Drafting[AccountPlan, Corrections]):
    source = "correct"

    through: Day
    on: dt.date
    reason: str
    refunds_only: bool

    @exactly
    def __call__(self, view: View, code: str) -> list[Draft[AccountPlan]]:
        fold = view.account(code, self.through).fold
        schedule, found = fold.schedule, open_discrepancies(fold, self.through)
        plan = AccountPlan([], [], [], [])
        if wrong := [each for each in found if each.finding in (*WRONG_CHARGES, "blocked")]:
            sums = self._unfit(fold, wrong, view.settings.strict) or self._sums(schedule)
            if isinstance(sums, Coded):
                for each in wrong:
                    head = code, each.of[0], as_date(each.of[1]), each.finding
                    plan.left_open.append(LeftOpen(*head, each.difference, sums))
            else:
                rows = _rows(schedule, sums[0]), _rows(schedule, sums[1])
                moved = moved_fees(view, schedule, list(self._events(*rows, 0)), lambda key: key[1] <= self.through)
                plan = AccountPlan(*rows, [], moved)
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
            trial = tried(schedule, self._events(_rows(schedule, moved), _rows(schedule, waived), 0))
            wrong = (each for each in open_discrepancies(trial, self.through) if each.finding in WRONG_CHARGES)
            if (first := next(wrong, None)) and first.difference:
                key, by = first.of, -first.difference
            elif self.refunds_only and (net := sum(moved.values(), ZERO)) > 0:
                # An extra charge that takes back a refund of more than was charged stands for no fee to be waived.
                extra = {key: min(amount, trial.owed(key) or ZERO) for key, amount in moved.items() if amount > 0}
                if not any(extra.values()):
                    return filled(_NOT_TO_BE_WAIVED, fee=fee_name(max(extra, key=in_order)))
                key = max((key for key, amount in extra.items() if amount), key=in_order)
                by = -min(net, extra[key])
                waived[key] = waived.get(key, ZERO) - by
            else:
                return moved, waived
            moved[key], tries[key] = moved.get(key, ZERO) + by, tries.get(key, 0) + 1
            if tries[key] > _TRIES:
                template = coded("does_not_settle", "each correction of {fee} moves that fee again: correct it by hand")
                return filled(template, fee=fee_name(key))

    def written(self, plan: AccountPlan) -> object:
        sums = [[(row.fee, row.date, row.amount) for row in rows] for rows in (plan.corrections, plan.waivers)]
        return any(sums) and sums

    def days(self, plan: AccountPlan) -> list[dt.date]:
        return [self.on] * len(plan.corrections) + [row.date for row in plan.waivers]

    @exactly
    def result(self, view: View, plans: list[AccountPlan], dry_run: bool) -> Corrections:
        corrections = tuple(row for plan in plans for row in plan.corrections)
        waivers = tuple(row for plan in plans for row in plan.waivers)
        accounts = tuple(
            NetSum(rows[0].account, _total(plan.corrections), _total(plan.waivers))
            for plan in plans
            if (rows := plan.corrections or plan.waivers)
        )
        head = len(corrections) + len(waivers), view.position, dry_run, self.on, view.settings.currency
        left_open = tuple(row for plan in plans for row in plan.left_open)
        warnings = in_brief([*self._far_ahead(view), *(warning for plan in plans for warning in plan.warnings)])
        return Corrections(*head, corrections, accounts, waivers, left_open, warnings)

    def _far_ahead(self, view: View) -> Iterator[Coded]:
        """Until that day each valuation is taken to lack the money, so a mistyped year would skew every success fee."""
        if self.on > (today := view.settings.today()) + _A_WEEK:
            cause = coded("dated_ahead", "is over a week after today, {day}", day=today)
            remedy = phrase("give the day on which the money moves, once that is near")
            if view.settings.strict:
                raise refusal(f"on {self.on}", cause, remedy)
            yield coded("dated_ahead", "{day} {cause}; {remedy}", day=self.on, cause=cause, remedy=remedy)

    def events(self, view: View, plans: list[AccountPlan]) -> Iterator[Event]:
        return (event for plan in plans for event in self._events(plan.corrections, plan.waivers, view.position))

    def _events(self, corrections: list[Correction], waivers: list[Correction], position: int) -> Iterator[Event]:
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


def _total(rows: Iterable[Correction]) -> Decimal:
    return rounded(sum((row.amount for row in rows), ZERO))
