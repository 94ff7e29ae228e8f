"""The value of an account on any day, and conversion between currencies.

    A(d)  = amount(v) + flows − taxes dated v+1..d − fees for v..d−1     v: the latest valuation
    V(d)  = A(d) − debt(v)
    V'(d) = V(d) − fees for d

Each term stays in its own currency and converts at the rate of d.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple, Protocol

from ledger.account.holdings import Holdings, Move, Portfolio
from ledger.account.takeover import lacking_value
from ledger.days import Day, as_date
from ledger.errors import MissingData
from ledger.events import MAIN, Fee
from ledger.events.light import LightValuation
from ledger.formula import readings
from ledger.formula.calculator import PLAIN, Calculator, Label
from ledger.money import ONE, ZERO, denoised
from ledger.phrases import Coded, coded, filled, phrase
from ledger.reference import Reference

CARRY_LIMIT = 14

NET_VALUE = Label("V′", phrase("Net asset value"))


class Measure(NamedTuple):
    """What is taken off a valuation's amount. `corrected`: it gets the fee corrections that it does not hold yet."""

    label: Label
    less_debt: bool = False
    less_reserved: bool = False
    corrected: bool = False


ASSETS = Measure(Label("A", phrase("Assets")))
VALUE = Measure(Label("V", phrase("Value before the day's fees")), less_debt=True)
BILLABLE = Measure(Label("S_i", phrase("Value less reserved cash")), less_debt=True, less_reserved=True)
#: For a success fee, a mark or a return, none of which may take a client's own refund for a profit.
CORRECTED_ASSETS, CORRECTED_VALUE = ASSETS._replace(corrected=True), VALUE._replace(corrected=True)


class Taken(NamedTuple):
    """The fee for a date, in the book's currency."""

    fee: Fee
    day: Day
    amount: Decimal


class FeesTaken(Protocol):
    days: Sequence[Day]

    def taken(
        self, first: Day, last: Day, fees: Collection[Fee] | None = None, invoiced: bool = False
    ) -> list[Taken]: ...

    def added_back(self, day: Day) -> list[Decimal]: ...

    def lacking(self, valued: Day) -> list[Decimal]: ...


@dataclass(slots=True)
class Notes:
    """What one reader of an account's values has noted so far."""

    #: Why the figures read so far are provisional: one reason for each portfolio or currency.
    stale: dict[tuple[str, str], Coded] = field(default_factory=dict)
    valued_through: Day = 0
    #: The fees with nothing on record that were taken as charged.
    assumed: dict[tuple[Fee, Day], None] = field(default_factory=dict)
    #: By portfolio, the days on which money moves or a fee comes off.
    disturbed: dict[str, set[Day]] = field(default_factory=dict)
    #: By currency, a day, and a method's converted flows through that day.
    flows: dict[str, tuple[Day, list[Any]]] = field(default_factory=dict)
    summed: tuple[object, tuple[Day, int], list[Decimal]] | None = None


