"""What people decide of a book's figures. Each decision has a reason, and a reversal undoes it."""

from datetime import date as CalendarDate
from decimal import Decimal
from typing import ClassVar, Literal

from pydantic import field_validator

from ledger.events.event import Event
from ledger.events.fee_kinds import Fee
from ledger.events.fields import LAST_YEAR, Amount, Date, Frozen, Name, Signed, Text, refuse
from ledger.events.of_account import in_hundredths
from ledger.phrases import coded, named, phrase
from ledger.rights import SHOWN

named("event:fee_waiver", "waiver of a fee")
named("event:period_close", "close of a period")


class Decision(Event):
    """Its date is that of the deciding, and no sign that an account was alive then."""

    may_follow_closing: ClassVar[bool] = True

    def bears_from(self) -> CalendarDate:
        return CalendarDate(LAST_YEAR, 12, 31)  # It moves no fee.


class _Reasoned(Decision):
    reason: Text

    @field_validator("reason")
    @classmethod
    def _says_why(cls, reason: str) -> str:
        if not reason.strip():
            refuse(coded("empty", "is empty"), phrase("say why, for whoever audits the book"))
        return reason


class FeeWaiver(_Reasoned):
    """The firm gives up so much of the fee for `period_end`; with no `amount`, all of it."""

    open_to = SHOWN

    type: Literal["fee_waiver"] = "fee_waiver"
    account: Name
    fee: Fee
    period_end: Date
    amount: Amount | None = None

    @field_validator("amount")
    @classmethod
    def _in_hundredths(cls, amount: Decimal | None) -> Decimal | None:
        return amount and in_hundredths(amount)

    def owner(self) -> str:
        return self.account

    def bears_from(self) -> CalendarDate:
        return self.period_end


class Review(_Reasoned):
    """A person accepts the finding or suspicion with that key. A book-wide one has no account."""

    open_to = SHOWN

    type: Literal["review"] = "review"
    account: Name | None = None
    key: Name

    def owner(self) -> str | None:
        return self.account


class MarketMove(_Reasoned):
    """That day's large move was the market's, for one strategy or for all."""

    type: Literal["market_move"] = "market_move"
    strategy: Name | None = None


class KeptBalance(Frozen):
    """Debits less credits, on one of the journal's accounts."""

    name: Name
    amount: Signed


class PeriodClose(Decision):
    """The book is closed through its date. `balances` are the journal's then; with none, it keeps none."""

    type: Literal["period_close"] = "period_close"
    reason: Text = ""
    balances: tuple[KeptBalance, ...] = ()

    @field_validator("balances")
    @classmethod
    def _each_once(cls, balances: tuple[KeptBalance, ...]) -> tuple[KeptBalance, ...]:
        if len({each.name for each in balances}) < len(balances):
            refuse(coded("given_twice", "name an account twice"), phrase("give each account one balance"))
        return tuple(sorted(balances, key=lambda each: each.name))
