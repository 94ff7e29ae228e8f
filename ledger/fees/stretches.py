"""What the methods that bill in stretches share: stretches, the management fee, and a period's weighted flows."""

from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from ledger.account.holdings import Move
from ledger.account.phase import (
    BilledBefore,
    Course,
    Folding,
    Formula,
    PeriodState,
    Phase,
    Planning,
    Settlement,
    periods,
)
from ledger.account.timeline import Span, UncertainDays
from ledger.account.values import Measure
from ledger.days import Day, as_date, length_of
from ledger.events import Event, Fee, TariffTerms
from ledger.fees.accrual import Accrual, RateDays
from ledger.formula import readings
from ledger.formula.calculator import Calculator, Label
from ledger.phrases import name_of, phrase

SUCCESS: tuple[Fee, ...] = ("success",)
DAYS_IN_YEAR = Label("D", phrase("Days in the year"), "days")
PERIOD_DAYS = Label("T", phrase("Days in the period"), "days")
LOWER = Label("SF", phrase("The lower of the two"))
_UNDER_OLD, _UNDER_NEW = phrase("{step}, on the old terms"), phrase("{step}, on the new terms")


class Occasion(NamedTuple):
    """Why a fee settles on a day."""

    why: str
    causes: tuple[Event, ...] = ()
    notes: tuple[str, ...] = ()


MONTH_END = Occasion(phrase("the month ends"))
QUARTER_END = Occasion(phrase("the quarter ends"))
YEAR_END = Occasion(phrase("the year ends"))
_TERMS_END = phrase("the account's terms, currency or strategy end, or the account closes")


class Extent(NamedTuple):
    """A stretch's days, and why it ends where it does. `late`: an earlier method delayed its start."""

    first: Day
    last: Day
    currency: str
    end: Occasion
    late: bool
    uncertain_days: list[UncertainDays]


def extents(
    spans: list[Span], earlier: BilledBefore, planning: Planning, key: Callable[[Span], Hashable]
) -> Iterator[Extent]:
    """Cut spans of one method into stretches: a new one starts where `key` changes or the parties settle.

    A stretch that would start on the closing day is given too, with no days, for that day's trades.
    """
    timeline, groups = planning.timeline, [[spans[0]]]
    for span in spans[1:]:
        if span.settles or key(span) != key(groups[-1][-1]):
            groups.append([])
        groups[-1].append(span)
    for group in groups:
        natural = max(group[0].first, planning.values.holdings.funded_from)
        first, last = max(natural, earlier.settled_on + 1), group[-1].last
        following = timeline.on(last + 1)
        causes = following.causes if following.first == last + 1 else ()
        if first > min(last, timeline.closed, planning.horizon):
            continue
        if timeline.closing and last >= timeline.closed - 1:
            last, causes = timeline.closed - 1, (timeline.closing,)
        missing = planning.calendar.missing(group[0].first, first - 1) if first > natural else None
        uncertain_days = [UncertainDays(first, first, missing)] if missing else []
        yield Extent(first, last, group[0].currency, Occasion(_TERMS_END, causes), first > natural, uncertain_days)


def billed_after(spans: list[Span], earlier: BilledBefore) -> BilledBefore:
    return BilledBefore(spans[-1].last, max(spans[-1].last, earlier.settled_on))


