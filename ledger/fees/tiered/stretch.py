"""When the fees of the `tiered` method settle, and what each is worked out from."""

from collections.abc import Hashable
from decimal import Decimal
from functools import partial

from ledger.account.phase import BilledBefore, Folding, Formula, Phase, Planning, terms_of
from ledger.account.takeover import unless_on_the_last_day
from ledger.account.timeline import Span, UncertainDays
from ledger.account.values import CORRECTED_VALUE, VALUE
from ledger.days import Day, ends, length_of, span_of
from ledger.events import Takeover, TariffTerms, TerminationNotice
from ledger.fees import stretches
from ledger.fees.stretches import MONTH_END, QUARTER_END, YEAR_END, Extent, Occasion, Stretch
from ledger.fees.tiered.formula import TieredSuccess
from ledger.fees.tiered.terms import TieredTerms
from ledger.formula.calculator import Label
from ledger.phrases import Coded, phrase

NOTICE_WORKING_DAYS = 10
MANAGEMENT_YEAR = Decimal(365)  # In leap years too.

MANAGEMENT = Label("O", phrase("Management fee"))


def plan(spans: list[Span], earlier: BilledBefore, planning: Planning) -> tuple[list[Phase], BilledBefore]:
    phases: list[Phase] = []
    for extent in stretches.extents(spans, earlier, planning, _stretch_key):
        extent = _cut_by_notice(extent, planning)
        if extent.first <= extent.last:
            phases.append(TieredStretch(extent, planning))
    return phases, stretches.billed_after(spans, earlier)


def at_takeover(takeover: Takeover, span: Span, planning: Planning) -> Coded | None:
    months = 3 if terms_of(span, TieredTerms)[1].schedule == "quarterly" else 12
    return unless_on_the_last_day(takeover, planning.timeline.opened, *span_of(takeover.date.toordinal(), months))


def _stretch_key(span: Span) -> Hashable:
    return span.strategy, terms_of(span, TieredTerms)[1].schedule


def _cut_by_notice(extent: Extent, planning: Planning) -> Extent:
    for notice in planning.history.of(TerminationNotice)[:1]:
        given = notice.date.toordinal()
        last = planning.calendar.after(given, NOTICE_WORKING_DAYS)
        if missing := planning.calendar.missing(given + 1, last):
            extent.uncertain_days.append(UncertainDays(given + NOTICE_WORKING_DAYS, last, missing))
        if last < extent.last:
            why = phrase("it is the tenth working day after the termination notice")
            return extent._replace(last=last, end=Occasion(why, (notice,)))
    return extent


class TieredStretch(Stretch):
    def __init__(self, extent: Extent, planning: Planning) -> None:
        super().__init__(extent, planning)
        self._schedule = self._terms(self.first)[1].schedule
        self._months = 3 if self._schedule == "quarterly" else 12
        self.starts += [day + 1 for day in ends(self.first, self.through, self._months)]
        months = dict.fromkeys(ends(self.first, self.through, 1), MONTH_END)
        measure = partial(self.management, MANAGEMENT, VALUE, MANAGEMENT_YEAR, 1)
        self.settle_periodic("management", months | self.end, measure)
        every, regular = (12, YEAR_END) if self._schedule == "annual" else (3, QUARTER_END)
        for day, occasion in (dict.fromkeys(ends(self.first, self.through, every), regular) | self.end).items():
            first = self.start_of(day)
            if self._terms(first)[1].charges("success"):
                self.settle("success", first, day, occasion, partial(self.success_formula, first, day))

    def hands_over(self, fold: Folding, day: Day) -> bool:
        return day == span_of(day, self._months)[1]

    def _terms(self, day: Day) -> tuple[TariffTerms, TieredTerms]:
        return terms_of(self.timeline.on(day), TieredTerms)

    def success_formula(self, first: Day, last: Day, fold: Folding) -> Formula:
        values = fold.values
        moves = [move for move in values.holdings.moves(first, last) if not move.is_annual_tax]
        final = last in (self.last, span_of(last, self._months)[1])
        return TieredSuccess(
            first=first,
            last=last,
            currency=self.currency,
            terms=(self._terms(first)[0], self._terms(last)[0]),
            opening=values.net_value(first - 1, self.currency),
            value=values.value(last, self.currency, None, CORRECTED_VALUE),
            flows=tuple(stretches.flows(fold, moves, self.currency)),
            management=fold.due(("management", last)),
            retained=fold.calc.total(fold.retained_for(first, last - 1, self.currency)),
            base_days=length_of(last, self._months),
            applies="all" if final else "first",
        )
