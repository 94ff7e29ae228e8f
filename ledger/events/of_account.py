"""The events of one account."""

from collections.abc import Hashable
from datetime import date as CalendarDate
from datetime import timedelta
from decimal import Decimal
from typing import Any, ClassVar, Literal, Self

from pydantic import ValidationInfo, field_validator, model_validator

from ledger.events.event import Event
from ledger.events.fee_kinds import Fee
from ledger.events.fields import FIRST_YEAR, Amount, Balance, Currency, Date, Flag, Name, Signed, refuse
from ledger.money import ROUBLE, ZERO, rounded
from ledger.phrases import coded, named, phrase
from ledger.rights import FED_AND_SHOWN, SHOWN

MAIN = "main"
_A_DAY = timedelta(1)

named("field:to", "to portfolio")
named("field:annual", "year-end tax")
named("field:settle", "with a settlement")
named("field:hwm", "high-water mark")
named("field:inv", "invested sum")
named("field:pnl", "profit so far")


class AccountEvent(Event):
    account: Name

    def owner(self) -> str:
        return self.account


class Setting(AccountEvent):
    """It decides when the account lives, or what it is on."""

    reshapes: ClassVar[bool] = True


class AccountOpening(Setting):
    open_to = FED_AND_SHOWN

    type: Literal["account_opening"] = "account_opening"
    client: Name | None = None
    tariff: Name | None = None
    strategy: Name | None = None
    currency: Currency = ROUBLE


class Movement(AccountEvent):
    """Money or securities that enter (`sign` 1) or leave (-1) a portfolio. One that `is_tax` is no flow."""

    required_of_each: ClassVar[tuple[str, ...]] = ("sign", "is_tax")
    sign: ClassVar[Literal[1, -1]]
    is_tax: ClassVar[bool]

    amount: Amount
    currency: Currency = ROUBLE
    portfolio: Name = MAIN


class Deposit(Movement):
    sign = 1
    is_tax = False
    open_to = FED_AND_SHOWN

    type: Literal["deposit"] = "deposit"
    in_kind: Flag = False


class Withdrawal(Movement):
    sign = -1
    is_tax = False
    open_to = FED_AND_SHOWN

    type: Literal["withdrawal"] = "withdrawal"
    on_notice: Flag = False

    def bears_from(self) -> CalendarDate:
        return self.date - _A_DAY * self.on_notice


class Transfer(Movement):
    sign = -1
    is_tax = False
    open_to = FED_AND_SHOWN

    type: Literal["transfer"] = "transfer"
    to: Name

    @model_validator(mode="after")
    def _moves(self) -> Self:
        if self.to == self.portfolio:
            refuse(
                coded("same_portfolio", "is the portfolio that the transfer comes from"),
                phrase("name the portfolio that the money went to"),
                "to",
            )
        return self


class TaxPayment(Movement):
    sign = -1
    is_tax = True
    may_follow_closing = True
    open_to = FED_AND_SHOWN

    type: Literal["tax_payment"] = "tax_payment"
    annual: Flag = False


class TaxRefund(Movement):
    sign = 1
    is_tax = True
    may_follow_closing = True
    open_to = FED_AND_SHOWN

    type: Literal["tax_refund"] = "tax_refund"
    annual: Flag = False

    @model_validator(mode="after")
    def _is_not_annual(self) -> Self:
        if self.annual:
            refuse(
                coded("not_applicable", "applies to a tax_payment only"), phrase("leave it out of a refund"), "annual"
            )
        return self


class WithdrawalRequest(AccountEvent):
    open_to = FED_AND_SHOWN

    type: Literal["withdrawal_request"] = "withdrawal_request"
    portfolio: Name = MAIN


class Trade(AccountEvent):
    open_to = FED_AND_SHOWN

    type: Literal["trade"] = "trade"
    amount: Amount
    currency: Currency = ROUBLE
    repo: Flag = False