class Stretch(Phase):
    def __init__(self, extent: Extent, planning: Planning) -> None:
        self.first, self.last, self.currency = extent.first, extent.last, extent.currency
        self.uncertain_days = extent.uncertain_days
        self.settlements = []
        self.timeline = planning.timeline
        self.through = min(self.last, planning.horizon)
        self.end = {self.last: extent.end} if self.first <= self.last <= planning.horizon else {}
        #: The first day of each period of the success fee.
        self.starts = [self.first]
        self.extent = extent

    def period_start(self, day: Day) -> Day | None:
        return self.start_of(day)

    def start_of(self, day: Day) -> Day:
        return self.starts[bisect_right(self.starts, day) - 1]

    def state(self, fold: Folding, day: Day) -> PeriodState:
        start = self.start_of(day)
        return PeriodState(start, fold.calc.total(fold.retained_for(start, day, self.currency)))

    def course(self, fold: Folding, since: Day, until: Day) -> Course | None:
        """No figure follows the value. One that differs at the two ends, as where a loss lapses, holds for a day."""
        until = min([until, *(start - 1 for start in self.starts if start > since)])
        state = self.state(fold, since)
        return Course(since, until if self.state(fold, until) == state else since, state)

    @abstractmethod
    def success_formula(self, first: Day, last: Day, fold: Folding) -> Formula:
        """That of the success fee, if the period from `first` were settled on `last`."""

    def formula_on(self, fold: Folding, settlement: Settlement, day: Day) -> Formula:
        return self.success_formula(settlement.first, day, fold)

    def settle(self, fee: Fee, first: Day, day: Day, occasion: Occasion, measure: Callable[[Folding], Formula]) -> None:
        notes = (
            *occasion.notes,
            *([readings.ONE_METHOD_A_DAY] if self.extent.late and first == self.first else []),
        )
        invoiced = self.timeline.on(day).is_invoiced
        self.settlements.append(
            Settlement(fee, day, first, self.currency, measure, occasion.why, occasion.causes, notes, invoiced)
        )

    def settle_periodic(
        self, fee: Fee, dates: dict[Day, Occasion], measure: Callable[[Day, Day, Folding], Formula]
    ) -> None:
        """Settle the days since the last of these dates, unless the rate was 0 on all of them."""
        for first, last in periods(self.first, dates):
            spans = self.timeline.between(first, last)
            if any(span.terms and span.terms.terms.charges(fee) for span in spans):
                self.settle(fee, first, last, dates[last], partial(measure, first, last))

    def management(
        self, label: Label, measure: Measure, year: Decimal, months: int, first: Day, last: Day, fold: Folding
    ) -> Formula:
        runs = []
        for terms, days in self._rate_runs(first, last):
            read = partial(fold.values.daily, days, self.currency, None, measure)
            runs.append(RateDays(terms, days, fold.at_rate(terms.terms.rate("management"), read) or ()))
        whole, covered = length_of(last, months), last - first + 1
        return Accrual(label, "management_fee", self.currency, tuple(runs), year, months, whole, covered)

    def _rate_runs(self, first: Day, last: Day) -> list[tuple[TariffTerms, range]]:
        runs: list[tuple[TariffTerms, range]] = []
        for span in self.timeline.between(first, last):
            start = runs.pop()[1].start if runs and runs[-1][0] is span.terms else max(first, span.first)
            if span.terms:
                runs.append((span.terms, range(start, min(last, span.last) + 1)))
        return runs


class Item(NamedTuple):
    """Money that entered (above 0) or left during a period. `move` is None unless a flow or tax."""

    day: Day
    amount: Decimal
    move: Move | None = None


def flows(fold: Folding, moves: Iterable[Move], currency: str) -> list[Item]:
    moved = fold.values.moved
    return [Item(move.day, moved(move, currency), move) for move in moves]


def weighted(calc: Calculator, items: Sequence[Item], last: Day) -> Decimal:
    """Σ amount · the days from its date through `last`, both included."""
    return calc.total([item.amount * (last - item.day + 1) for item in items])


def each_left_out(items: tuple[Item, ...]) -> Iterator[tuple[tuple[Item, ...], str]]:
    for item in items:
        if item.move:
            yield tuple(other for other in items if other is not item), left_out(item.move.event)


def left_out(event: Event) -> str:
    return phrase("without {kind} {id}", kind=name_of(f"event:{event.type}"), id=event.id)


def period_days(calc: Calculator, first: Day, last: Day) -> Decimal:
    notes = [phrase("From {first} through {last}.", first=as_date(first), last=as_date(last))] if calc.traced else []
    return calc.step(PERIOD_DAYS, Decimal(last - first + 1), notes=notes)


def lower_of(
    calc: Calculator, terms: Sequence[TariffTerms], fee: Callable[[Calculator, TariffTerms], Decimal]
) -> Decimal:
    """The success fee under the terms of the period's first day, or of its last if that is lower."""
    if terms[0].terms == terms[-1].terms:
        return fee(calc, terms[0])
    old, new = fee(calc.marking("old", _UNDER_OLD), terms[0]), fee(calc.marking("new", _UNDER_NEW), terms[-1])
    return calc.step(LOWER, calc.least(old, new), notes=(readings.LOWER_OF_TWO_TERMS,))
