"""Why a charge is wrong. A cause is named only if redoing the fee with that one mistake gives the charge."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import combinations
from typing import NamedTuple

from ledger.account.charges import Key, fee_name, net
from ledger.account.fold import Fold
from ledger.account.phase import Formula, Settlement
from ledger.account.schedule import Schedule
from ledger.days import Day, as_date
from ledger.errors import MissingData
from ledger.events import AccountOpening, FeeCharge, TariffTerms, Transfer
from ledger.fees import mistakes
from ledger.fees.stretches import left_out
from ledger.money import ONE, ZERO
from ledger.phrases import Name, joined, named, phrase
from ledger.reference import Dated
from replay.dependencies import currencies_used
from replay.view import View

DUPLICATE = named("duplicate", "duplicate charge")
LATE_DATA = named("late_data", "late data")
OTHER_FEE_INCLUDED = named("other_fee_included", "another fee included")
WRONG_TARIFF = named("wrong_tariff", "wrong tariff")
FX_DATE = named("fx_date", "rate of the wrong date")
ROUNDING = named("rounding", "rounding")

#: Where several fit, the first of these is the cause. Those after `other_fee_included` try many variants each,
#: so they fit by chance more often, and yield to the rest, a method's own causes among them.
CAUSES = (
    DUPLICATE,
    LATE_DATA,
    mistakes.DAY_COUNT,
    mistakes.CLOSING_VALUE,
    mistakes.NOT_PRORATED,
    mistakes.HURDLE_IGNORED,
    mistakes.HIGH_WATER_MARK_IGNORED,
    mistakes.RETAINED_IGNORED,
    mistakes.FEES_NOT_DEDUCTED,
    mistakes.TOP_TIER_ON_ALL,
    mistakes.GRACE_IGNORED,
    OTHER_FEE_INCLUDED,
    WRONG_TARIFF,
    FX_DATE,
    mistakes.FLOW_IGNORED,
    mistakes.WRONG_TERM,
    ROUNDING,
)
_RANKS = {cause: rank for rank, cause in enumerate(CAUSES)}


class Attempt(NamedTuple):
    """What the fee comes to with one mistake; None if it cannot be worked out."""

    cause: Name
    amount: Decimal | None
    what: str | None = None


class Diagnosis:
    """The causes of one account's wrong charges."""

    def __init__(self, view: View, fold: Fold) -> None:
        self._view = view
        self._fold = fold
        self._schedule = fold.schedule
        self._on_tariff: dict[str, Fold] = {}

    def causes(self, key: Key, charged: Decimal) -> dict[Name, str | None]:
        """Each cause that fits, best first, with the particulars of the mistake."""
        outcome = self._fold.outcome(key) if key in self._schedule.settlements else None
        fits: dict[Name, str | None] = {}
        waived = self._fold.waived(key) or ZERO

        def consider(attempts: Iterator[Attempt]) -> None:
            with self._fold.aside():
                for cause, amount, what in attempts:
                    if amount is not None and charged in (amount, amount - waived):
                        fits.setdefault(cause, what)

        consider(self._late_data(key))
        if included := fees_included(self._fold, key):
            fits[OTHER_FEE_INCLUDED] = joined(map(fee_name, included), ", ")
        if outcome and outcome.formula and outcome.due is not None:
            consider(self._duplicate(key, outcome.due - waived, charged))
            consider(self._altered(outcome.settlement, outcome.formula))
            if not fits:
                consider(self._replayed(key, outcome.settlement))
            if not fits and abs(charged + waived - outcome.due) <= ONE:
                fits[ROUNDING] = None
        elif outcome is None:
            consider(self._on_other_tariffs(key, key[1]))
        return dict(sorted(fits.items(), key=lambda fit: _RANKS.get(fit[0], _RANKS[OTHER_FEE_INCLUDED] - 0.5)))

    def _duplicate(self, key: Key, due: Decimal, charged: Decimal) -> Iterator[Attempt]:
        charges = [record for record in self._schedule.records[key] if type(record) is FeeCharge and record.amount]
        if due and charged > due and not charged % due and all(charge.amount == due for charge in charges):
            yield Attempt(DUPLICATE, charged, ", ".join(charge.id for charge in charges))

    def _late_data(self, key: Key) -> Iterator[Attempt]:
        history = self._schedule.history
        charges = {record.id for record in self._schedule.records[key] if type(record) is FeeCharge}
        positions, histories = history.positions_of(charges), (history, self._schedule.reference.history)
        for end in sorted({self._view.recorder.commit_end(position) for position in positions}, reverse=True):
            learned = any(each.bears_on(as_date(key[1]), after=end) for each in histories)
            if learned and (known := history.known_at(end)).of(AccountOpening):
                then = Fold(Schedule(known, self._view.reference_at(end), key[1]))
                yield Attempt(LATE_DATA, _due(then, key), phrase("as known at position {position}", position=str(end)))

    def _altered(self, settlement: Settlement, formula: Formula) -> Iterator[Attempt]:
        """The same formula, with one thing altered."""
        for cause, altered, what in formula.mistakes(self._fold):
            yield Attempt(cause, self._price(settlement, altered), what)
        for terms in self._other_terms(settlement.first, settlement.day):
            if other := formula.under(terms):
                yield Attempt(WRONG_TARIFF, self._price(settlement, other), _under(terms))
        for shift, what in _RATE_SHIFTS if settlement.currency != self._schedule.reference.currency else ():
            yield Attempt(FX_DATE, self._price(settlement, formula, shift), what)

    def _on_other_tariffs(self, key: Key, first: Day) -> Iterator[Attempt]:
        own = {span.terms and span.terms.id for span in self._schedule.timeline.between(0, key[1])}
        for terms in self._other_terms(first, key[1]):
            if own != {terms.id} and terms.terms.charges(key[0]):
                yield Attempt(WRONG_TARIFF, _due(self._always_on(terms), key), _under(terms))

    def _replayed(self, key: Key, settlement: Settlement) -> Iterator[Attempt]:
        """Mistakes that reach beyond one formula, so that the account must be replayed: tried last."""
        schedule = self._schedule
        yield from self._on_other_tariffs(key, settlement.first)
        for shift, what in _RATE_SHIFTS if currencies_used(schedule) else ():
            shifted = Fold(schedule, others=self._fold, rate_shift=shift)
            yield Attempt(FX_DATE, _due(shifted, key), what)
        moves = schedule.holdings.moves(settlement.first, settlement.day) if settlement.fee == "success" else []
        for event in (move.event for move in moves if type(move.event) is not Transfer and not move.is_interest):
            without = Schedule(schedule.history.without({event.id}), schedule.reference, key[1])
            yield Attempt(mistakes.FLOW_IGNORED, _due(Fold(without, others=self._fold), key), left_out(event))

    def _other_terms(self, first: Day, last: Day) -> list[TariffTerms]:
        """The account's own terms so far, its tariff's previous ones, and every tariff's as they then stood."""
        own = [span.terms for span in reversed(self._schedule.timeline.between(0, last))]
        tariffs = self._schedule.reference.tariffs
        others = [series.on(day) for day in (last, first) for series in tariffs.values()]
        own += [tariffs[terms.tariff].on(terms.date.toordinal(), -1) for terms in own[:1] if terms]
        return list({terms.id: terms for terms in (*own, *others) if terms}.values())

    def _always_on(self, terms: TariffTerms) -> Fold:
        if terms.id not in self._on_tariff:
            schedule, through = self._schedule, max(day for _, day in self._schedule.records)
            on_it = Schedule(schedule.history, schedule.reference, through, always_on=Dated([terms]))
            self._on_tariff[terms.id] = Fold(on_it)
        return self._on_tariff[terms.id]

    def _price(self, settlement: Settlement, formula: Formula, rate_shift: int = 0) -> Decimal | None:
        try:
            return self._fold.price(settlement, formula, rate_shift)
        except MissingData:
            return None


