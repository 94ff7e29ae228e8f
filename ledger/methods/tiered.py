"""The `tiered` method: a monthly management fee, and a success fee in marginal tiers of the return."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from typing import Literal

from ledger.days import Day, ends, length_of, span_of
from ledger.events import TariffTerms, TerminationNotice
from ledger.methods import stretches
from ledger.methods.accrual import year_of
from ledger.methods.protocol import (
    OTHER_YEAR_LENGTHS,
    Basis,
    Engagement,
    Folding,
    Handover,
    Mistake,
    Planning,
    terms_of,
)
from ledger.methods.stretches import (
    MONTH_END,
    QUARTER_END,
    SUCCESS,
    YEAR_END,
    Extent,
    Item,
    Occasion,
    Stretch,
)
from ledger.money import HUNDRED, ROUBLE, ZERO, denoised
from ledger.phrases import phrase
from ledger.terms import Tier, TieredTerms
from ledger.timeline import Doubt, Span
from ledger.values import CORRECTED_VALUE, VALUE
from ledger.working import PLAIN, Label, Working

NOTICE_WORKING_DAYS = 10
MANAGEMENT_YEAR = Decimal(365)  # In leap years too.

MANAGEMENT = Label("O", phrase("Management fee"))
FLOWS = Label("ΣC", phrase("Deposits less withdrawals and tax, the year-end tax aside"))
PROFIT = Label("P", phrase("Profit of the period"))
GAIN = Label("G", phrase("Profit after the last management fee"))
CAPITAL = Label("W", phrase("Capital, weighted by days"), "money-days")
BASE_DAYS = Label("N", phrase("Days that the bounds refer to"), "days")
RETURN = Label("D", phrase("Return, for information"), "percent")
RETAINED = Label("U_p", phrase("Success fees already retained in the period"))
SUCCESS_FEE = Label("U", phrase("Success fee"))
_BOUND = phrase("Income at the tier's upper bound")
_TIER = phrase("Fee on the part of the profit in this tier")


def plan(spans: list[Span], handover: Handover, planning: Planning) -> tuple[list[Engagement], Handover]:
    engagements: list[Engagement] = []
    for extent in stretches.extents(spans, handover, planning, _stretch_key):
        extent = _cut_by_notice(extent, planning)
        if extent.first <= extent.last:
            engagements.append(TieredStretch(extent, planning))
    return engagements, stretches.handed_over(spans, handover)


def _stretch_key(span: Span) -> Hashable:
    return span.strategy, terms_of(span, TieredTerms)[1].schedule


def _cut_by_notice(extent: Extent, planning: Planning) -> Extent:
    for notice in planning.history.of(TerminationNotice)[:1]:
        given = notice.date.toordinal()
        last = planning.calendar.after(given, NOTICE_WORKING_DAYS)
        if gap := planning.calendar.gap(given + 1, last):
            extent.doubts.append(Doubt(given + NOTICE_WORKING_DAYS, last, gap))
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
            first = self.period_start(day)
            if self._terms(first)[1].charges("success"):
                self.settle("success", first, day, occasion, partial(self.success_basis, first, day))

    def _terms(self, day: Day) -> tuple[TariffTerms, TieredTerms]:
        return terms_of(self.timeline.on(day), TieredTerms)

    def success_basis(self, first: Day, last: Day, fold: Folding) -> Basis:
        values = fold.values
        moves = [move for move in values.holdings.moves(first, last) if not move.is_annual_tax]
        final = last in (self.last, span_of(last, self._months)[1])
        return TieredSuccess(
            first=first,
            last=last,
            terms=(self._terms(first)[0], self._terms(last)[0]),
            opening=values.net_value(first - 1, ROUBLE),
            value=values.value(last, ROUBLE, None, CORRECTED_VALUE),
            flows=tuple(stretches.flows(fold, moves, ROUBLE)),
            management=fold.due(("management", last)),
            retained=values.total_fees(first, last - 1, ROUBLE, SUCCESS),
            base_days=length_of(last, self._months),
            applies="all" if final else "first",
        )


@dataclass(frozen=True, slots=True)
class TieredSuccess(Basis):
    """U = Σ rate × the part of G in its tier − U_p, for the days s..e, both included.

    P = V(e) − V'(s−1) − Σ (flow − tax);  G = P − the management fee due for e;
    W = V'(s−1) · (e − s + 1) + Σ (flow − tax)(d) · (e − d + 1);  a tier ends at A(R) = R · W / N
    """

    first: Day
    last: Day
    terms: tuple[TariffTerms, ...]
    opening: Decimal
    value: Decimal
    flows: tuple[Item, ...]
    management: Decimal
    retained: Decimal
    base_days: int
    applies: Literal["all", "first", "top"]

    def amount(self, w: Working) -> Decimal:
        gain = self._gain(w)
        retained = w.step(RETAINED, self.retained, currency=ROUBLE)
        capital = stretches.weighted(w, [Item(self.first, self.opening), *self.flows], self.last)
        capital = w.step(CAPITAL, capital, currency=ROUBLE)
        days = w.step(BASE_DAYS, Decimal(self.base_days))
        positive = denoised(capital) > 0
        beside = [w.step(RETURN, gain * days / capital * 100)] if w.traced and positive else []

        def fee(terms: TariffTerms) -> Decimal:
            notes: tuple[str, ...] = ()
            if not _tiers(terms):
                earned = ZERO
            elif self.applies == "first":
                earned = gain * _term(w, terms, 0, "rate")
                notes = (phrase("Before the year's end, the first tier's rate applies to all of G."),)
            elif not positive:
                earned = gain * _term(w, terms, 0, "rate")
                notes = (phrase("W is not above 0, so the first tier's rate applies to all of G."),)
            else:
                earned = self._by_tiers(w, terms, gain, capital, days)
            amount = w.greatest(ZERO, earned - retained)
            return w.step(SUCCESS_FEE, amount, currency=ROUBLE, notes=notes, beside=beside)

        return stretches.lower_of(w, self.terms, fee)

    def _gain(self, w: Working) -> Decimal:
        flows = w.step(FLOWS, w.total([item.amount for item in self.flows]), currency=ROUBLE)
        profit = w.step(PROFIT, self.value - self.opening - flows, currency=ROUBLE)
        return w.step(GAIN, profit - self.management, currency=ROUBLE)

    def _by_tiers(self, w: Working, terms: TariffTerms, gain: Decimal, capital: Decimal, days: Decimal) -> Decimal:
        parts: list[Decimal] = []
        lower, top = None, ZERO
        for index, tier in enumerate(_tiers(terms)):
            upper, rate = None, _term(w, terms, index, "rate")
            if tier.up_to is not None:
                bound = _term(w, terms, index, "up_to") * capital / days
                upper = w.step(Label(f"A(R_{index + 1})", _BOUND), bound, currency=ROUBLE)
            reached = gain if upper is None else w.least(gain, upper)
            part = w.greatest(ZERO, reached if lower is None else reached - lower)
            parts.append(w.step(Label(f"U_{index + 1}", _TIER), part * rate, currency=ROUBLE))
            lower, top = upper, rate if denoised(part) > 0 else top
        return gain * top if self.applies == "top" else w.total(parts)

    def under(self, terms: TariffTerms) -> Basis | None:
        return replace(self, terms=(terms,)) if _tiers(terms) else None

    def implied_rate(self, amount: Decimal) -> Decimal | None:
        gain = self._gain(PLAIN)
        return (amount + self.retained) * HUNDRED / gain if denoised(gain) > 0 else None

    def mistakes(self, fold: Folding) -> Iterator[Mistake]:
        if self.base_days in OTHER_YEAR_LENGTHS:
            for year in OTHER_YEAR_LENGTHS:
                if year != self.base_days:
                    yield Mistake("day_count", replace(self, base_days=year), year_of(year))
        yield Mistake("retained_ignored", replace(self, retained=ZERO))
        yield Mistake("fees_not_deducted", replace(self, management=ZERO))
        if self.applies == "all":
            yield Mistake("top_tier_on_all", replace(self, applies="top"))
        for flows, what in stretches.each_left_out(self.flows):
            yield Mistake("flow_ignored", replace(self, flows=flows), what)


def _tiers(terms: TariffTerms) -> tuple[Tier, ...]:
    return terms.terms.tiers if isinstance(terms.terms, TieredTerms) else ()


def _term(w: Working, terms: TariffTerms, index: int, field: str) -> Decimal:
    return w.percent(w.given(getattr(_tiers(terms)[index], field), terms, f"terms.tiers.{index + 1}.{field}"))
