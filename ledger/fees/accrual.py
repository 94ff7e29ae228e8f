"""A fee that accrues each day on the account's value: the management and advisory fees."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from ledger.account.phase import Folding, Formula, Mistake, rate_of
from ledger.days import Day
from ledger.events import TariffTerms
from ledger.fees.mistakes import CLOSING_VALUE, DAY_COUNT, NOT_PRORATED, OTHER_YEAR_LENGTHS, year_of
from ledger.fees.summaries import RATE_IS_0, days_counted, money, percents
from ledger.formula import readings
from ledger.formula.calculator import PLAIN, Calculator, Label
from ledger.money import HUNDRED, KOPECK, ZERO
from ledger.phrases import Phrase, filled, phrase

DAILY_SUM = Label("Σ", phrase("Sum of the daily values, each at least 0"), "money-days", daily=True)
DAY = Label("day", phrase("Value billed for the day"))


def daily_sum(calc: Calculator, days: Sequence[Day], values: Sequence[Decimal], currency: str) -> Decimal:
    """Σ max(0, value)."""
    if not calc.traced:
        return sum([value for value in values if value > ZERO], ZERO)
    each = zip(days, values, strict=True)
    billed = [calc.step(DAY, calc.greatest(ZERO, value), day, currency=currency) for day, value in each]
    return calc.step(DAILY_SUM, calc.total(billed), days[-1], currency=currency)


class RateDays(NamedTuple):
    """Days billed at one rate, and the value billed on each. At a rate of 0 the values may be unknown, and empty."""

    terms: TariffTerms
    days: Sequence[Day]
    values: Sequence[Decimal]


@dataclass(frozen=True, slots=True)
class Accrual(Formula):
    """Σ max(0, value) · rate / `year`, where `year` is the days that the annual rate is spread over.

    `whole` is the days in a whole month or quarter of `months`, and `covered` the days of this period.
    """

    label: Label
    field: str
    currency: str
    runs: tuple[RateDays, ...]
    year: Decimal
    months: int
    whole: int
    covered: int
    calendar_days: bool = True
    scale: Decimal | None = None

    def amount(self, calc: Calculator) -> Decimal:
        billed = [run for run in self.runs if getattr(run.terms.terms, self.field)]
        parts = [
            daily_sum(calc, run.days, run.values, self.currency) * rate_of(calc, run.terms, self.field) / self.year
            for run in billed
        ]
        amount = calc.total(parts) if self.scale is None else calc.total(parts) * self.scale
        rates = {getattr(run.terms.terms, self.field) for run in self.runs}
        notes = (readings.OWN_RATE_EACH_DAY,) if len(rates) > 1 else ()
        amount = calc.step(self.label, amount, currency=self.currency, notes=notes)
        # The advisory contract has a floor: a sum above 0 is at least a kopeck.
        return amount if self.calendar_days else calc.if_positive(amount, calc.greatest(amount, KOPECK), ZERO)

    def summary(self) -> Iterator[Phrase]:
        billed = [run for run in self.runs if getattr(run.terms.terms, self.field)]
        rates, days = [getattr(run.terms.terms, self.field) for run in billed], sum(len(run.days) for run in billed)
        if not days:
            yield RATE_IS_0
            return
        total = sum((daily_sum(PLAIN, run.days, run.values, self.currency) for run in billed), ZERO)
        if len(set(rates)) == 1:
            told = phrase("It is {rate} a year of the average balance, {average}, for {period}.")
        else:
            told = phrase("The average balance was {average} over {period}, each at its own yearly rate: {rate}.")
        period = (
            days_counted(days)
            if self.calendar_days
            else phrase("{days} of the month's {whole} working days", days=days, whole=self.whole)
        )
        yield filled(told, rate=percents(rates), average=money(total / days, self.currency), period=period)

    def under(self, terms: TariffTerms) -> Formula | None:
        if not getattr(terms.terms, self.field, None) or not all(run.values for run in self.runs):
            return None
        return replace(self, runs=tuple(run._replace(terms=terms) for run in self.runs))

    def implied_rate(self, amount: Decimal) -> Decimal | None:
        base = sum((value for run in self.runs for value in run.values if value > 0), ZERO)
        return amount * self.year * HUNDRED / base if base else None

    def mistakes(self, fold: Folding) -> Iterator[Mistake]:
        if self.calendar_days:
            for year in OTHER_YEAR_LENGTHS:
                if year != self.year:
                    yield Mistake(DAY_COUNT, replace(self, year=Decimal(year)), year_of(year))
            for closing in self.runs[-1].values[-1:]:
                flat = tuple(run._replace(values=[closing] * len(run.days)) for run in self.runs)
                yield Mistake(CLOSING_VALUE, replace(self, runs=flat))
        if self.covered < self.whole:
            yield Mistake(NOT_PRORATED, replace(self, scale=Decimal(self.whole) / self.covered))
            # A billing system may as well take a quarter or a twelfth of the annual rate.
            yield Mistake(NOT_PRORATED, replace(self, scale=self.year * self.months / 12 / self.covered))
