"""The success fee of the `tiered` method, in marginal tiers of the return."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise
from typing import Literal

from ledger.account.phase import Folding, Formula, Mistake
from ledger.days import Day
from ledger.events import TariffTerms
from ledger.fees import stretches
from ledger.fees.mistakes import (
    DAY_COUNT,
    FEES_NOT_DEDUCTED,
    FLOW_IGNORED,
    OTHER_YEAR_LENGTHS,
    RETAINED_IGNORED,
    TOP_TIER_ON_ALL,
    year_of,
)
from ledger.fees.stretches import Item
from ledger.fees.summaries import RATE_IS_0, added, figures_of, money, percents, the_fee_is, under_the_lower
from ledger.fees.tiered.terms import Tier, TieredTerms
from ledger.formula.calculator import PLAIN, Calculator, Label
from ledger.money import HUNDRED, ZERO, denoised
from ledger.phrases import Phrase, phrase

FLOWS = Label("ΣC", phrase("Deposits less withdrawals and tax, the year-end tax aside"))
PROFIT = Label("P", phrase("Profit of the period"))
GAIN = Label("G", phrase("Profit after the last management fee"), role="profit")
CAPITAL = Label("W", phrase("Capital, weighted by days"), "money-days")
BASE_DAYS = Label("N", phrase("Days that the bounds refer to"), "days")
RETURN = Label("D", phrase("Return, for information"), "percent")
RETAINED = Label("U_p", phrase("Success fees already retained in the period"))
SUCCESS_FEE = Label("U", phrase("Success fee"), role="fee")
_BOUND = phrase("Income at the tier's upper bound")
_TIER = phrase("Fee on the part of the profit in this tier")


@dataclass(frozen=True, slots=True)
class TieredSuccess(Formula):
    """U = Σ rate × the part of G in its tier − U_p, for the days s..e, both included.

    P = V(e) − V'(s−1) − Σ (flow − tax);  G = P − the management fee due for e;
    W = V'(s−1) · (e − s + 1) + Σ (flow − tax)(d) · (e − d + 1);  a tier ends at A(R) = R · W / N
    """

    first: Day
    last: Day
    currency: str
    terms: tuple[TariffTerms, ...]
    opening: Decimal
    value: Decimal
    flows: tuple[Item, ...]
    management: Decimal
    retained: Decimal
    base_days: int
    applies: Literal["all", "first", "top"]

    def amount(self, calc: Calculator) -> Decimal:
        gain = self._gain(calc)
        retained = calc.step(RETAINED, self.retained, currency=self.currency)
        capital = stretches.weighted(calc, [Item(self.first, self.opening), *self.flows], self.last)
        capital = calc.step(CAPITAL, capital, currency=self.currency)
        days = calc.step(BASE_DAYS, Decimal(self.base_days))
        positive = denoised(capital) > 0
        beside = [calc.step(RETURN, gain * days / capital * 100)] if calc.traced and positive else []

        def fee(calc: Calculator, terms: TariffTerms) -> Decimal:
            notes: tuple[str, ...] = ()
            if not _tiers(terms):
                earned = ZERO
            elif self.applies == "first":
                earned = gain * _term(calc, terms, 0, "rate")
                notes = (phrase("Before the year's end, the first tier's rate applies to all of G."),)
            elif not positive:
                earned = gain * _term(calc, terms, 0, "rate")
                notes = (phrase("W is not above 0, so the first tier's rate applies to all of G."),)
            else:
                earned = self._by_tiers(calc, terms, gain, capital, days)
            amount = calc.greatest(ZERO, earned - retained)
            return calc.step(SUCCESS_FEE, amount, currency=self.currency, notes=notes, beside=beside)

        return stretches.lower_of(calc, self.terms, fee)

    def _gain(self, calc: Calculator) -> Decimal:
        flows = calc.step(FLOWS, calc.total([item.amount for item in self.flows]), currency=self.currency)
        profit = calc.step(PROFIT, self.value - self.opening - flows, currency=self.currency)
        return calc.step(GAIN, profit - self.management, currency=self.currency)

    def _by_tiers(
        self, calc: Calculator, terms: TariffTerms, gain: Decimal, capital: Decimal, days: Decimal
    ) -> Decimal:
        parts: list[Decimal] = []
        lower, top = None, ZERO
        for index, tier in enumerate(_tiers(terms)):
            upper, rate = None, _term(calc, terms, index, "rate")
            if tier.up_to is not None:
                bound = _term(calc, terms, index, "up_to") * capital / days
                upper = calc.step(_bound(index), bound, currency=self.currency)
            reached = gain if upper is None else calc.least(gain, upper)
            part = calc.greatest(ZERO, reached if lower is None else reached - lower)
            parts.append(calc.step(Label(f"U_{index + 1}", _TIER), part * rate, currency=self.currency))
            lower, top = upper, rate if denoised(part) > 0 else top
        return gain * top if self.applies == "top" else calc.total(parts)

    def summary(self) -> Iterator[Phrase]:
        if self.terms[0].terms != self.terms[-1].terms:
            yield from under_the_lower(self.terms, lambda terms: replace(self, terms=(terms,)))
            return
        figures, tiers = figures_of(self), _tiers(self.terms[0])
        gain = figures[GAIN]
        yield phrase("The profit after the management fee was {profit}.", profit=money(gain, self.currency))
        if not tiers or gain <= 0:
            yield phrase("There is no profit, so no fee is due.") if tiers else RATE_IS_0
            return
        # Where the first tier's rate applies to all of the profit, no bound has been worked out.
        bounds = [figures[label] for label in map(_bound, range(len(tiers))) if label in figures]
        edges = [ZERO, *(bound for bound in bounds if bound < gain), gain]
        shares = (
            phrase("{rate} of {part}", rate=percents([tier.rate]), part=money(top - bottom, self.currency))
            for tier, (bottom, top) in zip(tiers, pairwise(edges), strict=False)
        )
        yield the_fee_is(added(list(shares)), self.currency, figures[RETAINED])

    def with_bounds(self) -> Formula:
        return replace(self, applies="all")  # Before the year's end the formula skips them.

    def under(self, terms: TariffTerms) -> Formula | None:
        return replace(self, terms=(terms,)) if _tiers(terms) else None

    def implied_rate(self, amount: Decimal) -> Decimal | None:
        gain = self._gain(PLAIN)
        return (amount + self.retained) * HUNDRED / gain if denoised(gain) > 0 else None

    def mistakes(self, fold: Folding) -> Iterator[Mistake]:
        if self.base_days in OTHER_YEAR_LENGTHS:
            for year in OTHER_YEAR_LENGTHS:
                if year != self.base_days:
                    yield Mistake(DAY_COUNT, replace(self, base_days=year), year_of(year))
        yield Mistake(RETAINED_IGNORED, replace(self, retained=ZERO))
        yield Mistake(FEES_NOT_DEDUCTED, replace(self, management=ZERO))
        if self.applies == "all":
            yield Mistake(TOP_TIER_ON_ALL, replace(self, applies="top"))
        for flows, what in stretches.each_left_out(self.flows):
            yield Mistake(FLOW_IGNORED, replace(self, flows=flows), what)


def _bound(index: int) -> Label:
    return Label(f"A(R_{index + 1})", _BOUND, role="bound")


def _tiers(terms: TariffTerms) -> tuple[Tier, ...]:
    return terms.terms.tiers if isinstance(terms.terms, TieredTerms) else ()


def _term(calc: Calculator, terms: TariffTerms, index: int, field: str) -> Decimal:
    return calc.percent(calc.given(getattr(_tiers(terms)[index], field), terms, f"terms.tiers.{index + 1}.{field}"))
