"""The double entry for one account's fees, on one set of known events."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple, Self

from ledger.account import Account
from ledger.account.charges import Key, fee_name
from ledger.account.fold import Fold, Outcome
from ledger.account.schedule import Schedule
from ledger.days import Day, as_date
from ledger.events import FeeRefund
from ledger.events.own_ids import NOT_DEBITED
from ledger.money import ZERO, rounded
from ledger.phrases import Coded, coded, filled
from replay.controls.doubts import Doubts
from replay.questions.pivots import pivots_of

#: The journal's accounts, before a chart gives them the firm's own names.
NAMES = ("receivable", "opening_receivable", "accrued", "billed", "cash", "vat", "revenue", "waivers", "interest")

_ACCRUING = ("management", "advisory")
_A_DAY = dt.timedelta(1)
_A_MONTH = 31  # Days after its closing by which an account has nothing left to settle.
_BLOCKED = coded("blocked_fee_left_out", "account {code}: {fee} is blocked, and so left out: {reason}")
_BLOCKED_ACCRUAL = coded(
    "blocked_fee_left_out", "account {code}: the accrual of {fee} is blocked, and so left out: {reason}"
)
_PROVISIONAL_ACCRUAL = coded(
    "provisional_fee_counted", "account {code}: the accrual of {fee} is counted, though it is provisional: {reason}"
)
_SUSPECT = coded("rests_on_suspect_data", "account {code}: its fees are counted, though on {day} {detail}")
_PROVISIONAL = coded("provisional_fee_counted", "account {code}: {fee} is counted, though it is provisional: {reason}")


@dataclass(frozen=True, slots=True)
class JournalRow:
    """One debit and one credit. `amount` is above 0, and `period_end` is the date of the fee that it is for."""

    date: dt.date
    debit: str
    credit: str
    amount: Decimal
    account: str
    fee: str
    period_end: dt.date
    entry: str
    events: tuple[str, ...]
    client: str | None = None
    tariff: str | None = None
    strategy: str | None = None

    def swapped(self) -> Self:
        return replace(self, debit=self.credit, credit=self.debit)


class Remark(NamedTuple):
    """A warning that goes with the rows. One that is `grave` says that they are not to be relied on as they stand."""

    line: Coded
    grave: bool = True


def entries(fold: Fold, last: Day) -> list[JournalRow]:
    """All that are dated through `last`, but for accruals."""
    settled = (row for outcome in fold.outcomes(0, last) if outcome.due for row in _of_settlement(fold, outcome))
    paid = (row for key in fold.keys if key in fold.records for row in _of_records(fold.schedule, key))
    return [row for row in (*settled, *paid) if row.amount and row.date.toordinal() <= last]


def accruals(account: Account, day: Day) -> Iterator[JournalRow | Remark]:
    """What has been earned by the end of a day and has not settled, and its undoing on the next."""
    real = account.reaching(day).schedule
    if not max(real.timeline.opened, real.timeline.answers_from) <= day <= real.timeline.closed + _A_MONTH:
        return
    ended = account.ending_on(as_date(day)).fold
    for key in ended.schedule.settlements:
        if key[0] in _ACCRUING and (key[1] > day or (key[1] == day and key not in real.settlements)):
            outcome = ended.outcome(key)
            said = {"code": real.code, "fee": fee_name(key), "reason": outcome.reason}
            if outcome.due is None:
                yield Remark(filled(_BLOCKED_ACCRUAL, **said))
            elif outcome.due and outcome.formula and outcome.formula.settles():
                if outcome.status == "provisional":
                    yield Remark(filled(_PROVISIONAL_ACCRUAL, **said), grave=False)
                net = outcome.due - (outcome.vat or ZERO)
                row = _row(ended.schedule, key, "accrual", "accrued", "revenue", net, _terms(ended, outcome))
                row = replace(row, date=as_date(day), period_end=as_date(day))
                yield from (row, replace(row.swapped(), date=row.date + _A_DAY))


def remarks(fold: Fold, outcomes: Iterable[Outcome]) -> Iterator[Remark]:
    """Of the fees that are not final."""
    for outcome in (each for each in outcomes if each.status != "final"):
        blocked, fee = outcome.status == "blocked", fee_name((outcome.fee, outcome.settlement.day))
        line = filled(_BLOCKED if blocked else _PROVISIONAL, code=fold.schedule.code, fee=fee, reason=outcome.reason)
        yield Remark(line, grave=blocked)


def suspect_data(fold: Fold, first: Day, last: Day) -> list[Remark]:
    """Of the fees of these days. Those that `bill` would hold are in the sums all the same."""
    since = min((each.settlement.first for each in fold.outcomes(first, last)), default=None)
    doubt = next(Doubts(fold).between(since - 1, last), None) if since else None
    if doubt is None or doubt.grade != "grave":
        return []
    return [Remark(filled(_SUSPECT, code=fold.schedule.code, day=doubt.date, detail=doubt.detail), grave=False)]


def balances(rows: Iterable[JournalRow]) -> dict[str, Decimal]:
    """Debits less credits, by account."""
    sums: dict[str, Decimal] = {}
    for row in rows:
        add_balances(sums, {row.debit: row.amount})
        add_balances(sums, {row.credit: -row.amount})
    return sums


def add_balances(sums: dict[str, Decimal], more: dict[str, Decimal]) -> None:
    for name, amount in more.items():
        sums[name] = rounded(sums.get(name, ZERO) + amount)


def _of_settlement(fold: Fold, outcome: Outcome) -> Iterator[JournalRow]:
    schedule, key = fold.schedule, (outcome.fee, outcome.settlement.day)
    due, vat, terms = outcome.due or ZERO, outcome.vat or ZERO, _terms(fold, outcome)
    yield _row(schedule, key, "fee", "receivable", "revenue", due - vat, terms)
    if vat:
        yield _row(schedule, key, "fee", "receivable", "vat", vat, terms)
    if waived := fold.waived(key):
        its_vat, ids = rounded(waived * vat / due), tuple(waiver.id for waiver in schedule.waivers[key])
        yield _row(schedule, key, "waiver", "waivers", "receivable", waived - its_vat, ids)
        yield _row(schedule, key, "waiver", "vat", "receivable", its_vat, ids)


def _of_records(schedule: Schedule, key: Key) -> Iterator[JournalRow]:
    owed = "opening_receivable" if key[1] < schedule.timeline.answers_from else "receivable"
    for record in schedule.records[key]:
        paid, ids = "billed" if record.id.startswith(NOT_DEBITED) else "cash", (record.id,)
        if isinstance(record, FeeRefund):
            yield _row(schedule, key, "refund", owed, paid, record.amount, ids, record.date)
            yield _row(schedule, key, "refund", "interest", paid, record.interest, ids, record.date)
        else:
            yield _row(schedule, key, "charge", paid, owed, record.amount, ids, record.date)


def _terms(fold: Fold, outcome: Outcome) -> tuple[str, ...]:
    terms = fold.timeline.on(outcome.settlement.terms_on or outcome.settlement.day).terms
    return (terms.id,) if terms else ()


def _row(
    schedule: Schedule,
    key: Key,
    entry: str,
    debit: str,
    credit: str,
    amount: Decimal,
    events: tuple[str, ...],
    on: dt.date | None = None,
) -> JournalRow:
    end = as_date(key[1])
    head = on or end, debit, credit, rounded(amount), schedule.code, key[0], end, entry, events
    return JournalRow(*head, **pivots_of(schedule, key))
