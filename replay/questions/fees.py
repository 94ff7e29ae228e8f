"""The fees of an account: as they settled, as they would on another tariff, and as they would if it ended."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar

from ledger.account import Account
from ledger.account.charges import Key, in_order, net, signed
from ledger.account.fold import Fold, Outcome, Status
from ledger.account.schedule import Schedule
from ledger.days import FOREVER, Day, as_date
from ledger.events import FeeRefund
from ledger.money import exactly, rounded
from replay.questions.beyond import Beyond, beyond
from replay.questions.pivots import pivots_of
from replay.view import View


@dataclass(frozen=True, slots=True)
class FeeRow:
    """One settlement. `due` is None where it is blocked, and `charged` where nothing is on record."""

    account: str
    fee: str
    date: dt.date
    period_start: dt.date
    due: Decimal | None
    charged: Decimal | None
    status: Status
    reason: str | None
    #: The part of `due` that is VAT.
    vat: Decimal | None = None
    waived: Decimal | None = None
    client: str | None = None
    tariff: str | None = None
    strategy: str | None = None

    table_columns: ClassVar[tuple[str, ...]] = (
        "account",
        "fee",
        "date",
        "period_start",
        "due",
        "vat",
        "waived",
        "charged",
        "status",
        "reason",
    )


@dataclass(frozen=True, slots=True)
class ChargeRow:
    """A charge or a refund, on the date that the money moved. A refund's `amount` is below 0."""

    date: dt.date
    type: str
    fee: str
    period_end: dt.date
    amount: Decimal
    interest: Decimal | None
    correction: bool
    id: str


def fee_row(fold: Fold, outcome: Outcome) -> FeeRow:
    schedule, (fee, day, first) = fold.schedule, outcome.settlement[:3]
    records = schedule.records.get(key := (fee, day))
    sums = outcome.due, rounded(net(records)) if records else None
    head = schedule.code, fee, as_date(day), as_date(first), *sums, outcome.status, outcome.reason
    return FeeRow(*head, outcome.vat, fold.waived(key), **pivots_of(schedule, key))


def charge_rows(schedule: Schedule, keys: Iterable[Key]) -> list[ChargeRow]:
    """What is on record for these settlements, by its own date."""
    rows = [
        ChargeRow(
            record.date,
            record.type,
            fee,
            as_date(day),
            rounded(signed(record)),
            rounded(record.interest) if isinstance(record, FeeRefund) and record.interest else None,
            record.id in schedule.withheld.correcting,
            record.id,
        )
        for fee, day in sorted(keys, key=in_order)
        for record in schedule.records.get((fee, day), ())
    ]
    return sorted(rows, key=lambda row: row.date)


@exactly
def fee_rows(account: Account, first: Day, last: Day) -> list[FeeRow]:
    fold = account.reaching(last)
    return [fee_row(fold, outcome) for outcome in fold.outcomes(first, last)]


def fees(view: View, code: str, first: Day, last: Day) -> list[FeeRow]:
    return fee_rows(view.account(code, last), first, last)


@exactly
def fees_and_beyond(view: View, code: str, first: Day, last: Day, tariff: str | None) -> list[FeeRow | Beyond]:
    account = view.account(code, last) if tariff is None else view.account(code, last).always_on(tariff)
    return [*fee_rows(account, first, last), *beyond(account.schedule, last)]


@exactly
def quote(view: View, code: str, day: Day) -> list[FeeRow]:
    """The fees that would settle on or after `day` if it were the last day of the account's terms."""
    real = view.account(code, day)
    if max(real.schedule.timeline.opened, real.schedule.timeline.answers_from) > day:
        return []
    ended = real.ending_on(as_date(day)).fold
    return [fee_row(ended, each) for each in quoted(ended, day)]


def quoted(ended: Fold, day: Day) -> list[Outcome]:
    """Of an account whose terms end on `day`."""
    return [each for each in ended.outcomes(day, FOREVER) if each.formula is None or each.formula.settles()]
