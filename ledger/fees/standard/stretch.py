"""When the fees of `standard` settle."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import groupby
from operator import attrgetter

from ledger.account.phase import BilledBefore, Folding, Formula, PeriodState, Phase, Planning, Settlement, terms_of
from ledger.account.takeover import lacking_figures, unless_on_the_last_day
from ledger.account.timeline import Span, Timeline
from ledger.days import FOREVER, Day
from ledger.events import Deposit, Takeover
from ledger.fees import stretches
from ledger.fees.standard.flow_fees import entry_fee, exit_fee
from ledger.fees.standard.formula import flows_since_opening
from ledger.fees.standard.losses import Losses, lapses_after
from ledger.fees.standard.management import management_fee
from ledger.fees.standard.periods import Period, periods_of, regular_period
from ledger.fees.standard.terms import Management, StandardTerms, Success
from ledger.fees.stretches import MONTH_END, QUARTER_END, YEAR_END, Extent, Occasion, Stretch
from ledger.money import ZERO
from ledger.phrases import Coded, phrase

_REGULAR = {"month": MONTH_END, "quarter": QUARTER_END, "year": YEAR_END}
_ANNIVERSARY = Occasion(phrase("a period counted from the account's opening ends"))


def plan(spans: list[Span], earlier: BilledBefore, planning: Planning) -> tuple[list[Phase], BilledBefore]:
    chain = _Chain(planning.timeline)
    extents = stretches.extents(spans, earlier, planning, key=attrgetter("currency"))
    return [StandardStretch(extent, planning, chain) for extent in extents], stretches.billed_after(spans, earlier)


def at_takeover(takeover: Takeover, span: Span, planning: Planning) -> Coded | None:
    if block := terms_of(span, StandardTerms)[1].success:
        period = regular_period(block, planning.timeline.opened, takeover.date.toordinal())
        return unless_on_the_last_day(takeover, planning.timeline.opened, *period) or lacking_figures(takeover, "hwm")
    return None


class _Chain:
    """Joins each success period to the last, across stretches, for as long as a loss can pass between them."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline, self._losses, self._lapse = timeline, Losses([]), 0
        span = timeline.on(day := timeline.answers_from - 1)
        terms = span.terms and span.terms.terms
        if timeline.takeover and span.terms and isinstance(terms, StandardTerms) and terms.success:
            period = Period(day, day, terms.success, span.terms, span.currency, timeline.opened)
            self._losses, self._lapse = Losses([period], timeline.takeover), lapses_after(period)

    def add(self, period: Period[Success]) -> tuple[Losses, int]:
        span, earlier = self._timeline.on(period.first), self._losses.periods
        follows = earlier and earlier[-1].last + 1 == period.first and self._lapse >= period.first
        if not follows or (span.first == period.first and span.settles):
            self._losses, self._lapse = Losses([]), 0
        self._losses.periods.append(period)
        self._lapse = max(self._lapse, lapses_after(period))
        return self._losses, len(self._losses.periods) - 1


class StandardStretch(Stretch):
    def __init__(self, extent: Extent, planning: Planning, chain: _Chain) -> None:
        super().__init__(extent, planning)
        flows = [move for move in planning.values.holdings.moves(self.first, self.last + 1) if not move.is_tax]
        self._withdrawn = {
            day: tuple(move.event for move in own)
            for day, own in groupby((m for m in flows if m.sign < 0), attrgetter("day"))
        }
        days = self.timeline, self.first, self.last, planning.horizon, list(self._withdrawn)
        self._managed = list(periods_of("management", Management, *days))
        self._successes = {period.first: chain.add(period) for period in periods_of("success", Success, *days)}
        self.starts = list(self._successes)
        cash = (move for move in flows if isinstance(move.event, Deposit) and not move.event.in_kind)
        for day, deposits in groupby((move for move in cash if move.day <= self.last), attrgetter("day")):
            event, terms = terms_of(self.timeline.on(day), StandardTerms)
            if terms.entry:
                measure = partial(entry_fee, event, terms.entry, tuple(deposits), self.currency)
                self.settle("entry", day, day, Occasion(phrase("cash is deposited")), measure)
        for period in self._managed:
            self.settle("management", period.first, period.last, self._why(period), partial(management_fee, period))
        self.settlements += self._exits(planning)
        for losses, index in self._successes.values():
            own = losses.periods[index]
            self.settle("success", own.first, own.last, self._why(own), partial(losses.fee, index))

    def _why(self, period: Period[Management] | Period[Success]) -> Occasion:
        block, following = period.block, self.timeline.on(period.last + 1)
        if period.last == self.last:
            return self.extent.end
        if period.last == period.regular()[1]:
            return _REGULAR[block.every] if block.anchor == "calendar" else _ANNIVERSARY
        if isinstance(block, Success) and block.on_withdrawal != "nothing" and period.last + 1 in self._withdrawn:
            return Occasion(phrase("money is withdrawn the next day"), self._withdrawn[period.last + 1])
        return Occasion(phrase("the fee's terms change the next day"), following.causes)

    def _exits(self, planning: Planning) -> Iterator[Settlement]:
        """The stretch ends the day before the account closes, yet that day's withdrawals are billed."""
        days = [(day, False) for day in self._withdrawn if day <= self.last or day == self.timeline.closed]
        if self.first <= self.last == planning.terms_end and self.last + 1 < self.timeline.closed:
            days.append((self.last + 1, True))
        for day, everything in days:
            span = self.timeline.on(day)
            if span.terms and isinstance(terms := span.terms.terms, StandardTerms) and terms.exit:
                measure = partial(exit_fee, span.terms, terms.exit, day, span.currency, everything)
                yield Settlement(
                    "exit", day, day, span.currency, measure, phrase("money is withdrawn"), invoiced=terms.invoiced
                )

    def _success_on(self, day: Day) -> tuple[Losses, int] | None:
        found = self._successes[self.starts[at - 1]] if (at := bisect_right(self.starts, day)) else None
        return found if found and day <= found[0].periods[found[1]].last else None

    def period_start(self, day: Day) -> Day | None:
        if found := self._success_on(day):
            return found[0].periods[found[1]].first
        return next((period.first for period in self._managed if period.first <= day <= period.last), None)

    def state(self, fold: Folding, day: Day) -> PeriodState:
        found = self._success_on(day)
        invested = self.invested(fold, day)
        return PeriodState(self.period_start(day), hwm=found and found[0].mark_on(fold, found[1], day), inv=invested)

    def invested(self, fold: Folding, day: Day) -> Decimal:
        return sum((item.amount for item in flows_since_opening(fold, day, self.currency)), ZERO)

    def hands_over(self, fold: Folding, day: Day) -> bool:
        """A takeover has one mark and one sum invested: no dates on which losses lapse, and no ages of deposits."""
        exits = (terms_of(span, StandardTerms)[1].exit for span in self.timeline.between(day, FOREVER))
        if any(block and block.age_of == "deposit" for block in exits):
            return False
        if any(period.first <= day < period.last for period in self._managed):
            return False
        if not (found := self._success_on(day)):
            return True
        losses, index = found
        period = losses.periods[index]
        if not day == period.last == period.regular()[1]:
            return False
        return all(loss.through == lapses_after(period) for loss in fold.carried(losses, index + 1).losses)

    def success_formula(self, first: Day, last: Day, fold: Folding) -> Formula:
        losses, index = self._successes[first]
        return losses.measured(index, replace(losses.periods[index], last=last), fold)
