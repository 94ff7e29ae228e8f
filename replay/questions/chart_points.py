"""An account day by day, for charts. Nothing is calculated here: each figure is a step of the fee code."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from ledger.account.fold import Fold
from ledger.account.phase import LONGEST_PERIOD, Formula, Phase, Settlement
from ledger.days import Day, as_date
from ledger.errors import MissingData
from ledger.formula.calculator import Calculator, Label
from ledger.money import ZERO, exactly, rounded
from replay.view import View


@dataclass(frozen=True, slots=True)
class ValuePoint:
    """`value` is as `state` gives it, and None where that is blocked or the account has closed.

    `inflow` and `outflow` count tax too. `fees` are in the book's currency: those on record for the date, or else
    those due, invoiced ones too.
    """

    date: dt.date
    currency: str
    value: Decimal | None
    inflow: Decimal | None
    outflow: Decimal | None
    fees: Decimal | None


@dataclass(frozen=True, slots=True)
class ProfitPoint:
    """The profit that the success fee is measured on, and the `bounds` that it is held against.

    They are the mark, the hurdle's base income, the top of each tier but the last, or the losses and the hurdle.
    """

    date: dt.date
    method: str
    currency: str
    period_start: dt.date
    profit: Decimal
    bounds: tuple[Decimal, ...]
    settles: bool


@dataclass(frozen=True, slots=True)
class ChartPoints:
    values: list[ValuePoint]
    profits: list[ProfitPoint]


@exactly
def chart_points(view: View, code: str, first: Day, last: Day, points: int | None = None) -> ChartPoints:
    """Every day of the range; or about so many `points`, and each day with a flow or a fee."""
    fold = view.account(code, last + LONGEST_PERIOD).fold
    settled = {day for _, day in fold.keys}
    first = max(first, fold.timeline.opened, fold.timeline.answers_from)
    # The last success fee under a mark settles after the closing day.
    last = min(last, max([fold.timeline.closed, *settled]))
    if first > last:
        return ChartPoints([], [])
    eventful = {move.day for move in fold.schedule.holdings.moves(first, last)} | settled
    stride = 1 if points is None else (last - first) // points + 1
    chosen = {*range(first, last, stride), last, *eventful, *(day - 1 for day in eventful)}
    days = sorted(day for day in chosen if first <= day <= last)
    currency = fold.timeline.on(last).currency
    return ChartPoints([_value(fold, day, currency) for day in days], list(_profits(fold, days)))


def _value(fold: Fold, day: Day, currency: str) -> ValuePoint:
    value = inflow = outflow = fees = None
    with suppress(MissingData):
        value = rounded(fold.values.value(day, currency)) if day <= fold.timeline.closed else None
    with suppress(MissingData):
        moved = [fold.values.moved(move, currency) for move in fold.schedule.holdings.moves(day, day)]
        inflow = rounded(sum((amount for amount in moved if amount > 0), ZERO))
        outflow = rounded(-sum((amount for amount in moved if amount < 0), ZERO))
    with suppress(MissingData):
        taken = [*fold.taken(day, day), *fold.taken(day, day, invoiced=True)]
        fees = rounded(sum((fee.amount for fee in taken), ZERO))
    return ValuePoint(as_date(day), currency, value, inflow, outflow, fees)


def _profits(fold: Fold, days: list[Day]) -> Iterator[ProfitPoint]:
    for phase in fold.schedule.phases:
        method, previous = fold.timeline.on(phase.first).method or "", 0
        for settlement in sorted((s for s in phase.settlements if s.fee == "success"), key=lambda s: s.day):
            for day in days:
                running = max(previous + 1, settlement.first) <= day <= min(settlement.day, phase.last)
                if running or day == settlement.day:
                    with suppress(MissingData):
                        if figures := tuple(map(rounded, _measured(fold, phase, settlement, day))):
                            head = as_date(day), method, settlement.currency, as_date(settlement.first)
                            yield ProfitPoint(*head, figures[0], figures[1:], day == settlement.day)
            previous = settlement.day


def _measured(fold: Fold, phase: Phase, settlement: Settlement, day: Day) -> list[Decimal]:
    """The profit and then its bounds, on a day up to the settlement's. A fee at a rate of 0 may have none."""
    fold.require_certain(settlement.first, day)
    if day == settlement.day:
        return _steps(settlement.measure(fold))
    if formula := phase.formula_on(fold, settlement, day):
        return _steps(formula)
    state = phase.state(fold, day)
    return [state.pnl or ZERO, *([] if state.hwm is None else [state.hwm])]


def _steps(formula: Formula) -> list[Decimal]:
    noting = _Noting()
    formula.with_bounds().amount(noting)
    if noting.profit is None:
        return []
    # Where the terms changed within the period the fee is worked out twice, and the lower one counts.
    return [noting.profit, *min(noting.fees, key=lambda fee: fee[0], default=(ZERO, []))[1]]


class _Noting(Calculator):
    """Keeps the profit, and each success fee with the bounds that went into it."""

    def __init__(self) -> None:
        self.profit: Decimal | None = None
        self.fees: list[tuple[Decimal, list[Decimal]]] = []
        self._bounds: list[Decimal] = []

    def step(self, label: Label, value: Decimal, day: Day | None = None, **caption: Any) -> Decimal:
        if label.role == "profit":
            self.profit = value
        elif label.role == "bound":
            self._bounds.append(value)
        elif label.role == "fee":
            self.fees.append((value, self._bounds))
            self._bounds = []
        return value
