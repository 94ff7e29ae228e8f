"""The management fee of `standard`: max(minimum, scale(B) + fixed) · Y(s..e), and 0 unless B is above 0."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import get_args

from ledger.account.phase import Folding, Formula, Mistake
from ledger.account.values import VALUE
from ledger.days import Day
from ledger.errors import MissingData
from ledger.events import TariffTerms
from ledger.fees import stretches
from ledger.fees.accrual import daily_sum
from ledger.fees.mistakes import CLOSING_VALUE, DAY_COUNT, NOT_PRORATED, OTHER_YEAR_LENGTHS, WRONG_TERM, year_of
from ledger.fees.standard.formula import Free, StandardFormula, flows_since_opening, with_term
from ledger.fees.standard.notes import on_base, on_days, on_scale
from ledger.fees.standard.periods import Period
from ledger.fees.standard.terms import Base, Management, StandardTerms
from ledger.fees.stretches import Item
from ledger.fees.summaries import days_counted, figures_of, money
from ledger.formula.calculator import PLAIN, Calculator, Label
from ledger.money import ZERO
from ledger.phrases import Phrase, phrase

FEE = Label("MF", phrase("Management fee"))
YEARLY = Label("MF_year", phrase("The fee for a whole year on that base"))
INVESTED = Label("INV", phrase("Invested sum"), cumulative=True)
_BASES = {
    "daily": Label("B", phrase("Mean daily value")),
    "start": Label("B", phrase("Value at the period's start")),
    "end": Label("B", phrase("Value at the period's end")),
    "mean": Label("B", phrase("Mean of the values at the period's start and end")),
    "invested": Label("B", phrase("Mean invested sum")),
}
_BASES_TOLD = {
    "daily": phrase("the average balance"),
    "start": phrase("the value at the period's start"),
    "end": phrase("the value at the period's end"),
    "mean": phrase("the mean of the opening and closing values"),
    "invested": phrase("the average sum invested"),
}


def management_fee(period: Period[Management], fold: Folding) -> Formula:
    base = fold.at_rate(period.block.highest, lambda: _base(period, fold))
    return Free(period.terms, FEE, period.currency) if base is None else ManagementFee(period.terms, period, base)


def _base(period: Period[Management], fold: Folding) -> Decimal:
    calc, values, first, last, currency = fold.calc, fold.values, period.first, period.last, period.currency
    block, days = period.block, stretches.period_days(fold.calc, first, last)

    def moved(since: Day, through: Day) -> list[Item]:
        return stretches.flows(fold, values.holdings.moves(since, through), currency)

    def at_start() -> Decimal:
        parts = [values.net_value(first - 1, currency, VALUE), *(item.amount for item in moved(first, first))]
        later = moved(first + 1, last) if block.prorate_flows else []
        return calc.total(parts + [item.amount * (last - item.day + 1) / days for item in later])

    def at_end() -> Decimal:
        later = moved(first + 1, last) if block.prorate_flows else []
        return calc.total(
            [values.value(last, currency), *(-(item.amount * (item.day - first) / days) for item in later)]
        )

    match block.base:
        case "daily":
            each = range(first, last + 1)
            base = daily_sum(calc, each, values.daily(each, currency, None, VALUE), currency) / days
        case "invested":
            base = _invested_days(calc, flows_since_opening(fold, last, currency), period) / days
        case "mean":
            base = (at_start() + at_end()) / 2
        case _:
            base = at_start() if block.base == "start" else at_end()
    return calc.step(_BASES[block.base], base, currency=currency, notes=on_base(calc, block))


def _invested_days(calc: Calculator, flows: Sequence[Item], period: Period[Management]) -> Decimal:
    """Σ max(0, INV(d)) over the period, with the days between two flows taken together."""
    first, currency = period.first, period.currency
    invested = calc.total([item.amount for item in flows if item.day <= first])
    since, invested, parts = first, calc.step(INVESTED, invested, first, currency=currency), []
    for day, group in groupby((item for item in flows if item.day > first), attrgetter("day")):
        parts.append(calc.greatest(ZERO, invested) * (day - since))
        invested = calc.total([invested, *(item.amount for item in group)])
        since, invested = day, calc.step(INVESTED, invested, day, currency=currency)
    return calc.total([*parts, calc.greatest(ZERO, invested) * (period.last - since + 1)])


@dataclass(frozen=True, slots=True)
class ManagementFee(StandardFormula):
    period: Period[Management]
    base: Decimal

    def amount(self, calc: Calculator) -> Decimal:
        block, currency = self.period.block, self.period.currency
        yearly = self.scaled(calc, block, "management", self.base)
        if block.fixed:
            yearly = yearly + self.given(calc, block.fixed, "management.fixed")
        if block.minimum:
            yearly = calc.greatest(self.given(calc, block.minimum, "management.minimum"), yearly)
        yearly = calc.if_positive(self.base, yearly, ZERO)
        yearly = calc.step(YEARLY, yearly, currency=currency, notes=on_scale(calc, block))
        fee = self.period.for_days(calc, yearly, self.period.first)
        return calc.step(FEE, fee, currency=currency, notes=on_days(calc, block))

    def summary(self) -> Iterator[Phrase]:
        period, block, yearly = self.period, self.period.block, figures_of(self)[YEARLY]
        base = phrase("{base}, {sum}", base=_BASES_TOLD[block.base], sum=money(self.base, period.currency))
        if block.prorate_flows and block.base not in ("daily", "invested"):
            base = phrase("{base} with the period's flows prorated", base=base)
        if self.base <= 0:
            yield phrase("It is charged on {base}, so no fee is due.", base=base)
            return
        if rate := self.rate_told(block, self.base, yearly):
            yield phrase("It is charged on {base}, at {rate} a year.", base=base, rate=rate)
        else:
            yield phrase("It is charged on {base}, and the tariff's fixed sum or minimum applies.", base=base)
        yield phrase(
            "A whole year would cost {yearly}, and this is its part for {period}.",
            yearly=money(yearly, period.currency),
            period=days_counted(period.last - period.first + 1),
        )

    def charged_on(self) -> Decimal:
        return self.period.for_days(PLAIN, self.base, self.period.first)

    def under(self, terms: TariffTerms) -> Formula | None:
        block, own = terms.terms.management if isinstance(terms.terms, StandardTerms) else None, self.period.block
        if block is None or (block.base, block.prorate_flows) != (own.base, own.prorate_flows):
            return None
        return replace(self, terms=terms, period=replace(self.period, block=block))

    def mistakes(self, fold: Folding) -> Iterator[Mistake]:
        period, block = self.period, self.period.block
        for year in OTHER_YEAR_LENGTHS:
            yield Mistake(DAY_COUNT, replace(self, period=replace(period, year=year)), year_of(year))
        first, last = period.regular()
        if (first, last) != (period.first, period.last):
            whole = replace(period, first=first, last=last)
            yield Mistake(NOT_PRORATED, replace(self, period=whole))
            # A billing system may as well take a quarter or a twelfth of the yearly fee.
            yield Mistake(NOT_PRORATED, replace(self, period=whole.with_terms(day_count="period")))
        if block.base == "daily":
            with suppress(MissingData):
                yield Mistake(CLOSING_VALUE, replace(self, base=fold.values.value(period.last, period.currency)))
        others: list[tuple[str, object]] = [("base", base) for base in get_args(Base) if base != block.base]
        others += [("prorate_flows", not block.prorate_flows)] if block.base not in ("daily", "invested") else []
        for term, value in others:
            with suppress(MissingData):
                other = period.with_terms(**{term: value})
                yield Mistake(WRONG_TERM, ManagementFee(self.terms, other, _base(other, fold)), with_term(term, value))
        for term, value in (("cliff", not block.cliff), ("minimum", ZERO)):
            yield Mistake(WRONG_TERM, replace(self, period=period.with_terms(**{term: value})), with_term(term, value))
        yield from StandardFormula.mistakes(self, fold)
