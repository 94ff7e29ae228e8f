"""The `high_water_mark` method: a product's dates, and its advisory fee. `mark` has its success fee."""

from bisect import bisect_left, bisect_right
from decimal import Decimal
from functools import partial
from itertools import groupby

from ledger.account.phase import (
    BilledBefore,
    Course,
    Drift,
    Folding,
    Formula,
    PeriodState,
    Phase,
    Planning,
    Settlement,
    periods,
    terms_of,
)
from ledger.account.takeover import lacking_figures, unless_on_the_last_day
from ledger.account.timeline import Span, UncertainDays
from ledger.account.values import ASSETS, CORRECTED_VALUE
from ledger.days import FOREVER, Day, ends, span_of
from ledger.events import Event, Fee, Takeover, TariffTerms, WithdrawalRequest
from ledger.fees.accrual import Accrual, RateDays
from ledger.fees.high_water_mark.mark import Mark, Reckoning
from ledger.fees.high_water_mark.terms import HighWaterMarkTerms
from ledger.fees.stretches import Occasion
from ledger.formula import readings
from ledger.formula.calculator import Label
from ledger.money import ZERO
from ledger.phrases import Coded, phrase

ADVISORY = Label("Fee_Di", phrase("Advisory fee"))
WORKING_DAYS = Label("n", phrase("Working days in the month"), "days")

_QUARTER_END = Occasion(phrase("it is the quarter's last working day"))
_MONTH_END = Occasion(phrase("it is the month's last working day"))


def plan(spans: list[Span], earlier: BilledBefore, planning: Planning) -> tuple[list[Phase], BilledBefore]:
    calendar = planning.calendar
    natural = calendar.on_or_after(spans[0].first)
    first = natural
    if earlier.valued_through:
        first = max(natural, calendar.after(calendar.on_or_after(earlier.valued_through)))
    last = min(spans[-1].last, planning.timeline.closed)
    if first > min(last, planning.horizon):
        return [], earlier
    product = Product(first, last, first > natural, planning)
    return [product] if product.final >= planning.timeline.answers_from else [], BilledBefore(
        calendar.before(product.final), product.final
    )


def at_takeover(takeover: Takeover, span: Span, planning: Planning) -> Coded | None:
    month = span_of(takeover.date.toordinal(), 1)
    return unless_on_the_last_day(takeover, planning.timeline.opened, *month) or lacking_figures(
        takeover, "hwm", "inv", "pnl"
    )


