"""Turning what is due into charges: once, and only where the figure is certain."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from hashlib import sha256
from typing import NamedTuple

from ledger.charges import Key
from ledger.days import Day
from ledger.events import Fee
from ledger.fields import NAME_LENGTH
from ledger.fold import Fold, Outcome, fee_name
from ledger.money import exactly
from ledger.parsing import parse_event
from ledger.phrases import phrase
from ledger.store.database import Database
from ledger.store.posting import Incoming, posting
from ledger.store.recorder import BATCH
from ledger.store.schema import stream_of
from replay.causes import fees_included
from replay.fees import fee_row
from replay.reach import news, subjects_used
from replay.rows import Bill, BillLine
from replay.verify import discrepancies
from replay.view import View

SOURCE = "bill"


class Draft(NamedTuple):
    """What one account would be billed, and the book-wide subjects that this rests on."""

    code: str
    lines: list[BillLine]
    subjects: frozenset[str]


@dataclass(frozen=True, slots=True)
class Drafting:
    through: Day
    allow_provisional: bool

    @exactly
    def __call__(self, view: View, code: str) -> list[Draft]:
        fold = Fold(view.account(code, self.through))
        account, lines = fold.account, []
        unbilled = [
            fold.outcome(key) for key in account.settlements if key[1] <= self.through and key not in account.records
        ]
        unbilled = [outcome for outcome in unbilled if outcome.due != 0]
        disputes = _disputes(fold) if unbilled else {}
        for outcome in unbilled:
            row, hold = fee_row(account, outcome), self._hold(fold, outcome, disputes)
            lines.append(BillLine(code, row.fee, row.date, row.due, *(hold or ("billed", None))))
        return [Draft(code, lines, frozenset(subjects_used(account)))]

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
    last = max((day for _, day in fold.account.records), default=0)
    for key, finding, outcome, charged in discrepancies(fold, 0, last):
        if finding in ("overcharged", "unexpected"):
            template = phrase("{fee} is {finding}: refund or reverse that charge first")
            disputes[key[0]] = phrase(template, fee=fee_name(key), finding=phrase(finding))
            template = phrase("the charge for {fee} already includes it: reverse that, and post a charge for each fee")
            disputes |= dict.fromkeys(fees_included(fold, key), phrase(template, fee=fee_name(key)))
        elif finding == "blocked" and charged:
            gap = fold.account.uncertain(key[1], key[1])
            cause = outcome.reason if outcome else gap and gap.reason
            template = phrase("{fee} is charged and now blocked, so that charge may cover the same days: {cause}")
            disputes.setdefault(key[0], phrase(template, fee=fee_name(key), cause=cause))
    return disputes


def post_bill(
    database: Database,
    accounts: list[str],
    drafting: Drafting,
    drafts: Iterable[Draft],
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
