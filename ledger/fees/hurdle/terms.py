"""The terms of `hurdle`. Rates are in percent, and an absent rate is 0."""

from typing import Literal

from pydantic import Field

from ledger.events.fields import Balance, Percent
from ledger.events.terms import Terms
from ledger.money import ZERO
from ledger.phrases import phrase


class HurdleTerms(Terms):
    method: Literal["hurdle"] = "hurdle"
    entry_fee: Percent = Field(default=ZERO, title=phrase("entry fee rate"))
    management_fee: Percent = Field(default=ZERO, title=phrase("management fee rate"))
    trade_fee: Percent = Field(default=ZERO, title=phrase("trade fee rate"))
    success_fee: Percent = Field(default=ZERO, title=phrase("success fee rate"))
    hurdle: Balance = Field(default=ZERO, title=phrase("hurdle rate"))
