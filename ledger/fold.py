"""The walk through an account's settlements, oldest first, each building on the fees before it."""

import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from typing import Literal, NamedTuple, TypeVar

from ledger import readings
from ledger.account import Account
from ledger.charges import Charges, Key, in_order
from ledger.days import Day, as_date
from ledger.events import Fee
from ledger.methods.protocol import Basis, Settlement
from ledger.money import ROUBLE, ZERO
from ledger.phrases import Gap, joined, phrase
from ledger.rules import FIRST_RULES
from ledger.values import Values
from ledger.working import PLAIN, Label, Working

_T = TypeVar("_T")
Status = Literal["final", "provisional", "blocked"]

DUE = Label("due", phrase("Due in roubles"))
IN_CURRENCY = Label("fee", phrase("Fee in the account's currency"))
ASSUMED: dict[Fee, Label] = {
    "entry": Label("entry", phrase("Entry fee due")),
    "management": Label("management", phrase("Management fee due")),
    "trade": Label("trade", phrase("Trade fee due")),
    "advisory": Label("advisory", phrase("Advisory fee due")),
    "success": Label("success", phrase("Success fee due")),
}
_ROUNDING = (phrase("Rounded half up to 0.01."),)
_ASSUMPTIONS_NAMED = 3


class Outcome(NamedTuple):
    """What a settlement came to. `due` and `basis` are None where it is blocked."""

    settlement: Settlement
    due: Decimal | None
    basis: Basis | None
    status: Status
    reason: str | None


