"""Turning what is owed into charges: once, and only where the figure is certain."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from feeledger.writing.drafts import Asked, Draft, draft_of, in_an_id, rechecked
from feeledger.writing.holds import Holds
from ledger.account.charges import fee_name
from ledger.days import Day
from ledger.errors import refusal
from ledger.events.own_ids import BILLED
from ledger.events.parsing import parse_event
from ledger.money import exactly
from ledger.notices import Notices
from ledger.phrases import Coded, coded, filled, named, phrase
from ledger.posting.incoming import Incoming
from ledger.store.database import Database
from ledger.store.recorder import BATCH
from replay.questions.pivots import pivots_of
from replay.view import View

SOURCE = "bill"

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


@dataclass(frozen=True, slots=True)
class Drafting:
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


def post_bill(
    database: Database, asked: Asked, drafting: Drafting, drafts: Iterable[Draft[AccountBill]], drafted_at: int
) -> Bill:
    with rechecked(database, asked, drafting, drafts, drafted_at, _sums_billed) as (work, bills):
        view = View(work.ledger)
        currency = view.settings.currency
        require_open(bills, work.ledger.closed_through(), asked.late)
        work.add(_charges(view, [line for bill in bills for line in bill.charges]))
        work.finish()
    return summary(bills, work.ledger.recorder.position, currency, dry_run=False)


def _sums_billed(bill: AccountBill) -> object:
    return [(line.fee, line.date, line.amount) for line in bill.charges]


def require_open(bills: Iterable[AccountBill], closed: dt.date | None, late: str | None) -> None:
    if closed and late is None and (count := sum(line.date <= closed for each in bills for line in each.charges)):
        template = coded("closed_period", "the book is closed through {day}, and {count} of these fees settle by then")
        remedy = coded(
            "bill_from_or_late",
            "leave them out with --from {day}, or bill them with --late REASON",
            day=closed + dt.timedelta(1),
        )
        raise refusal(SOURCE, filled(template, day=closed, count=count), remedy)


@exactly
def summary(bills: list[AccountBill], position: int, currency: str, dry_run: bool) -> Bill:
    billed = tuple(line for bill in bills for line in bill.charges)
    holds, notices = tuple(line for bill in bills for line in bill.holds), Notices()
    for warning in (warning for bill in bills for warning in bill.warnings):
        notices.add(warning, phrase("fees that a strict bill would hold"))
    total = sum((line.amount for line in billed if line.amount), Decimal("0.00"))
    return Bill(len(billed), len(holds), position, total, dry_run, billed, holds, tuple(notices.lines()), currency)


def _charges(view: View, lines: list[BillLine]) -> Iterator[Incoming]:
    for start in range(0, len(lines), BATCH):
        pending = {f"{BILLED}{ln.date}:{ln.fee}:{in_an_id(ln.account)}": ln for ln in lines[start : start + BATCH]}
        # An id that is taken belongs to a charge that was reversed; its successor is told by position.
        taken = view.recorder.rows_by_id(pending.keys())
        for id, line in pending.items():
            head = {"type": "fee_charge", "id": f"{id}:{view.position}" if id in taken else id, "date": line.date}
            fields = {"account": line.account, "fee": line.fee, "amount": line.amount, "period_end": line.date}
            yield Incoming(parse_event(head | fields, SOURCE), SOURCE)
