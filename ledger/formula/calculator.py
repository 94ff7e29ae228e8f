"""The means with which a formula is written down.

Each formula is written once, against `Calculator`. This one only calculates; its subclass in
`ledger.formula.tracing` also keeps the tree of the calculation, from which explanations and workpapers are drawn.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from ledger.days import Day
from ledger.events import Event
from ledger.money import HUNDRED, ZERO, denoised, rounded
from ledger.phrases import Phrase


@dataclass(frozen=True, slots=True)
class Label:
    """What a step is called: the contract's symbol, and its name in words."""

    symbol: str
    name: Phrase
    unit: str = "money"  # Or "days", "money-days", "percent", or "share": a bare factor.
    daily: bool = False  # The step adds up one row for each day.
    #: What the step is on a chart of the success fee: the profit, a bound that it is held against, or the fee.
    role: Literal["profit", "bound", "fee"] | None = None
    #: The step adds up flows since the opening, so an explanation gives those before its period as one sum.
    cumulative: bool = False


class Calculator:
    traced = False
    #: The figures may be edited afterwards, as in a workpaper, so no step is skipped for one that is 0.
    editable = False

    def given(self, value: Decimal, event: Event, field: str) -> Decimal:
        """A figure that comes straight from a field of an event, such as `amount` or `terms.hurdle`."""
        return value

    def step(
        self,
        label: Label,
        value: Decimal,
        day: Day | None = None,
        *,
        currency: str | None = None,
        notes: Sequence[str] = (),
        events: Sequence[Event] = (),
        see: tuple[str, Day] | None = None,
        beside: Sequence[Decimal] = (),
    ) -> Decimal:
        """Give a figure a name.

        `notes` are Readings and remarks; `events` bear on it without supplying a figure; `see` is the
        settlement whose own explanation derives it; `beside` are steps shown for information.
        """
        return value

    def marking(self, mark: str, name: Phrase) -> "Calculator":
        """For working the same steps out again: their symbols end in `.mark`, and `name` holds each `{step}`."""
        return self

    def total(self, values: Sequence[Decimal]) -> Decimal:
        return sum(values, ZERO)

    def greatest(self, first: Decimal, second: Decimal) -> Decimal:
        return first if first >= second else second

    def least(self, first: Decimal, second: Decimal) -> Decimal:
        return first if first <= second else second

    def percent(self, rate: Decimal) -> Decimal:
        return rate / HUNDRED

    def rounded(self, value: Decimal) -> Decimal:
        return rounded(value)

    def if_positive(self, test: Decimal, then: Decimal, otherwise: Decimal) -> Decimal:
        return then if denoised(test) > 0 else otherwise


PLAIN = Calculator()