class Fold(Charges):
    """An account's fees: those on record, and where nothing is on record, those due.

    With `others`, the fees that a settlement builds on are taken from that fold instead, so that one
    settlement can be redone alone.
    """

    def __init__(
        self,
        account: Account,
        working: Working = PLAIN,
        *,
        others: "Fold | None" = None,
    ) -> None:
        self.records, self.withheld, self.working = account.records, account.withheld, working
        self._list({*account.records, *(others.account if others else account).settlements})
        self.account: Account = account
        self.timeline = account.timeline
        # No cycle runs through a fold, so an account's events are freed as soon as it is done with.
        self.values = Values(account.holdings, account.reference, weakref.proxy(self), working)
        #: What a method carries from one settlement to the next, such as the high-water mark.
        self.memory: dict[object, object] = {}
        self._others = others
        self._mended: dict[Key, Decimal] = {}
        self._outcomes: dict[Key, Outcome] = {}
        self._unrecorded = [key for key in reversed(account.settlements) if key not in account.records]
        self._assumed: dict[Key, None] = {}

    def outcomes(self, first: Day, last: Day) -> list[Outcome]:
        return [self.outcome(key) for key in self.account.settlements if first <= key[1] <= last]

    def outcome(self, key: Key) -> Outcome:
        if key not in self._outcomes:
            # Earlier fees go first, so that a long history is a loop and not a deep recursion.
            earlier = [] if self._others else self._unrecorded
            while earlier and in_order(earlier[-1]) < in_order(key):
                self.outcome(earlier.pop())
            with self.aside():
                self._outcomes[key] = self._settle(self.account.settlements[key])
        return self._outcomes[key]

    def amount(self, key: Key) -> Decimal:
        """The fee for a date: the sum on record, right or wrong, or else what is due."""
        if key in self._mended:
            return super().amount(key) + self._mended[key]
        if key in self.records:
            return super().amount(key)
        due = self.due(key, (readings.ASSUMED_CHARGED,))
        if due:
            self._assumed[key] = None
        return due

    def mend(self, key: Key, by: Decimal) -> None:
        """Suppose that the sum on record is corrected by so much, after the last valuation.

        Call it in settling order, before any later fee is asked for.
        """
        self._mended[key] = by

    def lacking(self, valued: Day) -> list[Decimal]:
        return [*super().lacking(valued), *(-by for (_, day), by in self._mended.items() if day < valued)]

    def at_rate(self, rate: Decimal, read: Callable[[], _T]) -> _T | None:
        """What a rate applies to. At 0 it is not needed, so it may be old, or be None where the book lacks it."""
        if rate or self.account.rules == FIRST_RULES:
            return read()
        with self.aside(), suppress(Gap):
            return read()
        return None

    def fee_for(self, key: Key) -> Decimal:
        return self.amount(key) if key in self.records or key in (self._others or self).account.settlements else ZERO

    def due(self, key: Key, notes: tuple[str, ...] = ()) -> Decimal:
        """A fee as calculated, whatever was charged; 0 where there is no such settlement."""
        source = self._others or self
        if key not in source.account.settlements:
            return ZERO
        outcome = source.outcome(key)
        if outcome.due is None:
            raise _blocked_by(key, outcome.reason or "")
        return self.working.step(ASSUMED[key[0]], outcome.due, key[1], currency=ROUBLE, notes=notes, see=key)

    def price(self, settlement: Settlement, basis: Basis, rate_shift: int = 0) -> Decimal:
        """Round a fee in the currency it is measured in, convert it to roubles, and round again."""
        w = self.working
        amount = w.rounded(basis.amount(w))
        if settlement.currency != ROUBLE:
            amount = w.step(IN_CURRENCY, amount, currency=settlement.currency, notes=_ROUNDING)
            amount = w.rounded(amount * self.values.rate(settlement.currency, settlement.day, rate_shift))
        return w.step(DUE, amount, currency=ROUBLE, notes=_ROUNDING)

    def require_certain(self, first: Day, last: Day) -> None:
        if self.account.doubts and (gap := self.account.uncertain(first, last)):
            raise Gap(gap.reason)

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Work whose carried values and assumptions are not those of the settlement in hand."""
        kept = self.values.carried, self._assumed
        self.values.carried, self._assumed = {}, {}
        try:
            yield
        finally:
            self.values.carried, self._assumed = kept

    def awaits_its_charge(self, key: Key) -> bool:
        """The day's valuation is net of its fees, and this one is not on record to be added back."""
        valuation = self.account.holdings.main.valued_on.get(key[1])
        if valuation is None or not valuation.after_fees:
            return False
        # On another tariff the real fees have other names and dates, and any of that day will do.
        return key not in self.records if self.withheld.records is self.records else not self.added_back(key[1])

    def _settle(self, settlement: Settlement) -> Outcome:
        try:
            self.require_certain(settlement.first, settlement.day)
            basis = settlement.measure(self)
            due = self.price(settlement, basis)
        except Gap as gap:
            return Outcome(settlement, None, None, "blocked", gap.reason)
        reasons = list(self.values.carried.values())
        if self.awaits_its_charge((settlement.fee, settlement.day)):
            reasons.append(phrase("the day's valuation is after fees, and this one is not on record: post it"))
        status: Status = "provisional" if reasons else "final"
        if self._assumed:
            reasons.append(_assumption(sorted(self._assumed, key=in_order)))
        return Outcome(settlement, due, basis, status, joined(reasons) if reasons else None)


def fee_name(key: Key) -> str:
    return phrase("{fee} of {day}", fee=phrase(key[0]), day=as_date(key[1]))


def _assumption(keys: list[Key]) -> str:
    named = [fee_name(key) for key in keys[-_ASSUMPTIONS_NAMED:]]
    if len(keys) > len(named):
        named.append(phrase("{count} earlier", count=len(keys) - len(named)))
    return phrase("assumes that these unbilled fees are charged in full: {fees}", fees=joined(named, ", "))


_BUILDS_ON = phrase("builds on {fee}, which is blocked and not on record: {cause}")


def _blocked_by(key: Key, reason: str) -> Gap:
    """Name the first gap of a chain, which is the one to mend."""
    if getattr(reason, "template", None) == _BUILDS_ON:
        return Gap(reason)
    return Gap(phrase(_BUILDS_ON, fee=fee_name(key), cause=reason))
