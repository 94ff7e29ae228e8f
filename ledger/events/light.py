"""A valuation as the fee code reads it.

Valuations are over nine tenths of a book, and building a pydantic model for each would be a third
of a replay's time. This has the same fields, and is made about five times as fast.
"""

import datetime as dt
from collections.abc import Hashable
from decimal import Decimal

import msgspec

from ledger.events import MAIN, Valuation
from ledger.money import ROUBLE, ZERO


class LightValuation(
    msgspec.Struct, frozen=True, gc=False, forbid_unknown_fields=True, tag_field="type", tag="valuation"
):
    id: str
    date: dt.date
    account: str
    amount: Decimal
    debt: Decimal = ZERO
    reserved: Decimal = ZERO
    currency: str = ROUBLE
    portfolio: str = MAIN
    after_fees: bool = False
    note: str = ""

    @classmethod
    def of(cls, valuation: Valuation) -> "LightValuation":
        return cls(*[getattr(valuation, name) for name in cls.__struct_fields__])

    def event(self) -> Valuation:
        return Valuation.model_construct(**msgspec.structs.asdict(self))

    def subject(self) -> Hashable:
        return self.portfolio, self.date

    def bears_from(self) -> dt.date:
        return self.date