class Valuation(AccountEvent):
    open_to = FED_AND_SHOWN

    type: Literal["valuation"] = "valuation"
    amount: Balance
    debt: Balance = ZERO
    reserved: Balance = ZERO
    currency: Currency = ROUBLE
    portfolio: Name = MAIN
    after_fees: Flag = False

    @field_validator("after_fees")
    @classmethod
    def _on_main_only(cls, after_fees: bool, info: ValidationInfo) -> bool:
        if after_fees and info.data.get("portfolio", MAIN) != MAIN:
            refuse(
                coded("not_applicable", "applies to `main` only, which is where fees come from"),
                phrase("leave it out, and give this value before any fees"),
            )
        return after_fees

    def subject(self) -> Hashable:
        return self.portfolio, self.date


class TariffChange(Setting):
    open_to = SHOWN

    type: Literal["tariff_change"] = "tariff_change"
    tariff: Name | None = None
    settle: Flag = False
    notified_on: Date | None = None

    def bears_from(self) -> CalendarDate:
        return self.date - _A_DAY * self.settle


class StrategySwitch(Setting):
    open_to = SHOWN

    type: Literal["strategy_switch"] = "strategy_switch"
    strategy: Name
    tariff: Name | None = None

    def bears_from(self) -> CalendarDate:
        return self.date - _A_DAY


class CurrencyChange(Setting):
    open_to = SHOWN

    type: Literal["currency_change"] = "currency_change"
    currency: Currency


class Linking(Setting):
    portfolio: Name

    @model_validator(mode="after")
    def _is_not_main(self) -> Self:
        if self.portfolio == MAIN:
            refuse(coded("main_portfolio", "`main` is always billed"), phrase("name the other portfolio"), "portfolio")
        return self


class PortfolioLink(Linking):
    open_to = SHOWN

    type: Literal["portfolio_link"] = "portfolio_link"


class PortfolioUnlink(Linking):
    open_to = SHOWN

    type: Literal["portfolio_unlink"] = "portfolio_unlink"


class Takeover(Setting):
    """The account's earlier history is elsewhere, and the book answers for it from the next day."""

    open_to = SHOWN

    type: Literal["takeover"] = "takeover"
    hwm: Signed | None = None
    inv: Signed | None = None
    pnl: Signed | None = None

    def bears_from(self) -> CalendarDate:
        return CalendarDate(FIRST_YEAR, 1, 1)  # It ends every earlier fee.


class InterimSettlement(AccountEvent):
    open_to = SHOWN

    type: Literal["interim_settlement"] = "interim_settlement"


class TerminationNotice(AccountEvent):
    open_to = FED_AND_SHOWN

    type: Literal["termination_notice"] = "termination_notice"


class AccountClosing(Setting):
    open_to = FED_AND_SHOWN

    type: Literal["account_closing"] = "account_closing"

    def bears_from(self) -> CalendarDate:
        return self.date - _A_DAY


def in_hundredths(amount: Decimal) -> Decimal:
    if amount != rounded(amount):
        refuse(
            coded("finer_than_hundredths", "has more than two decimal places"), phrase("give the sum that really moved")
        )
    return amount


class FeeRecord(AccountEvent):
    """What was really charged or given back, in the book's currency."""

    required_of_each: ClassVar[tuple[str, ...]] = ("sign",)
    sign: ClassVar[Literal[1, -1]]
    may_follow_closing: ClassVar[bool] = True

    fee: Fee
    amount: Balance
    period_end: Date | None = None

    @field_validator("amount", "interest", check_fields=False)
    @classmethod
    def _in_hundredths(cls, amount: Decimal) -> Decimal:
        return in_hundredths(amount)

    def bears_from(self) -> CalendarDate | None:
        return self.period_end and self.period_end + _A_DAY


class FeeCharge(FeeRecord):
    sign = -1
    open_to = FED_AND_SHOWN

    type: Literal["fee_charge"] = "fee_charge"
    correction: Flag = False

    @staticmethod
    def upcast_v1_v2(state: dict[str, Any]) -> None:
        state["correction"] = False


class FeeRefund(FeeRecord):
    sign = 1
    open_to = FED_AND_SHOWN

    type: Literal["fee_refund"] = "fee_refund"
    amount: Amount
    interest: Balance = ZERO

    @staticmethod
    def upcast_v1_v2(state: dict[str, Any]) -> None:
        state["interest"] = "0"
