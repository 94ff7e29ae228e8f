"""Every event that a book can hold. docs/events.md says what each one means."""

from collections.abc import Hashable
from datetime import date as CalendarDate
from decimal import Decimal
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, ValidationInfo, field_validator, model_validator

from ledger.fields import Amount, Balance, Currency, Date, Flag, Frozen, Name, Text, TimeZone, refuse
from ledger.money import ROUBLE, ZERO, rounded
from ledger.terms import Terms

MAIN = "main"
Fee = Literal["entry", "management", "trade", "advisory", "success"]
FEES: tuple[Fee, ...] = get_args(Fee)  # In the order that they settle within a day.


class Event(Frozen):
    type: str
    id: Name
    date: Date
    note: Text = ""

    def subject(self) -> Hashable | None:
        """Of two events of one stream with the same subject, the one posted later restates the other."""
        return None


class TariffTerms(Event):
    type: Literal["tariff_terms"] = "tariff_terms"
    tariff: Name
    terms: Terms

    def subject(self) -> Hashable:
        return self.type, self.tariff, self.date


class Calendar(Event):
    type: Literal["calendar"] = "calendar"
    holidays: tuple[Date, ...] = ()
    workdays: tuple[Date, ...] = ()

    @field_validator("holidays", "workdays")
    @classmethod
    def _as_a_set(cls, days: tuple[CalendarDate, ...]) -> tuple[CalendarDate, ...]:
        return tuple(sorted(set(days)))

    @model_validator(mode="after")
    def _days_fit(self) -> Self:
        for field, days, weekend in (("holidays", self.holidays, False), ("workdays", self.workdays, True)):
            for day in days:
                if day.year != self.date.year:
                    refuse(
                        f"{day} is not in {self.date.year}",
                        "give each year a whole calendar: it replaces the one in force",
                        field,
                    )
                if (day.weekday() > 4) != weekend:
                    allowed = "Saturdays and Sundays" if weekend else "Mondays to Fridays"
                    refuse(f"{day} is a {day:%A}", f"list only {allowed} here", field)
        return self

    def subject(self) -> Hashable:
        return self.type, self.date.year


class FxRate(Event):
    type: Literal["fx_rate"] = "fx_rate"
    currency: Currency
    rate: Amount

    @model_validator(mode="after")
    def _is_foreign(self) -> Self:
        if self.currency == ROUBLE:
            refuse("the rouble has no rate", "give the foreign currency that the rate is for", "currency")
        return self

    def subject(self) -> Hashable:
        return self.type, self.currency, self.date


class BookSettings(Event):
    """Each field that is given holds for the whole book, until an event of a later date gives another."""

    type: Literal["book_settings"] = "book_settings"
    time_zone: TimeZone | None = None
    strict: Flag | None = None
    firm: Name | None = None
    details: Text | None = None

    @field_validator("details")
    @classmethod
    def _says_something(cls, details: str | None) -> str | None:
        if details == "":  # In a table that is an absent field, so the log would not post back.
            refuse("is empty", "give the text, or a dash for none")
        return details


class Reversal(Event):
    type: Literal["reversal"] = "reversal"
    reverses: Name
    reason: Text

    @model_validator(mode="after")
    def _has_a_reason(self) -> Self:
        if not self.reason.strip():
            refuse("is empty", "say why the event is void", "reason")
        return self


class AccountEvent(Event):
    account: Name


class AccountOpening(AccountEvent):
    type: Literal["account_opening"] = "account_opening"
    client: Name | None = None
    tariff: Name | None = None
    strategy: Name | None = None
    currency: Currency = ROUBLE


class Movement(AccountEvent):
    """Money or securities that enter or leave a portfolio."""

    amount: Amount
    currency: Currency = ROUBLE
    portfolio: Name = MAIN


class Deposit(Movement):
    type: Literal["deposit"] = "deposit"
    in_kind: Flag = False


