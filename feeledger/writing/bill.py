"""Turning what is owed into charges: once, and only where the figure is certain."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from feeledger.writing.drafts import Draft, Drafting, draft_of, in_an_id
from feeledger.writing.holds import Holds
from ledger.account.charges import fee_name
from ledger.days import Day
from ledger.errors import InputError, refusal
from ledger.events import Event
from ledger.events.own_ids import BILLED
from ledger.events.parsing import parse_event
from ledger.money import exactly
from ledger.notices import Notices
from ledger.phrases import Coded, coded, filled, named, phrase
from ledger.store.recorder import BATCH
from replay.questions.pivots import pivots_of
from replay.view import View

named("billed", "billed")


@dataclass(frozen=True, slots=True)
class BillLine:
    """`outcome` is `billed`, in a dry run too, or why the fee is held.

    That is `blocked`, `disputed`, `suspect`, `provisional` or `waiting`.
    """

    account: str
    fee: str
    date: dt.date
    amount: Decimal | None
    outcome: str
    reason: str | None
    client: str | None = None
    tariff: str | None = None
    strategy: str | None = None


@dataclass(frozen=True, slots=True)
class Bill:
    """`posted` and `held` count `charges` and `holds`; `total` is the sum of the charges.

    `warnings` name the fees that a strict bill would have held.
    """

    posted: int
    held: int
    position: int
    total: Decimal
    dry_run: bool
    charges: tuple[BillLine, ...]
    holds: tuple[BillLine, ...]
    warnings: tuple[str, ...] = ()
    currency: str = "RUB"


class AccountBill(NamedTuple):
    charges: list[BillLine]
    holds: list[BillLine]
    warnings: list[Coded]


@dataclass(frozen=True)
class Charging(Drafting[AccountBill, Bill]):
    source = "bill"

    first: Day
    through: Day
    allow_provisional: bool
    strict: bool

    @exactly
    def __call__(self, view: View, code: str) -> list[Draft[AccountBill]]:
        fold, strict = view.account(code, self.through).fold, self.strict or view.settings.strict
        schedule, bill = fold.schedule, AccountBill([], [], [])
        unbilled = [key for key in schedule.settlements if key[1] <= self.through and key not in schedule.records]
        if unbilled := [key for key in unbilled if fold.owed(key) != 0]:
            holds = Holds(fold, self.allow_provisional)
            for key in unbilled:
                found = list(holds.on(outcome := fold.outcome(key)))
                hold = next((each for each in found if strict or not each.strict_only), None)
                holds.held.update([key] if hold else [])
                if key[1] >= self.first:
                    verdict = (hold.outcome, hold.reason) if hold else ("billed", None)
                    line = BillLine(code, key[0], outcome.date, fold.owed(key), *verdict, **pivots_of(schedule, key))
                    (bill.holds if hold else bill.charges).append(line)
                    template = coded("would_be_held", "account {code}, {fee}: a strict bill would hold it: {reason}")
                    for doubt in [] if hold else found[:1]:
                        bill.warnings.append(filled(template, code=code, fee=fee_name(key), reason=doubt.reason))
        return draft_of(schedule, bill)

    def written(self, plan: AccountBill) -> object:
        return [(line.fee, line.date, line.amount) for line in plan.charges]

    def days(self, plan: AccountBill) -> Iterator[dt.date]:
        return (line.date for line in plan.charges)

    def too_late(self, closed: dt.date, count: int) -> InputError:
        template = coded("closed_period", "the book is closed through {day}, and {count} of these fees settle by then")
        remedy = coded("bill_from_or_late", "leave them out with --from {day}, or bill them with --late REASON")
        first_open = closed + dt.timedelta(1)
        return refusal(self.source, filled(template, day=closed, count=count), filled(remedy, day=first_open))

    @exactly
    def result(self, view: View, plans: list[AccountBill], dry_run: bool) -> Bill:
        billed = tuple(line for plan in plans for line in plan.charges)
        holds, notices = tuple(line for plan in plans for line in plan.holds), Notices()
        for warning in (warning for plan in plans for warning in plan.warnings):
            notices.add(warning, phrase("fees that a strict bill would hold"))
        total = sum((line.amount for line in billed if line.amount), Decimal("0.00"))
        head = len(billed), len(holds), view.position, total, dry_run
        return Bill(*head, billed, holds, notices.lines(), view.settings.currency)

    def events(self, view: View, plans: list[AccountBill]) -> Iterator[Event]:
        lines = [line for plan in plans for line in plan.charges]
        for start in range(0, len(lines), BATCH):
            pending = {f"{BILLED}{ln.date}:{ln.fee}:{in_an_id(ln.account)}": ln for ln in lines[start : start + BATCH]}
            # An id that is taken belongs to a charge that was reversed; its successor is told by position.
            taken = view.recorder.rows_by_id(pending.keys())
            for id, line in pending.items():
                head = {"type": "fee_charge", "id": f"{id}:{view.position}" if id in taken else id, "date": line.date}
                fields = {"account": line.account, "fee": line.fee, "amount": line.amount, "period_end": line.date}
                yield parse_event(head | fields, self.source)
