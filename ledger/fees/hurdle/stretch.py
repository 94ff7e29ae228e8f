"""When the fees of the `hurdle` method settle, and what each is worked out from."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import partial
from itertools import groupby
from operator import attrgetter

from ledger.account.phase import BilledBefore, Folding, Formula, Phase, Planning, terms_of
from ledger.account.takeover import unless_on_the_last_day
from ledger.account.timeline import Span, UncertainDays
from ledger.account.values import BILLABLE, CORRECTED_VALUE
from ledger.days import Day, as_date, days_in_year, ends, span_of
from ledger.errors import MissingData
from ledger.events import FEES, Deposit, InterimSettlement, Takeover, TariffTerms, Trade, Withdrawal
from ledger.fees import stretches
from ledger.fees.hurdle.formulas import Commission, HurdleSuccess
from ledger.fees.hurdle.terms import HurdleTerms
from ledger.fees.stretches import DAYS_IN_YEAR, QUARTER_END, SUCCESS, YEAR_END, Extent, Item, Occasion, Stretch
from ledger.formula import readings
from ledger.formula.calculator import Label
from ledger.money import ZERO, denoised
from ledger.phrases import Coded, phrase

LARGE_WITHDRAWAL = Decimal("0.85")
_OTHER_FEES = tuple(fee for fee in FEES if fee != "success")

ENTRY = Label("EF", phrase("Entry fee"))
MANAGEMENT = Label("MF", phrase("Management fee"))
TRADE = Label("MF1", phrase("Trade fee"))


def plan(spans: list[Span], earlier: BilledBefore, planning: Planning) -> tuple[list[Phase], BilledBefore]:
    extents = stretches.extents(spans, earlier, planning, key=attrgetter("currency"))
    return [HurdleStretch(extent, planning) for extent in extents], stretches.billed_after(spans, earlier)


def at_takeover(takeover: Takeover, span: Span, planning: Planning) -> Coded | None:
    return unless_on_the_last_day(takeover, planning.timeline.opened, *span_of(takeover.date.toordinal(), 12))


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
            first = self.start_of(day)
            if self._terms(first)[1].success_fee:
                self.settle("success", first, day, occasion, partial(self.success_formula, first, day))

    def hands_over(self, fold: Folding, day: Day) -> bool:
        return day == span_of(day, 12)[1]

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
                except MissingData as missing:
                    self.uncertain_days.append(UncertainDays(day - 1, day - 1, missing))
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
            day, amount = event.date.toordinal(), fold.calc.given(event.amount, event, "amount")
            terms, convert = (
                self._terms(day)[0],
                partial(fold.values.convert, amount, event.currency, self.currency, day),
            )
            if (converted := fold.at_rate(getattr(terms.terms, field), convert)) is not None:
                yield terms, converted

    def _entry(self, first: Day, last: Day, fold: Folding) -> Formula:
        events = [move.event for move in fold.values.holdings.moves(first, last)]
        cash = tuple(
            self._commissioned(fold, "entry_fee", (e for e in events if isinstance(e, Deposit) and not e.in_kind))
        )
        return Commission(ENTRY, "entry_fee", self.currency, cash, each_rounded=False)

    def _trades(self, trades: tuple[Trade, ...], fold: Folding) -> Formula:
        sums = tuple(self._commissioned(fold, "trade_fee", trades))
        return Commission(TRADE, "trade_fee", self.currency, sums, each_rounded=True)

    def _management(self, first: Day, last: Day, fold: Folding) -> Formula:
        year = fold.calc.step(DAYS_IN_YEAR, Decimal(days_in_year(last)))
        return self.management(MANAGEMENT, BILLABLE, year, 3, first, last, fold)

    def success_formula(self, first: Day, last: Day, fold: Folding) -> Formula:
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
            taken=tuple(Item(*fee) for fee in values.fees_for(first, last - 1, currency, SUCCESS)),
            retained=tuple(fold.retained_for(first, last - 1, currency)),
            year=days_in_year(last),
        )
