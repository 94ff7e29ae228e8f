"""The terms of `tiered`. Rates are in percent, and an absent rate is 0."""

from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from ledger.events.fields import Balance, Frozen, Percent
from ledger.events.terms import Terms
from ledger.fees.steps import require_rising_bounds
from ledger.money import ZERO
from ledger.phrases import phrase


class Tier(Frozen):
    model_config = ConfigDict(title=phrase("Tier {number}"))

    up_to: Balance | None = Field(default=None, title=phrase("up to a return of"))
    rate: Percent


class TieredTerms(Terms):
    method: Literal["tiered"] = "tiered"
    management_fee: Percent = Field(default=ZERO, title=phrase("management fee rate"))
    schedule: Literal["cumulative", "quarterly", "annual"] = "cumulative"
    tiers: tuple[Tier, ...] = Field(default=(), max_length=50)

    @model_validator(mode="after")
    def _bounds_rise(self) -> Self:
        require_rising_bounds(self.tiers, "tiers")
        return self

    def charges(self, fee: str) -> bool:
        return any(tier.rate for tier in self.tiers) if fee == "success" else super().charges(fee)

    def measures_in(self, chosen: str, books: str) -> str:
        return books