@dataclass(slots=True)
class Values:
    holdings: Holdings
    reference: Reference
    fees: FeesTaken
    calc: Calculator = PLAIN
    notes: Notes = field(default_factory=Notes)
    #: Read every rate so many publications early or late: the mistake `fx_date`.
    rate_shift: int = 0

    def rate(self, currency: str, day: Day, shift: int = 0) -> Decimal:
        series = self.reference.rates.get(currency)
        event = series.on(day, shift + self.rate_shift) if series else None
        if event is None:
            template = coded("no_rate", "the book has no {currency} rate on or before {day}: post an fx_rate for it")
            raise MissingData(filled(template, currency=currency, day=as_date(day)))
        if day - event.date.toordinal() > CARRY_LIMIT and ("rate", currency) not in self.notes.stale:
            template = coded("stale_rate", "the {currency} rate of {since} was carried over 14 days: post newer rates")
            self.notes.stale["rate", currency] = filled(template, currency=currency, since=event.date)
        return self.calc.given(event.rate, event, "rate")

    def index(self, name: str, day: Day) -> Decimal:
        series = self.reference.indices.get(name)
        event = series.on(day) if series else None
        if event is None:
            template = coded("no_index", "the book has no value of {index} on or before {day}: post an index_value")
            raise MissingData(filled(template, index=name, day=as_date(day)))
        if day - event.date.toordinal() > CARRY_LIMIT and ("index", name) not in self.notes.stale:
            template = coded("stale_index", "the value of {index} on {since} was carried over 14 days: post newer ones")
            self.notes.stale["index", name] = filled(template, index=name, since=event.date)
        return self.calc.given(event.value, event, "value")

    def convert(self, amount: Decimal, source: str, target: str, day: Day) -> Decimal:
        if source == target:
            return amount
        if not amount:  # It needs no rate, but is given one if it may yet be edited.
            with suppress(MissingData):
                return amount * self.convert(ONE, source, target, day) if self.calc.editable else amount
            return amount
        if source != self.reference.currency:
            amount = amount * self.rate(source, day)
        return amount if target == self.reference.currency else amount / self.rate(target, day)

    def moved(self, move: Move, currency: str, day: Day | None = None) -> Decimal:
        """A movement with its sign, at the rate of `day` (default: its own)."""
        amount = self.calc.given(move.amount, move.event, move.field) if self.calc.traced else move.amount
        if move.currency != currency:
            amount = self.convert(amount, move.currency, currency, move.day if day is None else day)
        return amount if move.sign > 0 else -amount

    def fees_for(
        self, first: Day, last: Day, currency: str, fees: Collection[Fee] | None = None, invoiced: bool = False
    ) -> list[tuple[Day, Decimal]]:
        """The fees for these dates, each at the rate of its own: those that come off the value, or the `invoiced`."""
        taken = self.fees.taken(first, last, fees, invoiced)
        return [(day, self.convert(amount, self.reference.currency, currency, day)) for _, day, amount in taken]

    def total_fees(self, first: Day, last: Day, currency: str, fees: Collection[Fee] | None = None) -> Decimal:
        return self.calc.total([amount for _, amount in self.fees_for(first, last, currency, fees)])

    def value(
        self,
        day: Day,
        currency: str,
        portfolios: Collection[str] | None = None,
        measure: Measure = VALUE,
    ) -> Decimal:
        self.notes.valued_through = max(self.notes.valued_through, day)
        parts = [part for each in self._covered(portfolios) for part in self._parts(each, day, currency, measure)]
        notes = [readings.REFUND_IS_NO_PROFIT] if self.calc.traced and self._is_corrected(day, measure) else []
        return self.calc.step(measure.label, self.calc.total(parts), day, currency=currency, notes=notes)

    def net_value(self, day: Day, currency: str, measure: Measure = CORRECTED_VALUE) -> Decimal:
        """V'(d)."""
        value = self.value(day, currency, None, measure)
        for _, amount in self.fees_for(day, day, currency):
            value = value - amount
        return self.calc.step(NET_VALUE, value, day, currency=currency)

    def daily(
        self, days: Sequence[Day], currency: str, portfolios: Collection[str] | None, measure: Measure
    ) -> list[Decimal]:
        """`value` on each of these rising days. Untraced, this is the hot path of every replay."""
        if self.calc.traced:
            return [self.value(day, currency, portfolios, measure) for day in days]
        self.notes.valued_through = max([self.notes.valued_through, *days[-1:]])
        columns = [self._column(each, days, currency, measure) for each in self._covered(portfolios)]
        return columns[0] if len(columns) == 1 else [sum(row, ZERO) for row in zip(*columns, strict=True)]

    def _is_corrected(self, day: Day, measure: Measure) -> bool:
        valued = self.holdings.main.valued_days
        index = bisect_right(valued, day)
        return measure.corrected and index > 0 and bool(self.fees.lacking(valued[index - 1]))

    def _covered(self, names: Collection[str] | None) -> list[Portfolio]:
        portfolios = self.holdings.portfolios
        return portfolios if names is None else [each for each in portfolios if each.name in names]

    def _column(self, portfolio: Portfolio, days: Sequence[Day], currency: str, measure: Measure) -> list[Decimal]:
        if days and days[-1] >= portfolio.unfunded_from:
            raise unfunded(portfolio)
        _, less_debt, less_reserved, corrected = measure
        valued_on, disturbed, column = portfolio.valued_on.get, self._disturbed(portfolio), []
        # The last valuation's figure, the last day that it stood for unchanged, and how long it was carried.
        amount, good_through, carried = ZERO, 0, 0
        for day in days:
            valuation = valued_on(day)
            if valuation is None or valuation.after_fees or (corrected and self.fees.lacking(day)):
                # Until money moves or a fee comes off, a day off is worth what the day before was.
                if valuation is None and day == good_through + 1 and day not in disturbed and carried < CARRY_LIMIT:
                    good_through, carried = day, carried + 1
                    column.append(amount)
                else:
                    column.append(sum(self._parts(portfolio, day, currency, measure), ZERO))
                continue
            amount = valuation.amount
            if less_debt and valuation.debt:
                amount -= valuation.debt
            if less_reserved and valuation.reserved:
                amount -= valuation.reserved
            if valuation.currency == currency:
                good_through, carried = day, 0
            else:
                amount = self.convert(amount, valuation.currency, currency, day)
            column.append(amount)
        return column

    def _disturbed(self, portfolio: Portfolio) -> set[Day]:
        if portfolio.name not in self.notes.disturbed:
            self.notes.disturbed[portfolio.name] = {*portfolio.moved_days, *[day + 1 for day in self.fees.days]}
        return self.notes.disturbed[portfolio.name]

    def _parts(self, portfolio: Portfolio, day: Day, currency: str, measure: Measure) -> list[Decimal]:
        if day >= portfolio.unfunded_from:
            raise unfunded(portfolio)
        given, parts = self._figure, []
        valued, since, reserve = 0, None, None
        if index := bisect_right(portfolio.valued_days, day):
            valued, valuation = portfolio.valued_days[index - 1], portfolio.valuations[index - 1]
            since = valued if valuation.amount else None
            amount = given(valuation, "amount")
            if valuation.debt and measure.less_debt:
                amount = amount - given(valuation, "debt")
            parts.append(self.convert(amount, valuation.currency, currency, day))
            if valuation.reserved and measure.less_reserved:
                reserved = given(valuation, "reserved")
                reserve = -self.convert(reserved, valuation.currency, currency, day)
            if valuation.after_fees:
                parts += [
                    self.convert(fee, self.reference.currency, currency, day) for fee in self.fees.added_back(valued)
                ]
            if measure.corrected and portfolio.name == MAIN:
                parts += [
                    self.convert(fee, self.reference.currency, currency, day) for fee in self.fees.lacking(valued)
                ]
        elif day < portfolio.known_from:
            raise MissingData(lacking_value(day))
        moved = portfolio.moved_days
        for move in portfolio.moves[bisect_right(moved, valued) : bisect_right(moved, day)]:
            parts.append(self.moved(move, currency, day))
            since = since or move.day
        if portfolio.name == MAIN and bisect_left(self.fees.days, valued) < bisect_left(self.fees.days, day):
            parts += [
                -self.convert(fee, self.reference.currency, currency, day) for fee in self._fees_since(valued, day)
            ]
        if since and day - since > CARRY_LIMIT and denoised(sum(parts, ZERO)):
            self._note_stale(portfolio, since)
        return parts if reserve is None else [*parts, reserve]

    def _fees_since(self, valued: Day, day: Day) -> list[Decimal]:
        """The fees for `valued..day−1`. The next day mostly asks for the same, which may be years of them."""
        # A sum is kept only within one settlement, since reading a fee also notes that it was assumed.
        span = valued, bisect_left(self.fees.days, day)
        if self.notes.summed is None or self.notes.summed[0] is not self.notes.stale or self.notes.summed[1] != span:
            fees = [fee.amount for fee in self.fees.taken(valued, day - 1)]
            self.notes.summed = self.notes.stale, span, fees if self.calc.traced else [sum(fees, ZERO)]
        return self.notes.summed[2]

    def _figure(self, valuation: LightValuation, name: str) -> Decimal:
        figure: Decimal = getattr(valuation, name)
        return self.calc.given(figure, valuation.event(), name) if self.calc.traced else figure

    def _note_stale(self, portfolio: Portfolio, since: Day) -> None:
        if ("value", portfolio.name) not in self.notes.stale:
            template = coded(
                "stale_value", "the value of {portfolio} on {since} was carried over 14 days: post valuations"
            )
            self.notes.stale["value", portfolio.name] = filled(template, portfolio=portfolio.name, since=as_date(since))


def unfunded(portfolio: Portfolio) -> MissingData:
    template = coded(
        "never_funded",
        "{portfolio} is valued on {day} before any deposit to it: post its opening balance as a deposit in kind",
    )
    return MissingData(filled(template, portfolio=portfolio.name, day=as_date(portfolio.unfunded_from)))
