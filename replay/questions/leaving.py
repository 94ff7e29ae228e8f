"""What it would cost a client to leave on a day, and what they would be paid."""

import datetime as dt
from dataclasses import dataclass, fields
from decimal import Decimal

from ledger.account.fold import Fold, Outcome, Status
from ledger.days import Day, as_date
from ledger.errors import MissingData, refusal
from ledger.money import ZERO, exactly, rounded
from ledger.phrases import coded, joined, phrase
from replay.questions.fees import FeeRow, fee_row, quoted
from replay.questions.summary import summary
from replay.view import View


@dataclass(frozen=True, slots=True)
class QuotedFee(FeeRow):
    """A row of `quote`. An `invoiced` fee is paid from elsewhere, and does not come off the payout."""

    invoiced: bool = False
    summary: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Leaving:
    """`total` is what the `fees` come to, with their `vat`, less what is `waived`: all in the book's `due_currency`.

    `payout` is `value` less `deducted`, before any tax. These three are in the account's `currency`: the value before
    that day's fees, and the part of the total that is not invoiced. What cannot be worked out is None.
    """

    account: str
    on: dt.date
    position: int
    status: Status
    reason: str | None
    fees: tuple[QuotedFee, ...]
    due_currency: str
    total: Decimal | None
    vat: Decimal | None
    waived: Decimal | None
    currency: str
    value: Decimal | None
    deducted: Decimal | None
    payout: Decimal | None


@exactly
def leaving(view: View, code: str, day: Day) -> Leaving:
    real, on, books = view.account(code, day), as_date(day), view.reference.currency
    timeline = real.schedule.timeline
    if not max(timeline.opened, timeline.answers_from) <= day < timeline.closed:
        cause = coded("not_open", "is not open on {day}", day=on)
        remedy = phrase("give a day between its opening or takeover and its closing")
        raise refusal(phrase("account {code}", code=code), cause, remedy)
    ended = real.ending_on(on)
    fold, outcomes, state = ended.fold, quoted(ended.fold, day), ended.state_on(on)
    fees = tuple(_in_words(fold, each) for each in outcomes)
    doubts = [fee.reason for fee in fees if fee.status != "final"] + [state.reason]
    total = vat = waived = deducted = None
    if all(fee.due is not None for fee in fees):
        due, vat, waived = (
            rounded(sum((getattr(fee, name) or ZERO for fee in fees), ZERO)) for name in ("due", "vat", "waived")
        )
        total, taken = due - waived, [fee for fee in fees if not fee.invoiced]
        owed = [((fee.due or ZERO) - (fee.waived or ZERO), fee.date.toordinal()) for fee in taken]
        try:
            deducted = rounded(sum((fold.values.convert(sum_, books, state.currency, at) for sum_, at in owed), ZERO))
        except MissingData as missing:
            doubts.append(missing.reason)
    payout = None if state.value is None or deducted is None else state.value - deducted
    reason = joined(filter(None, doubts))
    status: Status = "blocked" if payout is None else "provisional" if reason else "final"
    head = code, on, view.position, status, reason, fees
    return Leaving(*head, books, total, vat, waived, state.currency, state.value, deducted, payout)


def _in_words(fold: Fold, outcome: Outcome) -> QuotedFee:
    row = fee_row(fold, outcome)
    figures = {each.name: getattr(row, each.name) for each in fields(row)}
    return QuotedFee(**figures, invoiced=outcome.settlement.invoiced, summary=summary(fold, outcome))
