"""The success fee of `standard`, for the days s..e. Its items are V'(s−1), dated s, and each day's net flow.

N = V(e) − Σ items − the other fees for e − the invoiced other fees for s..e−1
G = N;  with `gross`, N + all the other fees for s..e
H = Σ item · (hurdle · Y(d..e) + I(e) / I(d−1) − 1)
X = G − L − H,  where L is the losses still to be made good
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from itertools import groupby
from operator import attrgetter

from ledger.account.phase import Folding, Formula, Mistake
from ledger.account.values import CORRECTED_VALUE
from ledger.days import Day
from ledger.errors import MissingData
from ledger.events import FEES, TariffTerms
from ledger.fees import mistakes, stretches
from ledger.fees.standard.formula import StandardFormula, with_term
from ledger.fees.standard.notes import on_hurdle, on_index, on_result, on_share
from ledger.fees.standard.periods import Period
from ledger.fees.standard.terms import StandardTerms, Success
from ledger.fees.stretches import Item
from ledger.fees.summaries import figures_of, money, percents, share_of_excess
from ledger.formula.calculator import PLAIN, Calculator, Label
from ledger.money import ZERO, denoised
from ledger.phrases import Phrase, filled, phrase

FLOWS = Label("Σnet", phrase("Deposits less withdrawals and tax"))
RESULT = Label("G", phrase("Result that the fee is measured on"), role="profit")
LOSSES = Label("L", phrase("Earlier losses still to be made good"))
BY_RATE = Label("H_rate", phrase("Income at the hurdle rate"))
BY_INDEX = Label("H_index", phrase("Income had the capital followed the index"))
HURDLE = Label("H", phrase("Hurdle"))
THRESHOLD = Label("LH", phrase("Losses and the hurdle together"), role="bound")
EXCESS = Label("X", phrase("Result above the losses and the hurdle"))
CAP = Label("SF_max", phrase("The most that the cap allows"))
FEE = Label("SF", phrase("Success fee"), role="fee")
OTHER_FEES = tuple(fee for fee in FEES if fee != "success")

#: The same fee with other terms: in this period alone, or with True in the earlier ones too.
Redo = Callable[[Folding, str, object, bool], "SuccessFee"]


def success_fee(period: Period[Success], losses: Sequence[Decimal], redo: Redo, fold: Folding) -> "SuccessFee":
    values, first, last, currency, block = fold.values, period.first, period.last, period.currency, period.block

    def fees(since: Day, through: Day, invoiced: bool) -> tuple[Decimal, ...]:
        return tuple(fee for _, fee in values.fees_for(since, through, currency, OTHER_FEES, invoiced))

    formula = SuccessFee(
        period.terms,
        period,
        opening=values.net_value(first - 1, currency),
        flows=tuple(stretches.flows(fold, values.holdings.moves(first, last), currency)),
        value=values.value(last, currency, None, CORRECTED_VALUE),
        fees_today=() if block.gross else fees(last, last, False) + fees(last, last, True),
        fees_earlier=fees(first, last - 1, not block.gross),
        losses=tuple(losses),
        index={},
        redo=redo,
    )
    if not block.benchmark:
        return formula
    days = {item.day - 1 for item in formula.items(PLAIN, sum(map(Decimal, losses), ZERO)) if denoised(item.amount)}
    return replace(formula, index={day: values.index(block.benchmark, day) for day in sorted(days and {*days, last})})


@dataclass(frozen=True, slots=True)
class SuccessFee(StandardFormula):
    """`fees_earlier` are the invoiced ones, which the value still holds; with `gross`, those that it has lost."""

    period: Period[Success]
    opening: Decimal
    flows: tuple[Item, ...]
    value: Decimal
    fees_today: tuple[Decimal, ...]
    fees_earlier: tuple[Decimal, ...]
    losses: tuple[Decimal, ...]
    index: Mapping[Day, Decimal]
    redo: Redo
    with_hurdle: bool = True

    def amount(self, calc: Calculator) -> Decimal:
        block, step = self.period.block, partial(calc.step, currency=self.period.currency)
        hurdle, excess = self.hurdle_and_excess(calc)
        rate = self.percent(calc, block.rate, "success.rate")
        fee = rate * (excess + calc.greatest(ZERO, hurdle)) if block.catch_up else rate * excess
        if block.catch_up and block.catch_up != "soft":
            fee = calc.least(self.percent(calc, block.catch_up, "success.catch_up") * excess, fee)
        if block.cap is not None:
            most = self.percent(calc, block.cap, "success.cap") * calc.greatest(
                ZERO, self._capital(calc, self.items(calc))
            )
            fee = calc.least(fee, step(CAP, most))
        return step(FEE, calc.if_positive(excess, fee, ZERO), notes=on_share(calc, block))

    def summary(self) -> Iterator[Phrase]:
        figures, block, currency = figures_of(self), self.period.block, self.period.currency
        hurdle, excess = figures[THRESHOLD] - figures[LOSSES], figures[RESULT] - figures[THRESHOLD]
        if figures[LOSSES] and hurdle:
            told = phrase(
                "The result {fees} was {result}, against earlier losses of {losses} and a hurdle of {hurdle}."
            )
        elif figures[LOSSES]:
            told = phrase("The result {fees} was {result}, against earlier losses of {losses}.")
        elif hurdle:
            told = phrase("The result {fees} was {result}, against a hurdle of {hurdle}.")
        else:
            told = phrase("The result {fees} was {result}, with no earlier loss to make good.")
        sums = {"result": figures[RESULT], "losses": figures[LOSSES], "hurdle": hurdle}
        fees = phrase("before the other fees") if block.gross else phrase("after the other fees")
        yield filled(told, fees=fees, **{name: money(figure, currency) for name, figure in sums.items()})
        if excess > 0 and CAP in figures and figures[CAP] == figures[FEE]:
            yield phrase("The fee is the most that the tariff's cap allows, {cap}.", cap=money(figures[CAP], currency))
        elif excess > 0 and block.catch_up and hurdle > 0:
            yield phrase(
                "The excess is {excess}; with the tariff's catch-up, the fee is at most {rate} of it and the hurdle "
                "together.",
                excess=money(excess, currency),
                rate=percents([block.rate]),
            )
        else:
            yield share_of_excess(block.rate, excess, currency)

    def change(self, calc: Calculator) -> Decimal:
        """V(e) − Σ items."""
        flows = calc.step(FLOWS, calc.total([item.amount for item in self.flows]), currency=self.period.currency)
        return self.value - self.opening - flows

    def hurdle_and_excess(self, calc: Calculator) -> tuple[Decimal, Decimal]:
        block, step = self.period.block, partial(calc.step, currency=self.period.currency)
        fees = self.fees_earlier if block.gross else [-fee for fee in (*self.fees_today, *self.fees_earlier)]
        result = step(RESULT, calc.total([self.change(calc), *fees]), notes=on_result(calc, block, bool(fees)))
        losses = step(LOSSES, calc.total(self.losses))
        if not (self.with_hurdle and (block.hurdle or block.benchmark)):
            return ZERO, step(EXCESS, result - step(THRESHOLD, losses))
        items, parts = self.items(calc, losses), []
        if block.hurdle:
            income = self._capital(calc, items) * self.percent(calc, block.hurdle, "success.hurdle")
            parts.append(step(BY_RATE, income, notes=on_hurdle(calc, block)))
        if block.benchmark:
            index, last = self.index, self.period.last
            followed = [
                item.amount * (index[last] / index[item.day - 1] - 1) for item in items if item.day - 1 in index
            ]
            parts.append(step(BY_INDEX, calc.total(followed), notes=on_index(calc, block)))
        hurdle = step(HURDLE, calc.total(parts) if block.relative else calc.greatest(ZERO, calc.total(parts)))
        return hurdle, step(EXCESS, result - step(THRESHOLD, losses + hurdle))

    def items(self, calc: Calculator, losses: Decimal | None = None) -> list[Item]:
        """Given the `losses`, those that the hurdle accrues on."""
        added = losses if self.period.block.hurdle_on == "mark" else None
        opening = Item(self.period.first, self.opening if added is None else self.opening + added)
        days = groupby(self.flows, attrgetter("day"))
        return [opening, *(Item(day, calc.total([item.amount for item in own])) for day, own in days)]

    def _capital(self, calc: Calculator, items: Sequence[Item]) -> Decimal:
        """Σ item · Y(d..e)."""
        return calc.total([self.period.for_days(calc, item.amount, item.day) for item in items])

    def charged_on(self) -> Decimal:
        return self.hurdle_and_excess(PLAIN)[1]

    def under(self, terms: TariffTerms) -> Formula | None:
        block, own = terms.terms.success if isinstance(terms.terms, StandardTerms) else None, self.period.block
        if block is None or block.gross != own.gross or block.benchmark not in (None, own.benchmark):
            return None
        return replace(self, terms=terms, period=replace(self.period, block=block))

    def mistakes(self, fold: Folding) -> Iterator[Mistake]:
        block = self.period.block
        for year in mistakes.OTHER_YEAR_LENGTHS:
            yield Mistake(
                mistakes.DAY_COUNT, replace(self, period=replace(self.period, year=year)), mistakes.year_of(year)
            )
        yield Mistake(mistakes.HURDLE_IGNORED, replace(self, with_hurdle=False))
        yield Mistake(mistakes.HIGH_WATER_MARK_IGNORED, replace(self, losses=()))
        yield Mistake(mistakes.FEES_NOT_DEDUCTED, replace(self, fees_today=()))
        for flows, what in stretches.each_left_out(self.flows):
            yield Mistake(mistakes.FLOW_IGNORED, replace(self, flows=flows), what)
        # A term bears on this period's fee (False), on the losses that earlier ones left (True), or on both.
        others = [
            ("gross", not block.gross, (False, True)),
            *(("catch_up", value, (False,)) for value in (ZERO, "soft") if value != block.catch_up),
            ("mark", "after_fee" if block.mark == "before_fee" else "before_fee", (True,)),
            ("hurdle_on", "capital" if block.hurdle_on == "mark" else "mark", (False, True)),
            ("carry_hurdle", not block.carry_hurdle, (True,)),
            ("cap", None, (False,)),
        ]
        for term, value, reaches in others:
            for throughout in reaches:
                with suppress(MissingData):
                    yield Mistake(mistakes.WRONG_TERM, self.redo(fold, term, value, throughout), with_term(term, value))
        yield from StandardFormula.mistakes(self, fold)
