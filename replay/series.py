"""An account day by day, for charts. Nothing is calculated here: each figure is a step of the fee code."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from ledger.days import Day, as_date
from ledger.fold import Fold
from ledger.methods import hurdle, mark, tiered
from ledger.methods.protocol import LONGEST_PERIOD, Basis, Engagement, Settlement
from ledger.methods.stretches import Stretch
from ledger.money import ZERO, exactly, rounded
from ledger.phrases import Gap
from ledger.working import Label, Working
from replay.view import View

_PROFITS = (hurdle.RESULT, mark.PNL, tiered.GAIN)
_FEES = (hurdle.SUCCESS_FEE, mark.SUCCESS_FEE, tiered.SUCCESS_FEE)


@dataclass(frozen=True, slots=True)
class ValuePoint:
    """`value` is as `state` gives it, and None where that is blocked or the account has closed.

    `inflow` and `outflow` count tax too. `fees` are in roubles: those on record for the date, or else those due.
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

    They are the mark, the hurdle's base income, or the top of each tier but the last.
    """

    date: dt.date
    method: str
    currency: str
    period_start: dt.date
    profit: Decimal
    bounds: tuple[Decimal, ...]
    settles: bool


@dataclass(frozen=True, slots=True)
class Series:
    values: list[ValuePoint]
    profits: list[ProfitPoint]


@exactly
def series(view: View, code: str, first: Day, last: Day, points: int | None = None) -> Series:
    """Every day of the range; or about so many `points`, and each day with a flow or a fee."""
    fold = Fold(view.account(code, last + LONGEST_PERIOD))
    # The last success fee under a mark settles after the closing day.
    first, last = max(first, fold.timeline.opened), min(last, max([fold.timeline.closed, *fold.days]))
    if first > last:
        return Series([], [])
    eventful = {move.day for move in fold.account.holdings.moves(first, last)} | set(fold.days)
    stride = 1 if points is None else (last - first) // points + 1
    chosen = {*range(first, last, stride), last, *eventful, *(day - 1 for day in eventful)}
    days = sorted(day for day in chosen if first <= day <= last)
    currency = fold.timeline.on(last).currency
    return Series([_value(fold, day, currency) for day in days], list(_profits(fold, days)))


def _value(fold: Fold, day: Day, currency: str) -> ValuePoint:
    value = inflow = outflow = fees = None
    with suppress(Gap):
        value = rounded(fold.values.value(day, currency)) if day <= fold.timeline.closed else None
    with suppress(Gap):
        moved = [fold.values.moved(move, currency) for move in fold.account.holdings.moves(day, day)]
        inflow = rounded(sum((amount for amount in moved if amount > 0), ZERO))
        outflow = rounded(-sum((amount for amount in moved if amount < 0), ZERO))
    with suppress(Gap):
        fees = rounded(sum((fee.amount for fee in fold.taken(day, day)), ZERO))
    return ValuePoint(as_date(day), currency, value, inflow, outflow, fees)


def _profits(fold: Fold, days: list[Day]) -> Iterator[ProfitPoint]:
    for engagement in fold.account.engagements:
        method, previous = fold.timeline.on(engagement.first).method or "", 0
        for settlement in sorted((s for s in engagement.settlements if s.fee == "success"), key=lambda s: s.day):
            for day in days:
                running = max(previous + 1, settlement.first) <= day <= min(settlement.day, engagement.last)
                if running or day == settlement.day:
                    with suppress(Gap):
                        profit, *bounds = map(rounded, _measured(fold, engagement, settlement, day))
                        head = as_date(day), method, settlement.currency, as_date(settlement.first)
                        yield ProfitPoint(*head, profit, tuple(bounds), day == settlement.day)
            previous = settlement.day


def _measured(fold: Fold, engagement: Engagement, settlement: Settlement, day: Day) -> list[Decimal]:
    """The profit and then its bounds, on a day up to the settlement's."""
    fold.require_certain(settlement.first, day)
    if day == settlement.day:
        return _steps(settlement.measure(fold))
    if isinstance(engagement, Stretch):
        return _steps(engagement.success_basis(settlement.first, day, fold))
    standing = engagement.standing(fold, day)
    return [figure for figure in (standing.pnl, standing.hwm) if figure is not None]


def _steps(basis: Basis) -> list[Decimal]:
    noting = _Noting()
    # Before the year's end the first rate applies to everything, and the formula skips the bounds.
    (replace(basis, applies="all") if isinstance(basis, tiered.TieredSuccess) else basis).amount(noting)
    # Where the terms changed within the period the fee is worked out twice, and the lower one counts.
    return [noting.profit, *min(noting.fees, key=lambda fee: fee[0])[1]]


class _Noting(Working):
    """Keeps the profit, and each success fee with the bounds that went into it."""

    def __init__(self) -> None:
        self.profit = ZERO
        self.fees: list[tuple[Decimal, list[Decimal]]] = []
        self._bounds: list[Decimal] = []

    def step(self, label: Label, value: Decimal, day: Day | None = None, **naming: Any) -> Decimal:
        if label in _PROFITS:
            self.profit = value
        elif label in (hurdle.BASE_INCOME, mark.MARK) or label.symbol.startswith("A(R_"):
            self._bounds.append(value)
        elif label in _FEES:
            self.fees.append((value, self._bounds))
            self._bounds = []
        return value