def fees_included(fold: Fold, key: Key) -> tuple[Key, ...]:
    """The fees with nothing on record that make up exactly what was charged above the due for `key`.

    One debit may pay any one other fee, some of those of its own date, or all that were outstanding.
    """
    schedule = fold.schedule
    settles = key in schedule.settlements
    due = fold.owed(key)
    if due is None or (excess := net(schedule.records[key]) - due) <= 0:
        return ()
    # A charge for a date on which its own fee does not settle is misdated, and holds no other.
    unbilled = (k for k in schedule.settlements if k not in schedule.records and (settles or k[0] != key[0]))
    missing = {k: owed for k in unbilled if k[1] <= max(key[1], schedule.last_event) and (owed := fold.owed(k))}
    same_day = [other for other in missing if other[1] == key[1]]
    tried = (
        *((other,) for other in sorted(missing, key=lambda other: (other[1] > key[1], abs(other[1] - key[1])))),
        *(some for count in range(2, len(same_day) + 1) for some in combinations(same_day, count)),
        tuple(other for other in missing if other[1] <= key[1]),
    )
    return next((keys for keys in tried if sum(missing[other] for other in keys) == excess), ())


_RATE_SHIFTS = ((-1, phrase("at the previous published rate")), (1, phrase("at the next published rate")))


def _due(fold: Fold, key: Key) -> Decimal | None:
    return fold.outcome(key).due if key in fold.schedule.settlements else None


def _under(terms: TariffTerms) -> str:
    return phrase("under the terms of {tariff} from {day}", tariff=terms.tariff, day=terms.date)
