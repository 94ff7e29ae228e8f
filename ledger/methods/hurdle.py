"""The `hurdle` method: entry, management and trade fees, and a success fee above a base return."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from itertools import groupby
from operator import attrgetter

from ledger import readings
from ledger.days import Day, as_date, days_in_year, ends
from ledger.events import FEES, Deposit, InterimSettlement, TariffTerms, Trade, Withdrawal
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
    rate_of,
    terms_of,
)
from ledger.methods.stretches import (
    DAYS_IN_YEAR,
    QUARTER_END,
    SUCCESS,
    YEAR_END,
    Extent,
    Item,
    Occasion,
    Stretch,
)
from ledger.money import HUNDRED, ZERO, denoised
from ledger.phrases import Gap, phrase
from ledger.terms import HurdleTerms
from ledger.timeline import Doubt, Span
from ledger.values import BILLABLE, CORRECTED_VALUE
from ledger.working import PLAIN, Label, Working

LARGE_WITHDRAWAL = Decimal("0.85")
_OTHER_FEES = tuple(fee for fee in FEES if fee != "success")

ENTRY = Label("EF", phrase("Entry fee"))
MANAGEMENT = Label("MF", phrase("Management fee"))
TRADE = Label("MF1", phrase("Trade fee"))
AFTER_FEES = Label("S", phrase("Value after the day's other fees"))
ITEMS = Label("ΣV_i", phrase("Opening value, flows, taxes and success fees of the period"))
RESULT = Label("F", phrase("Financial result"))
AVERAGE = Label("V_avg", phrase("Average capital, weighted by days"))
BASE_INCOME = Label("F_base", phrase("Base income at the hurdle rate"))
RETAINED = Label("ΣSF_j", phrase("Success fees already retained in the period"))
RETURN = Label("R", phrase("Annual return, for information"), "percent")
SUCCESS_FEE = Label("SF", phrase("Success fee"))


def plan(spans: list[Span], handover: Handover, planning: Planning) -> tuple[list[Engagement], Handover]:
    extents = stretches.extents(spans, handover, planning, key=attrgetter("currency"))
    return [HurdleStretch(extent, planning) for extent in extents], stretches.handed_over(spans, handover)


class HurdleStretch(Stretch):
    def __init__(self, extent: Extent, planning: Planning) -> None:
        super().__init__(extent, planning)
        quarters = dict.fromkeys(ends(self.first, self.through, 3), QUARTER_END)
        #: The days on which a period closes.
        self.closes = dict.fromkeys(ends(self.first, self.through, 12), YEAR_END)
        self.closes |= dict(self._withdrawal_closes(planning)) | self.end
        self.starts += [day + 1 for day in sorted(self.closes)]
        #: The interim settlements that count.
        self.interims = dict(self._interims(planning))
        late_interims = {day: why for day, why in self.interims.items() if as_date(day).month > 9}
        self.settle_periodic("entry", quarters | self.closes, self._entry)
        self.settle_periodic("management", late_interims | quarters | self.closes, self._management)
        self._settle_trades(planning)
        for day, occasion in (self.interims | self.closes).items():
            first = self.period_start(day)
            if self._terms(first)[1].success_fee:
                self.settle("success", first, day, occasion, partial(self.success_basis, first, day))

    def _terms(self, day: Day) -> tuple[TariffTerms, HurdleTerms]:
        return terms_of(self.timeline.on(day), HurdleTerms)

    def _withdrawal_closes(self, planning: Planning) -> Iterator[tuple[Day, Occasion]]:
        values = planning.values
        moves = values.holdings.moves(self.first + 1, self.through)
        for day, group in groupby((m for m in moves if type(m.event) is Withdrawal), attrgetter("day")):
            withdrawals = list(group)
            events = tuple(move.event for move in withdrawals)
            why = phrase("assets are withdrawn on notice the next day")
            if not any(isinstance(event, Withdrawal) and event.on_notice for event in events):
                why = phrase("over 85% of the value is withdrawn the next day")
                try:
                    taken = -sum((values.moved(move, self.currency) for move in withdrawals), ZERO)
                    if denoised(taken - LARGE_WITHDRAWAL * values.value(day - 1, self.currency)) <= 0:
                        continue
                except Gap as gap:
                    self.doubts.append(Doubt(day - 1, day - 1, gap))
                    continue
            yield day - 1, Occasion(why, events, (readings.PERIOD_ENDS_AT_WITHDRAWAL,))

    def _interims(self, planning: Planning) -> Iterator[tuple[Day, Occasion]]:
        withdrawn_on = {withdrawal.date for withdrawal in planning.history.of(Withdrawal)}
        for event in planning.history.of(InterimSettlement):
            day = event.date.toordinal()
            if self.first <= day <= self.last and (event.date.month > 9 or event.date in withdrawn_on):
                yield day, Occasion(phrase("the manager settles early"), (event,))

    def _settle_trades(self, planning: Planning) -> None:
        closing = self.timeline.on(self.last + 1)
        # The stretch ends the day before the account closes, yet the closing day's trades are billed.
        goes_on = self.last + 1 == self.timeline.closed and closing.method == "hurdle"
        last = self.last + 1 if goes_on and closing.currency == self.currency else self.last
        trades = (trade for trade in planning.history.of(Trade) if not trade.repo)
        for day, group in groupby(trades, lambda trade: trade.date.toordinal()):
            if self.first <= day <= last and self._terms(day)[1].trade_fee:
                occasion = Occasion(phrase("trades were made"))
                self.settle("trade", day, day, occasion, partial(self._trades, tuple(group)))

    def _commissioned(
        self, fold: Folding, field: str, events: Iterable[Deposit | Trade]
    ) -> Iterator[tuple[TariffTerms, Decimal]]:
        for event in events:
            day, amount = event.date.toordinal(), fold.working.given(event.amount, event, "amount")
            terms, convert = (
                self._terms(day)[0],
                partial(fold.values.convert, amount, event.currency, self.currency, day),
            )
            if (converted := fold.at_rate(getattr(terms.terms, field), convert)) is not None:
                yield terms, converted

    def _entry(self, first: Day, last: Day, fold: Folding) -> Basis:
        events = [move.event for move in fold.values.holdings.moves(first, last)]
        cash = tuple(
            self._commissioned(fold, "entry_fee", (e for e in events if isinstance(e, Deposit) and not e.in_kind))
        )
        return Commission(ENTRY, "entry_fee", self.currency, cash, each_rounded=False)

    def _trades(self, trades: tuple[Trade, ...], fold: Folding) -> Basis:
        sums = tuple(self._commissioned(fold, "trade_fee", trades))
        return Commission(TRADE, "trade_fee", self.currency, sums, each_rounded=True)

    def _management(self, first: Day, last: Day, fold: Folding) -> Basis:
        year = fold.working.step(DAYS_IN_YEAR, Decimal(days_in_year(last)))
        return self.management(MANAGEMENT, BILLABLE, year, 3, first, last, fold)

    def success_basis(self, first: Day, last: Day, fold: Folding) -> Basis:
        values, currency = fold.values, self.currency
        items = [Item(first, values.net_value(first - 1, currency))]
        items += stretches.flows(fold, values.holdings.moves(first, last), currency)
        return HurdleSuccess(
            first=first,
            last=last,
            currency=currency,
            terms=(self._terms(first)[0], self._terms(last)[0]),
            value=values.value(last, currency, None, CORRECTED_VALUE),
            other_fees=tuple(amount for _, amount in values.fees_for(last, last, currency, _OTHER_FEES)),
            items=tuple(items),
            retained=tuple(Item(*fee) for fee in values.fees_for(first, last - 1, currency, SUCCESS)),
            year=days_in_year(last),
        )


@dataclass(frozen=True, slots=True)
class Commission(Basis):
    """Σ amount · the rate of its own day: EF on cash deposits, and MF1 on trades, each rounded by itself."""

    label: Label
    field: str
    currency: str
    sums: tuple[tuple[TariffTerms, Decimal], ...]
    each_rounded: bool

    def amount(self, w: Working) -> Decimal:
        parts = [amount * rate_of(w, terms, self.field) for terms, amount in self.sums]
        parts = [w.rounded(part) for part in parts] if self.each_rounded else parts
        changed = len({getattr(terms.terms, self.field) for terms, _ in self.sums}) > 1
        notes = (readings.OWN_RATE_EACH_DAY,) if changed else ()
        notes = notes if parts else (phrase("No cash was deposited in the period."),)
        return w.step(self.label, w.total(parts), currency=self.currency, notes=notes)

    def under(self, terms: TariffTerms) -> Basis | None:
        if not getattr(terms.terms, self.field, None):
            return None
        return replace(self, sums=tuple((terms, amount) for _, amount in self.sums))

    def implied_rate(self, amount: Decimal) -> Decimal | None:
        base = sum((each for _, each in self.sums), ZERO)
        return amount * HUNDRED / base if base else None


@dataclass(frozen=True, slots=True)
class HurdleSuccess(Basis):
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
    retained: tuple[Item, ...]
    year: int
    with_hurdle: bool = True
    deducts_retained: bool = True

    def amount(self, w: Working) -> Decimal:
        result, average, days, year = self._result(w)
        kept = w.total([item.amount for item in self.retained] if self.deducts_retained else [])
        kept = w.step(RETAINED, kept, currency=self.currency)
        informative = w.traced and denoised(average) > 0
        beside = [w.step(RETURN, result / average * year / days * 100)] if informative else []

        def fee(terms: TariffTerms) -> Decimal:
            earned = (result - self._base(w, terms, average, days, year)) * rate_of(w, terms, "success_fee")
            notes = (readings.INTERIM_EXCESS_STAYS,) if kept > max(earned, ZERO) else ()
            amount = w.greatest(ZERO, earned - kept)
            return w.step(SUCCESS_FEE, amount, currency=self.currency, notes=notes, beside=beside)

        return stretches.lower_of(w, self.terms, fee)

    def _result(self, w: Working) -> tuple[Decimal, Decimal, Decimal, Decimal]:
        step = partial(w.step, currency=self.currency)
        items = [*self.items, *(Item(fee.day, -fee.amount) for fee in self.retained)]
        after_fees = step(AFTER_FEES, w.total([self.value, *(-fee for fee in self.other_fees)]))
        result = step(RESULT, after_fees - step(ITEMS, w.total([item.amount for item in items])))
        days = stretches.period_days(w, self.first, self.last)
        average = step(AVERAGE, stretches.weighted(w, items, self.last) / days)
        return result, average, days, w.step(DAYS_IN_YEAR, Decimal(self.year))

    def _base(self, w: Working, terms: TariffTerms, average: Decimal, days: Decimal, year: Decimal) -> Decimal:
        hurdle = rate_of(w, terms, "hurdle") if self.with_hurdle else ZERO
        notes = (readings.BASE_NEVER_NEGATIVE,) if average < 0 else ()
        base = w.greatest(ZERO, average) * hurdle * days / year
        return w.step(BASE_INCOME, base, currency=self.currency, notes=notes)

    def excess(self) -> Decimal:
        """By how much the success fees already retained exceed the period's whole fee."""
        whole = replace(self, deducts_retained=False).amount(PLAIN)
        return sum((item.amount for item in self.retained), ZERO) - whole

    def under(self, terms: TariffTerms) -> Basis | None:
        fits = isinstance(terms.terms, HurdleTerms) and terms.terms.success_fee
        return replace(self, terms=(terms,)) if fits else None

    def implied_rate(self, amount: Decimal) -> Decimal | None:
        result, average, days, year = self._result(PLAIN)
        base = result - self._base(PLAIN, self.terms[0], average, days, year)
        kept = sum((item.amount for item in self.retained), ZERO)
        return (amount + kept) * HUNDRED / base if denoised(base) > 0 else None

    def mistakes(self, fold: Folding) -> Iterator[Mistake]:
        for year in OTHER_YEAR_LENGTHS:
            if year != self.year:
                yield Mistake("day_count", replace(self, year=year), year_of(year))
        yield Mistake("hurdle_ignored", replace(self, with_hurdle=False))
        yield Mistake("retained_ignored", replace(self, deducts_retained=False))
        yield Mistake("fees_not_deducted", replace(self, other_fees=()))
        for items, what in stretches.each_left_out(self.items):
            yield Mistake("flow_ignored", replace(self, items=items), what)
