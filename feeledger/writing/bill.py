"""Turning what is due into charges: once, and only where the figure is certain."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from hashlib import sha256
from typing import NamedTuple

from ledger.account.charges import Key, fee_name
from ledger.account.fold import Fold, Outcome
from ledger.days import Day
from ledger.events import Fee
from ledger.events.fields import NAME_LENGTH
from ledger.events.parsing import parse_event
from ledger.money import exactly
from ledger.phrases import coded, filled, name_of, named
from ledger.posting.commit import posting
from ledger.posting.incoming import Incoming
from ledger.store.database import Database
from ledger.store.recorder import BATCH
from ledger.store.schema import stream_of
from replay.controls.causes import fees_included
from replay.controls.verify import discrepancies
from replay.dependencies import news, subjects_used
from replay.questions.fees import fee_row
from replay.view import View

SOURCE = "bill"

named("billed", "billed")
named("disputed", "disputed")


@dataclass(frozen=True, slots=True)
class BillLine:
    """`outcome` is `billed`, or why the fee is held: `provisional`, `blocked` or `disputed`."""

    account: str
    fee: str
    date: dt.date
    amount: Decimal | None
    outcome: str
    reason: str | None


@dataclass(frozen=True, slots=True)
class Bill:
    """`posted` and `held` count `charges` and `holds`; `total` is the sum of the charges."""

    posted: int
    held: int
    position: int
    total: Decimal
    dry_run: bool
    charges: tuple[BillLine, ...]
    holds: tuple[BillLine, ...]


class AccountBill(NamedTuple):
    """What one account would be billed, and the book-wide subjects that this rests on."""

    code: str
    lines: list[BillLine]
    subjects: frozenset[str]


@dataclass(frozen=True, slots=True)
class Drafting:
    through: Day
    allow_provisional: bool

    @exactly
    def __call__(self, view: View, code: str) -> list[AccountBill]:
        fold = view.account(code, self.through).fold
        schedule, lines = fold.schedule, []
        unbilled = [
            fold.outcome(key) for key in schedule.settlements if key[1] <= self.through and key not in schedule.records
        ]
        unbilled = [outcome for outcome in unbilled if outcome.due != 0]
        disputes = _disputes(fold) if unbilled else {}
        for outcome in unbilled:
            row, hold = fee_row(fold, outcome), self._hold(fold, outcome, disputes)
            lines.append(BillLine(code, row.fee, row.date, row.due, *(hold or ("billed", None))))
        return [AccountBill(code, lines, frozenset(subjects_used(schedule)))]

    def _hold(self, fold: Fold, outcome: Outcome, disputes: dict[Fee | Key, str]) -> tuple[str, str | None] | None:
        fee, day = outcome.settlement[:2]
        if outcome.status == "blocked":
            return "blocked", outcome.reason
        if dispute := disputes.get((fee, day)) or disputes.get(fee):
            return "disputed", dispute
        # A charge would be added back to a valuation sent after fees, and so change the very fee billed.
        if outcome.status == "provisional" and (not self.allow_provisional or fold.awaits_its_charge((fee, day))):
            return "provisional", outcome.reason
        return None


def _disputes(fold: Fold) -> dict[Fee | Key, str]:
    """Why a whole kind of fee, or one settlement, may already be paid for by a charge on record."""
    disputes: dict[Fee | Key, str] = {}
    last = max((day for _, day in fold.schedule.records), default=0)
    for key, finding, outcome, charged in discrepancies(fold, 0, last):
        if finding in ("overcharged", "unexpected"):
            template = coded("wrongly_charged", "{fee} is {finding}: refund or reverse that charge first")
            disputes[key[0]] = filled(template, fee=fee_name(key), finding=name_of(finding))
            template = coded(
                "included_in_another",
                "the charge for {fee} already includes it: reverse that, and post a charge for each fee",
            )
            disputes |= dict.fromkeys(fees_included(fold, key), filled(template, fee=fee_name(key)))
        elif finding == "blocked" and charged:
            missing = fold.schedule.uncertain(key[1], key[1])
            cause = outcome.reason if outcome else missing and missing.reason
            template = coded(
                "charged_and_blocked",
                "{fee} is charged and now blocked, so that charge may cover the same days: {cause}",
            )
            disputes.setdefault(key[0], filled(template, fee=fee_name(key), cause=cause))
    return disputes


def post_bill(
    database: Database,
    accounts: list[str],
    drafting: Drafting,
    drafts: Iterable[AccountBill],
    drafted_at: int,
    posted_by: str,
) -> Bill:
    """Post drafts made at an earlier position, without a lock, so that a long run blocks no writer.

    Under the lock, the accounts that events have touched since are drafted again: whatever arrived
    meanwhile, another bill included, what is posted is what is due at the moment of posting.
    """
    kept = {draft.code: draft for draft in drafts}
    with posting(database, posted_by, create=False, dry_run=False) as work:
        view = View(work.ledger)
        if view.position != drafted_at:
            since, old = news(view, drafted_at), kept
            kept = {}
            for code in view.codes(accounts):
                touched = code not in old or stream_of(code) in since.streams or old[code].subjects & since.subjects
                kept[code] = drafting(view, code)[0] if touched else old[code]
        lines = [line for draft in kept.values() for line in draft.lines]
        work.add(_charges(view, [line for line in lines if line.outcome == "billed"]))
        work.finish()
    return summary(lines, work.ledger.recorder.position, dry_run=False)


@exactly
def summary(lines: list[BillLine], position: int, dry_run: bool) -> Bill:
    billed = tuple(line for line in lines if line.outcome == "billed")
    holds = tuple(line for line in lines if line.outcome != "billed")
    total = sum((line.amount for line in billed if line.amount), Decimal("0.00"))
    return Bill(len(billed), len(holds), position, total, dry_run, billed, holds)


def _charges(view: View, lines: list[BillLine]) -> Iterator[Incoming]:
    for start in range(0, len(lines), BATCH):
        pending = {_id(line): line for line in lines[start : start + BATCH]}
        # An id that is taken belongs to a charge that was reversed; its successor is told by position.
        taken = view.recorder.rows_by_id(pending.keys())
        for id, line in pending.items():
            fields = {
                "account": line.account,
                "fee": line.fee,
                "amount": line.amount,
                "period_end": line.date,
            }
            fields |= {
                "type": "fee_charge",
                "id": f"{id}:{view.position}" if id in taken else id,
                "date": line.date,
            }
            yield Incoming(parse_event(fields, SOURCE), SOURCE)


def _id(line: BillLine) -> str:
    code = line.account if len(line.account) <= NAME_LENGTH // 2 else sha256(line.account.encode()).hexdigest()
    return f"bill:{line.date}:{line.fee}:{code}"
