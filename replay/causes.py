"""Why a charge is wrong. A cause is named only if redoing the fee with that one mistake gives the charge."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import combinations
from typing import NamedTuple

from ledger.account import Account
from ledger.charges import Key, net
from ledger.days import Day, as_date
from ledger.events import AccountOpening, FeeCharge, TariffTerms, Transfer
from ledger.fold import Fold, fee_name
from ledger.methods.protocol import Basis, Settlement
from ledger.methods.stretches import left_out
from ledger.money import ONE, ROUBLE, ZERO
from ledger.phrases import Gap, joined, phrase
from ledger.reference import Series
from replay.reach import currencies_used
from replay.view import View

#: Where several fit, the first of these is the cause. The three before `rounding` try many
#: variants each, so they fit by chance more often, and yield to the rest.
CAUSES = (
    "duplicate",
    "late_data",
    "day_count",
    "closing_value",
    "not_prorated",
    "hurdle_ignored",
    "high_water_mark_ignored",
    "retained_ignored",
    "fees_not_deducted",
    "top_tier_on_all",
    "grace_ignored",
    "other_fee_included",
    "wrong_tariff",
    "fx_date",
    "flow_ignored",
    "rounding",
)


class Attempt(NamedTuple):
    """What the fee comes to with one mistake; None if it cannot be worked out."""

    cause: str
    amount: Decimal | None
    what: str | None = None


class Diagnosis:
    """The causes of one account's wrong charges."""

    def __init__(self, view: View, fold: Fold) -> None:
        self._view = view
        self._fold = fold
        self._account = fold.account
        self._on_tariff: dict[str, Fold] = {}

    def causes(self, key: Key, charged: Decimal) -> dict[str, str | None]:
        """Each cause that fits, best first, with the particulars of the mistake."""
        outcome = self._fold.outcome(key) if key in self._account.settlements else None
        fits: dict[str, str | None] = {}

        def consider(attempts: Iterator[Attempt]) -> None:
            with self._fold.aside():
                for cause, amount, what in attempts:
                    if amount == charged:
                        fits.setdefault(cause, what)

        consider(self._late_data(key))
        if included := fees_included(self._fold, key):
            fits["other_fee_included"] = joined(map(fee_name, included), ", ")
        if outcome and outcome.basis and outcome.due is not None:
            consider(self._duplicate(key, outcome.due, charged))
            consider(self._altered(outcome.settlement, outcome.basis))
            if not fits:
                consider(self._replayed(key, outcome.settlement))
            if not fits and abs(charged - outcome.due) <= ONE:
                fits["rounding"] = None
        elif outcome is None:
            consider(self._on_other_tariffs(key, key[1]))
        return {cause: fits[cause] for cause in CAUSES if cause in fits}

    def _duplicate(self, key: Key, due: Decimal, charged: Decimal) -> Iterator[Attempt]:
        charges = [record for record in self._account.records[key] if type(record) is FeeCharge and record.amount]
        if due and charged > due and not charged % due and all(charge.amount == due for charge in charges):
            yield Attempt("duplicate", charged, ", ".join(charge.id for charge in charges))

    def _late_data(self, key: Key) -> Iterator[Attempt]:
        history = self._account.history
        charges = {record.id for record in self._account.records[key] if type(record) is FeeCharge}
        positions, histories = history.positions_of(charges), (history, self._account.reference.history)
        for end in sorted({self._view.recorder.commit_end(position) for position in positions}, reverse=True):
            learned = any(each.bears_on(as_date(key[1]), after=end) for each in histories)
            if learned and (known := history.known_at(end)).of(AccountOpening):
                then = Fold(Account(known, self._view.reference_at(end), key[1]))
                yield Attempt(
                    "late_data", _due(then, key), phrase("as known at position {position}", position=str(end))
                )

    def _altered(self, settlement: Settlement, basis: Basis) -> Iterator[Attempt]:
        """The same formula, on a basis with one thing altered."""
        for cause, altered, what in basis.mistakes(self._fold):
            yield Attempt(cause, self._price(settlement, altered), what)
        for terms in self._other_terms(settlement.first, settlement.day):
            if other := basis.under(terms):
                yield Attempt("wrong_tariff", self._price(settlement, other), _under(terms))
        for shift, what in _RATE_SHIFTS if settlement.currency != ROUBLE else ():
            yield Attempt("fx_date", self._price(settlement, basis, shift), what)

    def _on_other_tariffs(self, key: Key, first: Day) -> Iterator[Attempt]:
        own = {span.terms and span.terms.id for span in self._account.timeline.between(0, key[1])}
        for terms in self._other_terms(first, key[1]):
            if own != {terms.id} and terms.terms.charges(key[0]):
                yield Attempt("wrong_tariff", _due(self._always_on(terms), key), _under(terms))

    def _replayed(self, key: Key, settlement: Settlement) -> Iterator[Attempt]:
        """Mistakes that reach beyond one formula, so that the account must be replayed: tried last."""
        account = self._account
        yield from self._on_other_tariffs(key, settlement.first)
        for shift, what in _RATE_SHIFTS if currencies_used(account) else ():
            shifted = Fold(account, others=self._fold)
            shifted.values.rate_shift = shift
            yield Attempt("fx_date", _due(shifted, key), what)
        moves = account.holdings.moves(settlement.first, settlement.day) if settlement.fee == "success" else []
        for event in (move.event for move in moves if type(move.event) is not Transfer and not move.is_interest):
            without = Account(account.history.without({event.id}), account.reference, key[1])
            yield Attempt("flow_ignored", _due(Fold(without, others=self._fold), key), left_out(event))

    def _other_terms(self, first: Day, last: Day) -> list[TariffTerms]:
        """The account's own terms so far, its tariff's previous ones, and every tariff's as they then stood."""
        own = [span.terms for span in reversed(self._account.timeline.between(0, last))]
        tariffs = self._account.reference.tariffs
        others = [series.on(day) for day in (last, first) for series in tariffs.values()]
        own += [tariffs[terms.tariff].on(terms.date.toordinal(), -1) for terms in own[:1] if terms]
        return list({terms.id: terms for terms in (*own, *others) if terms}.values())

    def _always_on(self, terms: TariffTerms) -> Fold:
        if terms.id not in self._on_tariff:
            account, through = self._account, max(day for _, day in self._account.records)
            on_it = Account(account.history, account.reference, through, always_on=Series([terms]))
            self._on_tariff[terms.id] = Fold(on_it)
        return self._on_tariff[terms.id]

    def _price(self, settlement: Settlement, basis: Basis, rate_shift: int = 0) -> Decimal | None:
        try:
            return self._fold.price(settlement, basis, rate_shift)
        except Gap:
            return None


