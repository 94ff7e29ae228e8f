"""The terms of `high_water_mark`. Rates are in percent, and an absent rate is 0."""

from decimal import Decimal
from typing import ClassVar, Literal

from pydantic import Field, field_validator

from ledger.events.fields import Balance, Currency, Percent, refuse
from ledger.events.terms import Terms
from ledger.money import ZERO
from ledger.phrases import coded, phrase


class HighWaterMarkTerms(Terms):
    counts_working_days: ClassVar[bool] = True

    method: Literal["high_water_mark"] = "high_water_mark"
    success_fee: Percent = Field(default=ZERO, title=phrase("success fee rate"))
    advisory_fee: Percent = Field(default=ZERO, title=phrase("advisory fee rate"))
    minimum_return: dict[Currency, Balance] = Field(
        default_factory=lambda: {"RUB": Decimal(4), "USD": Decimal("1.5"), "EUR": Decimal("0.5")}
    )
    grace_months: int = Field(default=1, ge=0, le=120, title=phrase("months of grace"))

    @field_validator("grace_months", mode="before")
    @classmethod
    def _is_a_count(cls, months: object) -> object:
        if isinstance(months, bool):
            refuse(coded("not_a_number", "is not a number"), phrase("give a whole number of months, such as 1"))
        return months