class Product(Phase):
    """`first` is the start, `last` the last day l, and `final` the first working day after it.

    Where it started before a takeover, `first` is the day after that, and it goes on from the last working day, T0.
    """

    def __init__(self, first: Day, last: Day, late: bool, planning: Planning) -> None:
        self.timeline, self.calendar = planning.timeline, planning.calendar
        started, first = first, max(first, self.timeline.answers_from)
        takeover = self.timeline.takeover if started < first else None
        self.first, self.last = first, last
        self.final = self.calendar.after(last)
        years = [span_of(end, 12) for end in ends(first, span_of(min(self.final, planning.horizon), 12)[1], 12)]
        self.uncertain_days = [
            UncertainDays(max(a, first), min(b, self.final), missing)
            for a, b in years
            if (missing := self.calendar.missing(a, b))
        ]
        self.settlements = []
        self._currency = planning.values.reference.currency
        self._through = min(last, planning.horizon)
        self._late = (readings.ONE_METHOD_A_DAY,) if late and not takeover else ()
        #: The start and each restart: every day that is ever T1.
        self.starts = [self.calendar.before(first) if takeover else first]
        dates = self._reckoned = self._success_dates()
        reckonings = [
            Reckoning(day, self._start(day - 1), day in self.starts, bool(self._terms_before(day).success_fee))
            for day in sorted(dates)
        ]
        self.mark = Mark(started, self.starts[0], takeover, reckonings, self.timeline, self.calendar)
        for day, start, _, listed in reckonings:
            if listed:
                why, causes, notes = dates[day]
                currency, measure = self.timeline.on(start).currency, partial(self.mark.success, day)
                notes += self._late if start == first else ()
                settlement = Settlement("success", day, self._shown(start), currency, measure, why, causes, notes)
                self.settlements.append(settlement._replace(terms_on=self.calendar.before(day)))
        self._settle_advisory(planning)

    def period_start(self, day: Day) -> Day:
        return self._shown(self._start(day))

    def _shown(self, start: Day) -> Day:
        return start if start >= self.first else self.timeline.period_from

    def hands_over(self, fold: Folding, day: Day) -> bool:
        return day == span_of(day, 1)[1]

    def _start(self, day: Day) -> Day:
        return self.starts[bisect_right(self.starts, day) - 1]

    def state(self, fold: Folding, day: Day) -> PeriodState:
        working_day = self.calendar.before(day + 1)
        return self.mark.state(fold, self._start(working_day), working_day)._replace(
            period_start=self.period_start(day)
        )

    def invested(self, fold: Folding, day: Day) -> Decimal:
        working_day = self.calendar.before(day + 1)
        self.calendar.require(self.calendar.before(self.starts[0]), working_day)
        return self.mark.invested(fold, self._start(working_day), working_day)

    def course(self, fold: Folding, since: Day, until: Day) -> Course | None:
        """The drift is read off the formulas themselves, on the first two working days."""
        first, second = self.calendar.on_or_after(since), self.calendar.after(since - 1, 2)
        until = min([until, *(day - 1 for day in self._reckoned if day >= since)])
        if first > until:
            return None
        state, span, eve = self.state(fold, first), self.timeline.on(self._start(first)), self.calendar.before(first)
        if second > until:
            return Course(first, until, state)
        _, _, mark, _, profit = self.state(fold, second)
        value = fold.values.value(first, span.currency, span.portfolios, CORRECTED_VALUE)
        a_day = ((mark or ZERO) - (state.hwm or ZERO)) / (first - eve)
        return Course(first, until, state, Drift(span.portfolios, eve, a_day, (profit or ZERO) - value))

    def portfolios(self, day: Day) -> frozenset[str]:
        return self.timeline.on(day).portfolios

    def withheld_ahead(self, fee: Fee, day: Day) -> Day | None:
        if fee != "success" or day < self.last:
            return None
        following = (each.day for each in self.settlements if each.fee == fee and each.day >= self.last)
        first = next(following, day)
        return first if day < first else None

    def _terms(self, day: Day) -> tuple[TariffTerms, HighWaterMarkTerms]:
        return terms_of(self.timeline.on(day), HighWaterMarkTerms)

    def _terms_before(self, day: Day) -> HighWaterMarkTerms:
        return self._terms(self.calendar.before(day))[1]

    def _end_causes(self) -> tuple[Event, ...]:
        if self.timeline.closing and self.timeline.closed == self.last:
            return (self.timeline.closing,)
        following = self.timeline.on(self.last + 1)
        return following.causes if following.first == self.last + 1 else ()

    def _success_dates(self) -> dict[Day, Occasion]:
        quarter_ends = ends(self.first, span_of(self._through, 3)[1], 3)
        days = (self.calendar.last_of(end, 3) for end in quarter_ends)
        dates = {day: _QUARTER_END for day in days if self.starts[0] < day <= self._through}
        changes = self.timeline.between(self.starts[0], self._through)[1:]
        for day, spans in groupby(changes, lambda span: self.calendar.on_or_after(span.first)):
            if day > self.last:
                break
            causes = tuple(event for span in spans for event in span.causes)
            before, now = self.timeline.on(self.calendar.before(day)), self.timeline.on(day)
            old, new = self._terms_before(day), self._terms(day)[1]
            notes = (readings.DAY_OFF_COUNTS_NEXT,) if now.first < day else ()
            if (before.currency, before.portfolios) != (now.currency, now.portfolios):
                self.starts.append(day)
                dates[day] = Occasion(phrase("the currency or the portfolios change: a restart"), causes, notes)
            elif (old.success_fee, old.minimum_return.get(now.currency)) != (
                new.success_fee,
                new.minimum_return.get(now.currency),
            ):
                dates[day] = Occasion(phrase("the success rate or the minimum return changes"), causes, notes)
        if self.last < FOREVER and self.last == self._through:
            why = phrase("it is the first working day after the product's last day")
            dates[self.final] = Occasion(why, self._end_causes())
        return dates

    def _settle_advisory(self, planning: Planning) -> None:
        days = (self.calendar.last_of(end, 1) for end in ends(self.first, span_of(self._through, 1)[1], 1))
        dates = {day: _MONTH_END for day in days if self.first <= day <= self._through}
        for request in planning.history.of(WithdrawalRequest):
            day = self.calendar.on_or_after(request.date.toordinal())
            if self.first <= day <= self.last and request.portfolio in self.timeline.on(day).portfolios:
                moved = (readings.DAY_OFF_COUNTS_NEXT,) if day != request.date.toordinal() else ()
                notes = (readings.REQUEST_DAY_INCLUDED, *moved)
                dates.setdefault(day, Occasion(phrase("the client asks to withdraw"), (request,), notes))
        if self.first <= self.last == self._through:
            dates.setdefault(self.last, Occasion(phrase("it is the product's last day"), self._end_causes()))
        for first, last in periods(self.first, dates):
            month = self.calendar.of_month(last)
            runs = self._advisory_runs(month[bisect_left(month, first) : bisect_right(month, last)])
            if any(terms_of(span, HighWaterMarkTerms)[1].advisory_fee for span, _ in runs):
                why, causes, notes = dates[last]
                notes += self._late if first == self.first else ()
                measure = partial(self._advisory, runs)
                self.settlements.append(
                    Settlement("advisory", last, runs[0][1][0], self._currency, measure, why, causes, notes)
                )

    def _advisory_runs(self, days: tuple[Day, ...]) -> list[tuple[Span, tuple[Day, ...]]]:
        spans = self.timeline.between(days[0], days[-1]) if days else []
        runs = [(span, days[bisect_left(days, span.first) : bisect_right(days, span.last)]) for span in spans]
        return [run for run in runs if run[1]]

    def _advisory(self, spans: list[tuple[Span, tuple[Day, ...]]], fold: Folding) -> Formula:
        """Σ max(0, A(p(D))) · advisory_fee / (12 · n) over the working days D."""
        first = spans[0][1][0]

        def assets(span: Span, days: tuple[Day, ...]) -> list[Decimal]:
            eves = [self.calendar.before(days[0]), *days[:-1]]
            self.calendar.require(eves[0], days[0])
            return fold.values.daily(eves, self._currency, span.portfolios, ASSETS)

        runs = []
        for span, days in spans:
            event, terms = terms_of(span, HighWaterMarkTerms)
            runs.append(RateDays(event, days, fold.at_rate(terms.advisory_fee, partial(assets, span, days)) or ()))
        whole, covered = len(self.calendar.of_month(first)), sum(len(run.days) for run in runs)
        year = 12 * fold.calc.step(WORKING_DAYS, Decimal(whole), events=[self.calendar.year_of(first)])
        return Accrual(ADVISORY, "advisory_fee", self._currency, tuple(runs), year, 1, whole, covered, False)