def fees_included(fold: Fold, key: Key) -> tuple[Key, ...]:
    """The fees with nothing on record that make up, to the kopeck, what was charged above the due for `key`.

    One debit may pay any one other fee, some of those of its own date, or all that were outstanding.
    """
    account = fold.account
    settles = key in account.settlements
    due = fold.outcome(key).due if settles else ZERO
    if due is None or (excess := net(account.records[key]) - due) <= 0:
        return ()
    # A charge for a date on which its own fee does not settle is misdated, and holds no other.
    unbilled = (k for k in account.settlements if k not in account.records and (settles or k[0] != key[0]))
    missing = {k: owed for k in unbilled if k[1] <= max(key[1], account.last_event) and (owed := fold.outcome(k).due)}
    same_day = [other for other in missing if other[1] == key[1]]
    tried = (
        *((other,) for other in sorted(missing, key=lambda other: (other[1] > key[1], abs(other[1] - key[1])))),
        *(some for count in range(2, len(same_day) + 1) for some in combinations(same_day, count)),
        tuple(other for other in missing if other[1] <= key[1]),
    )
    return next((keys for keys in tried if sum(missing[other] for other in keys) == excess), ())


_RATE_SHIFTS = ((-1, phrase("at the previous published rate")), (1, phrase("at the next published rate")))


def _due(fold: Fold, key: Key) -> Decimal | None:
    return fold.outcome(key).due if key in fold.account.settlements else None


def _under(terms: TariffTerms) -> str:
    return phrase("under the terms of {tariff} from {day}", tariff=terms.tariff, day=terms.date)
