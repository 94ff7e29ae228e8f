"""The terms of `tiered`. Rates are in percent, and an absent rate is 0."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from ledger.events.fields import Balance, Frozen, Percent, refuse
from ledger.events.terms import Terms
from ledger.money import ZERO
from ledger.phrases import coded, phrase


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
        bounds = [tier.up_to for tier in self.tiers[:-1] if tier.up_to is not None]
        if self.tiers and (self.tiers[-1].up_to is not None or len(bounds) < len(self.tiers) - 1):
            refuse(
                coded("misplaced_bound", "have a misplaced bound"),
                phrase("give `up_to` on every tier but the last"),
                "tiers",
            )
        if any(lower >= upper for lower, upper in pairwise(bounds)):
            refuse(
                coded("bounds_do_not_rise", "have bounds that do not rise"),
                phrase("list the tiers by rising `up_to`"),
                "tiers",
            )
        return self

    def charges(self, fee: str) -> bool:
        return any(tier.rate for tier in self.tiers) if fee == "success" else super().charges(fee)

    def measures_in(self, chosen: str, books: str) -> str:
        return books
