"""The fees of an account: as they settled, as they would on another tariff, and as they would if it ended."""

from collections.abc import Iterable

from ledger.account import Account
from ledger.charges import Key, in_order, net, signed
from ledger.days import FOREVER, Day, as_date
from ledger.events import FeeRefund
from ledger.fold import Fold, Outcome
from ledger.money import exactly, rounded
from replay.beyond import Beyond, beyond
from replay.rows import ChargeRow, FeeRow
from replay.view import View


def fee_row(account: Account, outcome: Outcome) -> FeeRow:
    fee, day, first = outcome.settlement[:3]
    records = account.records.get((fee, day))
    charged = rounded(net(records)) if records else None
    return FeeRow(account.code, fee, as_date(day), as_date(first), outcome.due, charged, outcome.status, outcome.reason)


def charge_rows(account: Account, keys: Iterable[Key]) -> list[ChargeRow]:
    """What is on record for these settlements, by its own date."""
    rows = [
        ChargeRow(
            record.date,
            record.type,
            fee,
            as_date(day),
            rounded(signed(record)),
            rounded(record.interest) if isinstance(record, FeeRefund) and record.interest else None,
            record.id in account.withheld.correcting,
            record.id,
        )
        for fee, day in sorted(keys, key=in_order)
        for record in account.records.get((fee, day), ())
    ]
    return sorted(rows, key=lambda row: row.date)


@exactly
def fee_rows(fold: Fold, first: Day, last: Day) -> list[FeeRow]:
    return [fee_row(fold.account, outcome) for outcome in fold.outcomes(first, last)]


def fees(view: View, code: str, first: Day, last: Day) -> list[FeeRow]:
    return fee_rows(Fold(view.account(code, last)), first, last)


@exactly
def fees_and_beyond(view: View, code: str, first: Day, last: Day, tariff: str | None) -> list[FeeRow | Beyond]:
    """With `tariff`: as if the account had always been on it, and nothing had been charged."""
    account = view.account(code, last)
    if tariff is not None:
        terms = view.reference.tariffs[tariff]
        account = Account(account.history, view.reference, last, always_on=terms, records={}, withheld=account.withheld)
    return [*fee_rows(Fold(account), first, last), *beyond(account, last)]


def quote(view: View, code: str, day: Day) -> list[FeeRow]:
    """The fees that would settle on or after `day` if it were the last day of the account's terms."""
    real, on = view.account(code, day), as_date(day)
    if real.timeline.opened > day:
        return []
    # Each charge stays with the settlement that it was for, though the quoted one may now be nearer.
    dated = {key: [record for record in records if record.date <= on] for key, records in real.records.items()}
    records = {key: own for key, own in dated.items() if own}
    account = Account(real.history.dated_through(on), view.reference, day, terms_end=day, records=records)
    return fee_rows(Fold(account), day, FOREVER)
