"""A calculation that keeps the figure of each step, for a sentence to quote."""

from collections.abc import Sequence
from decimal import Decimal

from ledger.days import Day
from ledger.events import Event
from ledger.formula.calculator import Calculator, Label
from ledger.money import rounded


class Figures(Calculator):
    """Run a formula on it; then `figures[label]` is that step's last value, rounded to a hundredth."""

    def __init__(self) -> None:
        self._values: dict[Label, Decimal] = {}

    def __getitem__(self, label: Label) -> Decimal:
        return rounded(self._values[label])

    def __contains__(self, label: Label) -> bool:
        return label in self._values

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
        self._values[label] = value
        return value
