"""The high-water mark, the invested sum, and the success fee above the mark.

    B(T)   = V(p(T)) − fees for p(T)..T−1
    PnL(T) = B(T) − B(T1) − Σ (flow − tax) counted on T1..p(T)
    INV(T) = A(p(T1)) + Σ flow counted on T1..T
    HWM   += max(0, INV(p(T))) · K / 365 · (p(T) − p(p(T)))      on each working day but a restart

The mark moves otherwise only on a success date, so it is reckoned from one such date to the next,
and the days between are taken together for as long as INV stays the same.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple, cast

from ledger.account.phase import Carried, Folding, Formula, Mistake, PeriodState, rate_of, terms_of
from ledger.account.takeover import lacking_figures
from ledger.account.timeline import Timeline
from ledger.account.values import CORRECTED_ASSETS, CORRECTED_VALUE
from ledger.days import Day, as_date, months_later
from ledger.errors import MissingData
from ledger.events import Takeover, TariffTerms
from ledger.fees import stretches
from ledger.fees.high_water_mark.terms import HighWaterMarkTerms
from ledger.fees.mistakes import (
    DAY_COUNT,
    FLOW_IGNORED,
    GRACE_IGNORED,
    HIGH_WATER_MARK_IGNORED,
    OTHER_YEAR_LENGTHS,
    year_of,
)
from ledger.fees.stretches import Item
from ledger.fees.summaries import figures_of, money, share_of_excess
from ledger.formula import readings
from ledger.formula.calculator import PLAIN, Calculator, Label
from ledger.money import HUNDRED, ZERO, denoised
from ledger.phrases import Phrase, coded, filled, phrase
from ledger.reference.calendar import WorkingDays

YEAR = 365

BROUGHT_IN = Label("B", phrase("Value brought into the day"))
FLOWS = Label("Σflow", phrase("Deposits less withdrawals and tax since the period's start"))
PNL = Label("PnL", phrase("Profit since the period's start"), role="profit")
INVESTED = Label("INV", phrase("Invested sum"))
MINIMUM = Label("MinPr", phrase("Minimum return, accrued through this day"))
MARK = Label("HWM", phrase("High-water mark"), role="bound")
MARK_AFTER = Label("HWM′", phrase("High-water mark after that day's settlement"))
SUCCESS_FEE = Label("SF", phrase("Success fee"), role="fee")
_GRACE = phrase("No success fee is due before {day}: the grace period.")
PNL_BEFORE = "pnl", Label("PnL_0", phrase("Profit at the takeover"))
INVESTED_BEFORE = "inv", Label("INV_0", phrase("Invested sum at the takeover"))
MARK_BEFORE = "hwm", Label("HWM_0", phrase("High-water mark at the takeover"))


class Reckoning(NamedTuple):
    """A success date. `start` is its T1; it is not `listed` as a settlement while the rate is 0."""

    day: Day
    start: Day
    restarts: bool
    listed: bool


class Earning(NamedTuple):
    """The minimum return of the calendar days after `since` through `day`, on one invested sum."""

    since: Day
    day: Day
    invested: Decimal


@dataclass(frozen=True, slots=True)
class Level:
    """HWM = `brought` + Σ max(0, INV) · K / 365 · days."""

    day: Day
    currency: str
    terms: TariffTerms
    brought: Decimal
    earnings: tuple[Earning, ...]
    year: int

    def value(self, calc: Calculator) -> Decimal:
        parts = [self.brought]
        for since, day, invested in self.earnings:
            amount = calc.greatest(ZERO, invested) * self._minimum_return(calc) / self.year * (day - since)
            notes = [_days_between(since, day), readings.WEEKEND_ACCRUES_LATER] if calc.traced else []
            parts.append(calc.step(MINIMUM, amount, day, currency=self.currency, notes=notes))
        return calc.step(MARK, calc.total(parts), self.day, currency=self.currency)

    def _minimum_return(self, calc: Calculator) -> Decimal:
        rates = cast(HighWaterMarkTerms, self.terms.terms).minimum_return
        if self.currency not in rates:
            template = coded(
                "no_minimum_return", "tariff {tariff} has no minimum_return for {currency}: post terms that give one"
            )
            raise MissingData(filled(template, tariff=self.terms.tariff, currency=self.currency))
        return calc.percent(calc.given(rates[self.currency], self.terms, f"terms.minimum_return.{self.currency}"))


@dataclass(frozen=True, slots=True)
class Profit:
    """PnL(T) = `closing` − `opening` − Σ `flows`, and the `earlier` profit that a takeover gives."""

    day: Day
    currency: str
    closing: Decimal
    opening: Decimal
    flows: tuple[Item, ...]
    notes: tuple[str, ...]
    earlier: Decimal | None

    def value(self, calc: Calculator) -> Decimal:
        flows = calc.total([item.amount for item in self.flows])
        flows = calc.step(FLOWS, flows, currency=self.currency, notes=self.notes)
        closing = self.closing if self.earlier is None else self.earlier + self.closing
        return calc.step(PNL, closing - self.opening - flows, self.day, currency=self.currency)


class Mark:
    def __init__(
        self,
        started: Day,
        first: Day,
        takeover: Takeover | None,
        reckonings: list[Reckoning],
        timeline: Timeline,
        calendar: WorkingDays,
    ) -> None:
        """It is reckoned from `first`: the day that the product `started`, or the T0 of a `takeover`."""
        self._started, self._first, self._takeover = started, first, takeover
        self._reckonings = reckonings
        self._days = [reckoning.day for reckoning in reckonings]
        self._timeline = timeline
        self._calendar = calendar

    def success(self, day: Day, fold: Folding, year: int = YEAR) -> "MarkSuccess":
        index = bisect_left(self._days, day)
        reckoning = self._reckonings[index]
        level = self._level(fold, index, reckoning, year)
        for earlier in reversed(self._reckonings[:index]):
            # The mark builds on the last fee above 0: reading it here names it, if it is only assumed.
            if earlier.listed and fold.retained(("success", earlier.day)) > 0:
                break
        return MarkSuccess(self, self._started, level.terms, self._profit(fold, reckoning.start, day), level)

    def state(self, fold: Folding, start: Day, day: Day) -> PeriodState:
        """After the settlement, if any, of the working day `day`."""
        self._calendar.require(self._calendar.before(self._first), day)
        index = bisect_left(self._days, day)
        if day == self._first:
            mark = self._brought(fold, 0, YEAR)
        elif self._days[index : index + 1] == [day]:
            mark = self._brought(fold, index + 1, YEAR)
        else:
            mark = self._level(fold, index, Reckoning(day, start, False, False), YEAR).value(PLAIN)
        profit = (
            (self._given(fold, start, PNL_BEFORE) or ZERO)
            if day == start
            else self._profit(fold, start, day).value(PLAIN)
        )
        return PeriodState(start, hwm=mark, inv=self.invested(fold, start, day), pnl=profit)

    def _level(self, fold: Folding, index: int, reckoning: Reckoning, year: int) -> Level:
        """The mark on a day, before its settlement; `index` success dates lie before that day."""
        before, (day, start, restarts, _) = self._calendar.before, reckoning
        self._calendar.require(before(self._first), day)
        brought = self._brought(fold, index, year)
        since = before(self._days[index - 1] if index else self._first)
        last = before(before(day)) if restarts else before(day)
        span, earnings = self._timeline.on(start), []
        if since < last:
            first = self._calendar.after(since)
            invested = self.invested(fold, start, first)
            moves = [m for m in fold.values.holdings.moves(first + 1, last, span.portfolios) if not m.is_tax]
            for counted, group in groupby(moves, lambda move: self._calendar.on_or_after(move.day)):
                earnings.append(Earning(since, before(counted), invested))
                flows = [fold.values.moved(move, span.currency) for move in group]
                since, invested = before(counted), fold.calc.total([invested, *flows])
                invested = fold.calc.step(INVESTED, invested, counted, currency=span.currency)
            earnings.append(Earning(since, last, invested))
        terms = terms_of(self._timeline.on(before(day)), HighWaterMarkTerms)[0]
        return Level(day, span.currency, terms, brought, tuple(earnings), year)

    def _brought(self, fold: Folding, count: int, year: int) -> Decimal:
        """The mark after the first `count` success dates."""
        given = None if count else self._given(fold, self._first, MARK_BEFORE)
        return fold.carried(_Marking(self, year), count).hwm if given is None else given

    def _given(self, fold: Folding, start: Day, figure: tuple[str, Label]) -> Decimal | None:
        """A figure of the takeover, for the period that it came in."""
        if self._takeover is None or start != self._first:
            return None
        field, label = figure
        if lacking := lacking_figures(self._takeover, field):
            raise MissingData(lacking)
        amount = fold.calc.given(getattr(self._takeover, field), self._takeover, field)
        return fold.calc.step(label, amount, start, currency=self._timeline.on(start).currency)

    def after(self, fold: Folding, index: int, year: int) -> Carried:
        """A fee above 0, or a rate of 0, lifts the mark to PnL; a restart then takes PnL off it."""
        calc, (day, start, restarts, listed) = fold.calc, self._reckonings[index]
        fee = fold.retained(("success", day)) if listed else None
        currency, see = self._timeline.on(start).currency, ("success", day) if listed else None
        own = fold.worked_out(("success", day))
        level, known = (own.level, own.profit) if isinstance(own, MarkSuccess) and year == YEAR else (None, None)
        mark = (level or self._level(fold, index, self._reckonings[index], year)).value(calc)
        mark = calc.step(MARK, mark, day, currency=currency, see=see) if listed else mark
        notes = []
        try:
            profit = (known or self._profit(fold, start, day)).value(calc)
        except MissingData:
            if restarts or fee is None or fee > 0:
                raise
        else:
            profit = calc.step(PNL, profit, day, currency=currency, see=see) if listed else profit
            lifted = calc.greatest(mark, profit)
            mark = lifted if fee is None else calc.if_positive(fee, lifted, mark)
            if restarts:
                source, currency = currency, self._timeline.on(day).currency
                mark = fold.values.convert(mark - profit, source, currency, day - 1)
                notes.append(phrase("A restart: the profit comes off, so an unrecovered loss carries over."))
        # A date that is no settlement has no row to say that its value was old, so the next one does.
        stale = () if listed else tuple(fold.notes.stale.items())
        return Carried(calc.step(MARK_AFTER, mark, day, currency=currency, notes=notes), stale)

    def invested(self, fold: Folding, start: Day, day: Day) -> Decimal:
        span, eve = self._timeline.on(start), self._calendar.before(start)
        given = self._given(fold, start, INVESTED_BEFORE)
        moves = fold.values.holdings.moves((eve if given is None else start) + 1, day, span.portfolios)
        parts = [fold.values.value(eve, span.currency, span.portfolios, CORRECTED_ASSETS) if given is None else given]
        parts += [fold.values.moved(move, span.currency) for move in moves if not move.is_tax]
        return fold.calc.step(INVESTED, fold.calc.total(parts), day, currency=span.currency)

    def _profit(self, fold: Folding, start: Day, day: Day) -> Profit:
        span, before = self._timeline.on(start), self._calendar.before

        def brought_into(when: Day) -> Decimal:
            value = fold.values.value(before(when), span.currency, span.portfolios, CORRECTED_VALUE)
            for _, fee in fold.values.fees_for(before(when), when - 1, span.currency):
                value = value - fee
            calendar = [self._calendar.year_of(before(when))]
            return fold.calc.step(BROUGHT_IN, value, when, currency=span.currency, events=calendar)

        moves = fold.values.holdings.moves(before(start) + 1, before(day), span.portfolios)
        notes = []
        if fold.calc.traced:
            notes += [readings.TAX_IS_NO_LOSS] * any(move.is_tax for move in moves)
            notes += [readings.DAY_OFF_COUNTS_NEXT] * any(not self._calendar.works(move.day) for move in moves)
        flows = tuple(stretches.flows(fold, moves, span.currency))
        earlier = self._given(fold, start, PNL_BEFORE)
        return Profit(day, span.currency, brought_into(day), brought_into(start), flows, tuple(notes), earlier)


class _Marking(NamedTuple):
    """A mark whose minimum return accrues on a year of so many days."""

    mark: Mark
    year: int

    def after(self, fold: Folding, index: int) -> Carried:
        return self.mark.after(fold, index, self.year)


@dataclass(frozen=True, slots=True)
class MarkSuccess(Formula):
    """SF = max(0, PnL(T) − HWM) · success_fee; 0 before the same date `grace_months` after the start."""

    mark: Mark
    started: Day
    terms: TariffTerms
    profit: Profit
    level: Level | None
    with_grace: bool = True

    def amount(self, calc: Calculator) -> Decimal:
        currency = self.profit.currency
        amount = calc.step(
            SUCCESS_FEE, self._excess(calc) * rate_of(calc, self.terms, "success_fee"), currency=currency
        )
        until = self._grace_ends()
        if self.profit.day >= until or not self.with_grace:
            return amount
        notes = [filled(_GRACE, day=as_date(until))]
        notes += [readings.GRACE_ENDS_AT_MONTH_END] * (as_date(until).day != as_date(self.started).day)
        return calc.step(Label("SF′", phrase("Success fee after grace")), amount * 0, currency=currency, notes=notes)

    def summary(self) -> Iterator[Phrase]:
        figures, currency = figures_of(self), self.profit.currency
        yield phrase(
            "The profit to date was {profit}, against a high-water mark of {mark}.",
            profit=money(figures[PNL], currency),
            mark=money(figures[MARK], currency),
        )
        if self.profit.day < self._grace_ends():
            yield filled(_GRACE, day=as_date(self._grace_ends()))
        else:
            yield share_of_excess(self.terms.terms.rate("success"), figures[PNL] - figures[MARK], currency)

    def _grace_ends(self) -> Day:
        return months_later(self.started, cast(HighWaterMarkTerms, self.terms.terms).grace_months)

    def _excess(self, calc: Calculator) -> Decimal:
        return calc.greatest(ZERO, self.profit.value(calc) - (self.level.value(calc) if self.level else ZERO))

    def under(self, terms: TariffTerms) -> Formula | None:
        if not (isinstance(terms.terms, HighWaterMarkTerms) and terms.terms.success_fee and self.level):
            return None
        return replace(self, terms=terms, level=replace(self.level, terms=terms))

    def implied_rate(self, amount: Decimal) -> Decimal | None:
        excess = self._excess(PLAIN)
        return amount * HUNDRED / excess if denoised(excess) else None

    def mistakes(self, fold: Folding) -> Iterator[Mistake]:
        for year in OTHER_YEAR_LENGTHS:
            if year != YEAR and self.level:
                yield Mistake(DAY_COUNT, replace(self, level=replace(self.level, year=year)), year_of(year))
                yield Mistake(DAY_COUNT, self.mark.success(self.profit.day, fold, year), year_of(year))
        yield Mistake(HIGH_WATER_MARK_IGNORED, replace(self, level=None))
        yield Mistake(GRACE_IGNORED, replace(self, with_grace=False))
        for flows, what in stretches.each_left_out(self.profit.flows):
            yield Mistake(FLOW_IGNORED, replace(self, profit=replace(self.profit, flows=flows)), what)


def _days_between(since: Day, day: Day) -> str:
    template = phrase("{days} calendar days, from {since} to {day}.")
    return filled(template, days=day - since, since=as_date(since), day=as_date(day))
