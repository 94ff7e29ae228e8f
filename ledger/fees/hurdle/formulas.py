"""The arithmetic of the `hurdle` method: its commissions, and its success fee above a base return."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from typing import cast

from ledger.account.phase import Folding, Formula, Mistake, rate_of
from ledger.days import Day
from ledger.events import TariffTerms
from ledger.fees import stretches
from ledger.fees.hurdle.terms import HurdleTerms
from ledger.fees.mistakes import (
    DAY_COUNT,
    FEES_NOT_DEDUCTED,
    FLOW_IGNORED,
    HURDLE_IGNORED,
    OTHER_YEAR_LENGTHS,
    RETAINED_IGNORED,
    year_of,
)
from ledger.fees.stretches import DAYS_IN_YEAR, Item
from ledger.fees.summaries import RATE_IS_0, figures_of, money, percents, share_of_excess, under_the_lower
from ledger.formula import readings
from ledger.formula.calculator import PLAIN, Calculator, Label
from ledger.money import HUNDRED, ZERO, denoised
from ledger.phrases import Phrase, filled, phrase

AFTER_FEES = Label("S", phrase("Value after the day's other fees"))
ITEMS = Label("ΣV_i", phrase("Opening value, flows, taxes and success fees of the period"))
RESULT = Label("F", phrase("Financial result"), role="profit")
AVERAGE = Label("V_avg", phrase("Average capital, weighted by days"))
BASE_INCOME = Label("F_base", phrase("Base income at the hurdle rate"), role="bound")
RETAINED = Label("ΣSF_j", phrase("Success fees already retained in the period"))
RETURN = Label("R", phrase("Annual return, for information"), "percent")
SUCCESS_FEE = Label("SF", phrase("Success fee"), role="fee")
_NO_DEPOSITS = phrase("No cash was deposited in the period.")


@dataclass(frozen=True, slots=True)
class Commission(Formula):
    """Σ amount · the rate of its own day: EF on cash deposits, and MF1 on trades, each rounded by itself."""

    label: Label
    field: str
    currency: str
    sums: tuple[tuple[TariffTerms, Decimal], ...]
    each_rounded: bool

    def amount(self, calc: Calculator) -> Decimal:
        parts = [amount * rate_of(calc, terms, self.field) for terms, amount in self.sums]
        parts = [calc.rounded(part) for part in parts] if self.each_rounded else parts
        changed = len({getattr(terms.terms, self.field) for terms, _ in self.sums}) > 1
        notes: tuple[str, ...] = (readings.OWN_RATE_EACH_DAY,) if changed else ()
        notes = notes if parts else (_NO_DEPOSITS,)
        return calc.step(self.label, calc.total(parts), currency=self.currency, notes=notes)

    def summary(self) -> Iterator[Phrase]:
        rates = percents(getattr(terms.terms, self.field) for terms, _ in self.sums)
        if self.field == "entry_fee":
            told = phrase("It is {rate} of the cash deposited, {sum}.") if self.sums else _NO_DEPOSITS
        else:
            told = phrase("It is {rate} of the day's trades, {sum}.") if self.sums else RATE_IS_0
        yield filled(told, rate=rates, sum=money(sum((amount for _, amount in self.sums), ZERO), self.currency))

    def under(self, terms: TariffTerms) -> Formula | None:
        if not getattr(terms.terms, self.field, None):
            return None
        return replace(self, sums=tuple((terms, amount) for _, amount in self.sums))

    def implied_rate(self, amount: Decimal) -> Decimal | None:
        base = sum((each for _, each in self.sums), ZERO)
        return amount * HUNDRED / base if base else None


@dataclass(frozen=True, slots=True)
class HurdleSuccess(Formula):
    """SF = (F − F_base) · success_fee − Σ SF_j, for the days s..e, both included, T in number.

    S = V(e) − the other fees for e;  F = S − Σ V_i;  V_avg = Σ V_i · t_i / T;
    F_base = max(0, V_avg) · hurdle · T / D
    """

    first: Day
    last: Day
    currency: str
    terms: tuple[TariffTerms, ...]
    value: Decimal
    other_fees: tuple[Decimal, ...]
    items: tuple[Item, ...]
    #: The period's earlier success fees: as they came off the value, and with what was waived of them.
    taken: tuple[Item, ...]
    retained: tuple[Decimal, ...]
    year: int
    with_hurdle: bool = True
    deducts_retained: bool = True

    def amount(self, calc: Calculator) -> Decimal:
        result, average, days, year = self._result(calc)
        kept = calc.total(self.retained if self.deducts_retained else [])
        kept = calc.step(RETAINED, kept, currency=self.currency)
        informative = calc.traced and denoised(average) > 0
        beside = [calc.step(RETURN, result / average * year / days * 100)] if informative else []

        def fee(calc: Calculator, terms: TariffTerms) -> Decimal:
            earned = (result - self._base(calc, terms, average, days, year)) * rate_of(calc, terms, "success_fee")
            notes = (readings.INTERIM_EXCESS_STAYS,) if kept > max(earned, ZERO) else ()
            amount = calc.greatest(ZERO, earned - kept)
            return calc.step(SUCCESS_FEE, amount, currency=self.currency, notes=notes, beside=beside)

        return stretches.lower_of(calc, self.terms, fee)

    def _result(self, calc: Calculator) -> tuple[Decimal, Decimal, Decimal, Decimal]:
        step = partial(calc.step, currency=self.currency)
        items = [*self.items, *(Item(fee.day, -fee.amount) for fee in self.taken)]
        after_fees = step(AFTER_FEES, calc.total([self.value, *(-fee for fee in self.other_fees)]))
        result = step(RESULT, after_fees - step(ITEMS, calc.total([item.amount for item in items])))
        days = stretches.period_days(calc, self.first, self.last)
        average = step(AVERAGE, stretches.weighted(calc, items, self.last) / days)
        return result, average, days, calc.step(DAYS_IN_YEAR, Decimal(self.year))

    def _base(self, calc: Calculator, terms: TariffTerms, average: Decimal, days: Decimal, year: Decimal) -> Decimal:
        hurdle = rate_of(calc, terms, "hurdle") if self.with_hurdle else ZERO
        notes = (readings.BASE_NEVER_NEGATIVE,) if average < 0 else ()
        base = calc.greatest(ZERO, average) * hurdle * days / year
        return calc.step(BASE_INCOME, base, currency=self.currency, notes=notes)

    def summary(self) -> Iterator[Phrase]:
        if self.terms[0].terms != self.terms[-1].terms:
            yield from under_the_lower(self.terms, lambda terms: replace(self, terms=(terms,)))
            return
        figures, terms = figures_of(self), cast(HurdleTerms, self.terms[0].terms)
        yield phrase(
            "The financial result was {result}, against a base income of {base}: {hurdle} a year on an average "
            "capital of {capital}.",
            result=money(figures[RESULT], self.currency),
            base=money(figures[BASE_INCOME], self.currency),
            hurdle=percents([terms.hurdle]),
            capital=money(max(figures[AVERAGE], ZERO), self.currency),
        )
        excess = figures[RESULT] - figures[BASE_INCOME]
        yield share_of_excess(terms.success_fee, excess, self.currency, figures[RETAINED])

    def excess(self) -> Decimal:
        """By how much the success fees already retained exceed the period's whole fee."""
        whole = replace(self, deducts_retained=False).amount(PLAIN)
        return sum(self.retained, ZERO) - whole

    def under(self, terms: TariffTerms) -> Formula | None:
        fits = isinstance(terms.terms, HurdleTerms) and terms.terms.success_fee
        return replace(self, terms=(terms,)) if fits else None

    def implied_rate(self, amount: Decimal) -> Decimal | None:
        result, average, days, year = self._result(PLAIN)
        base = result - self._base(PLAIN, self.terms[0], average, days, year)
        kept = sum(self.retained, ZERO)
        return (amount + kept) * HUNDRED / base if denoised(base) > 0 else None

    def mistakes(self, fold: Folding) -> Iterator[Mistake]:
        for year in OTHER_YEAR_LENGTHS:
            if year != self.year:
                yield Mistake(DAY_COUNT, replace(self, year=year), year_of(year))
        yield Mistake(HURDLE_IGNORED, replace(self, with_hurdle=False))
        yield Mistake(RETAINED_IGNORED, replace(self, deducts_retained=False))
        yield Mistake(FEES_NOT_DEDUCTED, replace(self, other_fees=()))
        for items, what in stretches.each_left_out(self.items):
            yield Mistake(FLOW_IGNORED, replace(self, items=items), what)
