"""What the fees of `standard` share: terms read as given figures, a scale of rates, VAT, and the flows."""

from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from operator import attrgetter
from typing import cast

from ledger.account.phase import Folding, Formula, Mistake
from ledger.days import Day
from ledger.events import TariffTerms
from ledger.fees import stretches
from ledger.fees.mistakes import WRONG_TERM
from ledger.fees.standard.terms import Scale, StandardTerms
from ledger.fees.stretches import Item
from ledger.fees.summaries import RATE_IS_0, percents
from ledger.formula.calculator import PLAIN, Calculator, Label
from ledger.money import HUNDRED, ZERO, denoised, rounded
from ledger.phrases import Phrase, phrase

_TAKEN_OVER = Label("INV", phrase("Invested sum at the takeover"))


@dataclass(frozen=True, slots=True)
class StandardFormula(Formula):
    """`terms` are those of the fee's date."""

    terms: TariffTerms
    with_vat: bool = field(default=True, kw_only=True)

    @property
    def _vat(self) -> Decimal:
        return cast(StandardTerms, self.terms.terms).vat if self.with_vat else ZERO

    def given(self, calc: Calculator, value: Decimal, path: str) -> Decimal:
        return calc.given(value, self.terms, f"terms.{path}")

    def percent(self, calc: Calculator, value: Decimal, path: str) -> Decimal:
        return calc.percent(self.given(calc, value, path))

    def vat_rate(self, calc: Calculator) -> Decimal | None:
        return self.percent(calc, self._vat, "vat") if self._vat else None

    @abstractmethod
    def charged_on(self) -> Decimal:
        """The sum that a flat rate would apply to."""

    def implied_rate(self, amount: Decimal) -> Decimal | None:
        base = self.charged_on() * (HUNDRED + self._vat) / HUNDRED
        return amount * HUNDRED / base if denoised(base) > 0 else None

    def mistakes(self, fold: Folding) -> Iterator[Mistake]:
        if self._vat:
            yield Mistake(WRONG_TERM, replace(self, with_vat=False), with_term("vat", None))

    def rate_told(self, scale: Scale, base: Decimal, fee: Decimal) -> Phrase | None:
        """What a scale made of that base, to follow "at". None where the `fee` is not the scale's alone."""
        if rounded(self.scaled(PLAIN, scale, "", base)) != rounded(fee):
            return None
        return phrase("the rates of the tariff's bands") if scale.bands else percents([scale.rate or ZERO])

    def scaled(self, calc: Calculator, scale: Scale, block: str, base: Decimal) -> Decimal:
        """rate · B; or Σ rate · the part of B in each band; or with `cliff`, B at the rate of the band it ends in."""
        if not scale.bands:
            return ZERO if scale.rate is None else base * self.percent(calc, scale.rate, f"{block}.rate")
        rates, bounds = [], []
        for number, band in enumerate(scale.bands, 1):
            rates.append(self.percent(calc, band.rate, f"{block}.bands.{number}.rate"))
            bounds += [self.given(calc, band.up_to, f"{block}.bands.{number}.up_to")] if band.up_to else []
        if scale.cliff:
            rate = rates[-1]
            for bound, own in reversed(list(zip(bounds, rates, strict=False))):
                rate = calc.if_positive(base - bound, rate, own)
            return base * rate
        tops = [*(calc.least(base, bound) for bound in bounds), base]
        parts = [tops[0], *(calc.greatest(ZERO, top - bound) for top, bound in zip(tops[1:], bounds, strict=True))]
        return calc.total([part * rate for part, rate in zip(parts, rates, strict=True)])


@dataclass(frozen=True, slots=True)
class Free(StandardFormula):
    """A fee at a rate of 0, on figures that the book lacks and that it does not need."""

    label: Label
    currency: str

    def amount(self, calc: Calculator) -> Decimal:
        return calc.step(self.label, ZERO, currency=self.currency, notes=(RATE_IS_0,))

    def summary(self) -> Iterator[Phrase]:
        yield RATE_IS_0

    def under(self, terms: TariffTerms) -> None:
        return None

    def charged_on(self) -> Decimal:
        return ZERO


def with_term(term: str, value: object) -> Phrase:
    if value is None or value is ZERO:
        return phrase("with no `{term}`", term=term)
    return phrase("with `{term}` = {value}", term=term, value=str(value).lower())


def flows_since_opening(fold: Folding, last: Day, currency: str) -> list[Item]:
    """Deposits and withdrawals, each at its own date's rate. Those through a takeover are one deposit."""
    values, timeline, flows = fold.values, fold.timeline, []
    if takeover := timeline.takeover:
        day = timeline.answers_from - 1
        then = timeline.on(day).currency
        invested = (
            values.net_value(day, then) if takeover.inv is None else fold.calc.given(takeover.inv, takeover, "inv")
        )
        invested = fold.calc.step(_TAKEN_OVER, values.convert(invested, then, currency, day), day, currency=currency)
        flows.append(Item(timeline.opened, invested))
    through, known = fold.notes.flows.get(currency, (timeline.answers_from - 1, []))
    if last <= through:
        return flows + known[: bisect_right(known, last, key=attrgetter("day"))]
    moves = [move for move in values.holdings.moves(through + 1, last) if not move.is_tax]
    known = known + stretches.flows(fold, moves, currency)
    # Every later settlement asks for these again. An old rate is not kept, for each must note that itself.
    if not (fold.notes.stale or fold.calc.traced):
        fold.notes.flows[currency] = last, known
    return flows + known
