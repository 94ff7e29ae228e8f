"""A tariff's terms: one model for each fee method. Rates are in percent, and an absent rate is 0."""

from decimal import Decimal
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from ledger.fields import Balance, Currency, Frozen, Percent, refuse
from ledger.money import ROUBLE, ZERO


class _Terms(Frozen):
    counts_working_days: ClassVar[bool] = False

    def charges(self, fee: str) -> bool:
        """Whether these terms have that fee at a rate above 0."""
        return bool(self.rate(fee))

    def rate(self, fee: str) -> Decimal:
        return getattr(self, f"{fee}_fee", ZERO)

    def measures_in(self, chosen: str) -> str:
        """The account's currency under these terms, given the one that the client chose."""
        return chosen


class HurdleTerms(_Terms):
    method: Literal["hurdle"] = "hurdle"
    entry_fee: Percent = ZERO
    management_fee: Percent = ZERO
    trade_fee: Percent = ZERO
    success_fee: Percent = ZERO
    hurdle: Balance = ZERO


class HighWaterMarkTerms(_Terms):
    counts_working_days: ClassVar[bool] = True

    method: Literal["high_water_mark"] = "high_water_mark"
    success_fee: Percent = ZERO
    advisory_fee: Percent = ZERO
    minimum_return: dict[Currency, Balance] = Field(
        default_factory=lambda: {"RUB": Decimal(4), "USD": Decimal("1.5"), "EUR": Decimal("0.5")}
    )
    grace_months: int = Field(default=1, ge=0, le=120)

    @field_validator("grace_months", mode="before")
    @classmethod
    def _is_a_count(cls, months: object) -> object:
        if isinstance(months, bool):
            refuse("is not a number", "give a whole number of months, such as 1")
        return months


class Tier(Frozen):
    up_to: Balance | None = None
    rate: Percent


class TieredTerms(_Terms):
    method: Literal["tiered"] = "tiered"
    management_fee: Percent = ZERO
    schedule: Literal["cumulative", "quarterly", "annual"] = "cumulative"
    tiers: tuple[Tier, ...] = Field(default=(), max_length=50)

    @model_validator(mode="after")
    def _bounds_rise(self) -> Self:
        bounds = [tier.up_to for tier in self.tiers[:-1] if tier.up_to is not None]
        if self.tiers and (self.tiers[-1].up_to is not None or len(bounds) < len(self.tiers) - 1):
            refuse("have a misplaced bound", "give `up_to` on every tier but the last", "tiers")
        if any(lower >= upper for lower, upper in pairwise(bounds)):
            refuse("have bounds that do not rise", "list the tiers by rising `up_to`", "tiers")
        return self

    def charges(self, fee: str) -> bool:
        return any(tier.rate for tier in self.tiers) if fee == "success" else super().charges(fee)

    def measures_in(self, chosen: str) -> str:
        return ROUBLE


Terms = Annotated[HurdleTerms | HighWaterMarkTerms | TieredTerms, Field(discriminator="method")]