class Withdrawal(Movement):
    type: Literal["withdrawal"] = "withdrawal"
    on_notice: Flag = False


class Transfer(Movement):
    type: Literal["transfer"] = "transfer"
    to: Name

    @model_validator(mode="after")
    def _moves(self) -> Self:
        if self.to == self.portfolio:
            refuse("is the portfolio that the transfer comes from", "name the portfolio that the money went to", "to")
        return self


class TaxPayment(Movement):
    type: Literal["tax_payment"] = "tax_payment"
    annual: Flag = False


class TaxRefund(Movement):
    type: Literal["tax_refund"] = "tax_refund"
    annual: Flag = False

    @model_validator(mode="after")
    def _is_not_annual(self) -> Self:
        if self.annual:
            refuse("applies to a tax_payment only", "leave it out of a refund", "annual")
        return self


class WithdrawalRequest(AccountEvent):
    type: Literal["withdrawal_request"] = "withdrawal_request"
    portfolio: Name = MAIN


class Trade(AccountEvent):
    type: Literal["trade"] = "trade"
    amount: Amount
    currency: Currency = ROUBLE
    repo: Flag = False


class Valuation(AccountEvent):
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
                "applies to `main` only, which is where fees come from",
                "leave it out, and give this value before any fees",
            )
        return after_fees

    def subject(self) -> Hashable:
        return self.portfolio, self.date


class TariffChange(AccountEvent):
    type: Literal["tariff_change"] = "tariff_change"
    tariff: Name | None = None
    settle: Flag = False
    notified_on: Date | None = None


class StrategySwitch(AccountEvent):
    type: Literal["strategy_switch"] = "strategy_switch"
    strategy: Name
    tariff: Name | None = None


class CurrencyChange(AccountEvent):
    type: Literal["currency_change"] = "currency_change"
    currency: Currency


class Linking(AccountEvent):
    portfolio: Name

    @model_validator(mode="after")
    def _is_not_main(self) -> Self:
        if self.portfolio == MAIN:
            refuse("`main` is always billed", "name the other portfolio", "portfolio")
        return self


class PortfolioLink(Linking):
    type: Literal["portfolio_link"] = "portfolio_link"


class PortfolioUnlink(Linking):
    type: Literal["portfolio_unlink"] = "portfolio_unlink"


class InterimSettlement(AccountEvent):
    type: Literal["interim_settlement"] = "interim_settlement"


class TerminationNotice(AccountEvent):
    type: Literal["termination_notice"] = "termination_notice"


class AccountClosing(AccountEvent):
    type: Literal["account_closing"] = "account_closing"


class FeeRecord(AccountEvent):
    """What was really charged or given back, in roubles."""

    fee: Fee
    amount: Balance
    period_end: Date | None = None

    @field_validator("amount", "interest", check_fields=False)
    @classmethod
    def _in_kopecks(cls, amount: Decimal) -> Decimal:
        if amount != rounded(amount):
            refuse("holds a fraction of a kopeck", "give the sum that really moved")
        return amount


class FeeCharge(FeeRecord):
    type: Literal["fee_charge"] = "fee_charge"
    correction: Flag = False


class FeeRefund(FeeRecord):
    type: Literal["fee_refund"] = "fee_refund"
    amount: Amount
    interest: Balance = ZERO


_Union = (
    TariffTerms | Calendar | FxRate | Reversal | AccountOpening | Deposit | WithdrawalRequest | Withdrawal
    | Transfer | TaxPayment | TaxRefund | Trade | Valuation | TariffChange | StrategySwitch | CurrencyChange
    | PortfolioLink | PortfolioUnlink | InterimSettlement | TerminationNotice | AccountClosing | FeeCharge
    | FeeRefund | BookSettings
)  # fmt: skip
AnyEvent = Annotated[_Union, Field(discriminator="type")]
EVENT_TYPES: dict[str, type[Event]] = {model.model_fields["type"].default: model for model in get_args(_Union)}
