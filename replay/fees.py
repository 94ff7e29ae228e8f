"""The fees of an account: as they settled, as they would on another tariff, and as they would if it ended."""

from dataclasses import replace

from ledger.account import Account
from ledger.charges import net
from ledger.days import FOREVER, Day, as_date
from ledger.events import AccountOpening, FeeRecord, Valuation
from ledger.fold import Fold, Outcome
from ledger.history import History
from ledger.money import ROUBLE, exactly, rounded
from ledger.phrases import Gap, joined, phrase
from replay.rows import FeeRow
from replay.view import View


def fee_row(account: Account, outcome: Outcome) -> FeeRow:
    fee, day, first = outcome.settlement[:3]
    records = account.records.get((fee, day))
    charged = rounded(net(records)) if records else None
    return FeeRow(account.code, fee, as_date(day), as_date(first), outcome.due, charged, outcome.status, outcome.reason)


@exactly
def fee_rows(fold: Fold, first: Day, last: Day) -> list[FeeRow]:
    return [fee_row(fold.account, outcome) for outcome in fold.outcomes(first, last)]


def fees(view: View, code: str, first: Day, last: Day) -> list[FeeRow]:
    return fee_rows(Fold(view.account(code, last)), first, last)


@exactly
def fees_if_on(view: View, code: str, tariff: str, first: Day, last: Day) -> list[FeeRow]:
    """As if the account had always been on this tariff, and nothing had been charged."""
    history = view.history(code)
    entries = [entry for entry in history.entries if not isinstance(entry.event, FeeRecord)]
    if any(valuation.after_fees for valuation in history.of(Valuation)):
        # A valuation sent after fees gets the real charges back before they are set aside.
        fold = Fold(Account(history, view.reference, last))
        restored = {each.id: _before_fees(fold, each) for each in history.of(Valuation) if each.after_fees}
        entries = [entry._replace(event=restored.get(entry.event.id, entry.event)) for entry in entries]
    account = Account(History(entries), view.reference, last, always_on=view.reference.tariffs[tariff])
    return fee_rows(Fold(account), first, last)


def _before_fees(fold: Fold, valuation: Valuation) -> Valuation:
    day = valuation.date.toordinal()
    try:
        taken = [fold.values.convert(fee, ROUBLE, valuation.currency, day) for fee in fold.on_record(day)]
    except Gap:
        return valuation
    return valuation.model_copy(update={"amount": sum(taken, valuation.amount), "after_fees": not taken})


def quote(view: View, code: str, day: Day) -> list[FeeRow]:
    """The fees that would settle on or after `day` if it were the last day of the account's terms."""
    history, on = view.history(code), as_date(day)
    if history.of(AccountOpening)[0].date > on:
        return []
    known = history.dated_through(on)
    account = Account(known, view.reference, day, terms_end=day)
    rows = fee_rows(Fold(account), day, FOREVER)
    real = Account(known, view.reference, day).records
    # By the contract's rule a charge of this very day is for the quoted fee, though it may have paid an earlier one.
    if moved := [
        r.id for key in account.settlements for r in account.records.get(key, ()) if r not in real.get(key, ())
    ]:
        note = phrase("{ids} names no period_end, and is counted as paying this quote", ids=", ".join(moved))
        return [replace(row, reason=joined(filter(None, (note, row.reason)))) for row in rows]
    return rows
