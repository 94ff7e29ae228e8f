"""The walk through an account's settlements, oldest first, each building on the fees before it."""

import datetime as dt
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from decimal import Decimal
from typing import Literal, NamedTuple, TypeVar, get_args

from ledger.account.charges import Charges, Key, fee_name, in_order
from ledger.account.phase import Carried, Carrier, Formula, Settlement
from ledger.account.schedule import Schedule
from ledger.account.values import Notes, Values
from ledger.days import Day, as_date
from ledger.errors import MissingData
from ledger.events import FEE_KINDS, Fee
from ledger.formula import readings
from ledger.formula.calculator import PLAIN, Calculator, Label
from ledger.formula.rules import FIRST_RULES
from ledger.money import ZERO, rounded
from ledger.phrases import Coded, Phrase, coded, filled, joined, named, phrase

_T = TypeVar("_T")
Status = Literal["final", "provisional", "blocked"]

for _status in get_args(Status):
    named(_status, _status)

DUE = Label("due", phrase("Due"))
BEFORE_VAT = Label("fee_net", phrase("Fee before VAT"))
VAT = Label("VAT", phrase("VAT"))
IN_CURRENCY = Label("fee", phrase("Fee in the account's currency"))
_WAIVED = Label("waived", phrase("Waived"))
_OWED = Label("owed", phrase("Fee due, less what is waived"))
_RETAINED = Label("retained", phrase("Success fee taken or waived"))
_ASSUMED = {fee: Label(fee, kind.due) for fee, kind in FEE_KINDS.items()}
_ROUNDING = (phrase("Rounded half up to 0.01."),)
_ASSUMPTIONS_NAMED = 3
_CHAIN = 4


class Outcome(NamedTuple):
    """What a settlement came to. `due` and `formula` are None where it is blocked. `due` includes `vat`."""

    settlement: Settlement
    due: Decimal | None
    formula: Formula | None
    status: Status
    reason: Phrase | None
    #: None also where the terms have no VAT.
    vat: Decimal | None = None
    #: The fees with nothing on record that it builds on, and the last day whose value it uses itself, or 0.
    assumed: tuple[Key, ...] = ()
    valued_through: Day = 0

    @property
    def fee(self) -> Fee:
        return self.settlement.fee

    @property
    def date(self) -> dt.date:
        return as_date(self.settlement.day)


class Fold(Charges):
    """An account's fees: those on record, and where nothing is on record, those due.

    With `others`, the fees that a settlement builds on are taken from that fold instead, so that one
    settlement can be redone alone.
    """

    def __init__(
        self, schedule: Schedule, calc: Calculator = PLAIN, *, others: "Fold | None" = None, rate_shift: int = 0
    ) -> None:
        self.records, self.withheld, self.calc = schedule.records, schedule.withheld, calc
        settling = others.schedule if others else schedule
        self._list({*schedule.records, *settling.settlements}, schedule.invoiced | settling.invoiced)
        self.schedule: Schedule = schedule
        self.timeline = schedule.timeline
        self.notes = Notes()
        self._others, self._rate_shift = others, rate_shift
        self._carried: dict[Carrier, list[Carried]] = {}
        self._mended: dict[Key, Decimal] = {}
        self._outcomes: dict[Key, Outcome] = {}
        #: How many settlements are being worked out, each for the one before.
        self._depth = 0
        #: The settlements that later ones may need the figure of, latest first.
        self._built_on = [k for k in reversed(schedule.settlements) if k not in self.records or k in schedule.waivers]

    @property
    def values(self) -> Values:
        # Made anew, not kept: a cycle would hold an account's events in memory until the collector next ran.
        return Values(self.schedule.holdings, self.schedule.reference, self, self.calc, self.notes, self._rate_shift)

    def carried(self, carrier: Carrier, count: int) -> Carried:
        """The state that the first `count` success dates of a phase leave, each from that of the one before."""
        states = self._carried.setdefault(carrier, [Carried()])
        while (index := len(states) - 1) < count:
            with self.aside():
                states.append(carrier.after(self, index))
        self.notes.stale.update({**dict(states[count].stale), **self.notes.stale})
        return states[count]

    def outcomes(self, first: Day, last: Day) -> list[Outcome]:
        return [self.outcome(key) for key in self.schedule.settlements if first <= key[1] <= last]

    def outcome(self, key: Key) -> Outcome:
        if (found := self._outcomes.get(key)) is None:
            # Few fees need more than the last. Where the chain is long, it is a loop and not a deep recursion.
            earlier = self._built_on if self._depth >= _CHAIN and not self._others else []
            while earlier and in_order(earlier[-1]) < in_order(key):
                self.outcome(earlier.pop())
            self._depth += 1
            try:
                with self.aside():
                    found = self._outcomes[key] = self._settle(self.schedule.settlements[key])
            finally:
                self._depth -= 1
        return found

    def worked_out(self, key: Key) -> Formula | None:
        """Its formula, if that is at hand and need not be traced anew."""
        return None if self.calc.traced or key not in self._outcomes else self._outcomes[key].formula

    def amount(self, key: Key) -> Decimal:
        """The fee for a date: the sum on record, right or wrong, or else what the client owes."""
        if key in self._mended:
            return super().amount(key) + self._mended[key]
        if key in self.records:
            return super().amount(key)
        owed = self.due(key, (readings.ASSUMED_CHARGED,))
        if key in self.schedule.waivers:
            owed = self.calc.step(_OWED, owed - self._waived(key, owed), key[1], currency=self.withheld.currency)
        if owed:
            self.notes.assumed[key] = None
        return owed

    def waived(self, key: Key) -> Decimal | None:
        """None where the fee has no waiver, is blocked, or does not settle."""
        due = self.outcome(key).due if key in self.schedule.waivers and key in self.schedule.settlements else None
        return None if due is None else rounded(self._waived(key, due))

    def owed(self, key: Key) -> Decimal | None:
        """What is due less what is waived: 0 where no such fee settles, and None where it is blocked."""
        due = self.outcome(key).due if key in self.schedule.settlements else ZERO
        return due and due - (self.waived(key) or ZERO)

    def _waived(self, key: Key, due: Decimal) -> Decimal:
        calc, waivers = self.calc, self.schedule.waivers[key]
        sums = [calc.given(waiver.amount, waiver, "amount") for waiver in waivers if waiver.amount]
        amount = calc.least(due, calc.total(sums)) if len(sums) == len(waivers) else due
        return calc.step(_WAIVED, amount, key[1], currency=self.withheld.currency, events=waivers)

    def retained(self, key: Key) -> Decimal:
        """The fee for a date as a later success fee counts it, so that what was waived is never caught up."""
        calc, taken = self.calc, self.fee_for(key)
        if key not in self.schedule.waivers or key not in (self._others or self).schedule.settlements:
            return taken
        due = self.due(key)
        forgone = calc.least(self._waived(key, due), calc.greatest(ZERO, due - taken))
        return calc.step(_RETAINED, taken + forgone, key[1], currency=self.withheld.currency)

    def retained_for(self, first: Day, last: Day, currency: str) -> list[Decimal]:
        """The success fees retained for these dates, each at the rate of its own."""
        values, keys = self.values, [key for key in self.keys if key[0] == "success" and first <= key[1] <= last]
        return [values.convert(self.retained(key), self.withheld.currency, currency, key[1]) for key in keys]

    def mend(self, key: Key, by: Decimal) -> None:
        """Suppose that the sum on record is corrected by so much, after the last valuation.

        Call it in settling order, before any later fee is asked for.
        """
        self._mended[key] = by

    def lacking(self, valued: Day) -> list[Decimal]:
        return [
            *super().lacking(valued),
            *(-by for key, by in self._mended.items() if key[1] < valued and key not in self.invoiced),
        ]

    def at_rate(self, rate: Decimal, read: Callable[[], _T]) -> _T | None:
        """What a rate applies to. At 0 it is not needed, so it may be old, or be None where the book lacks it."""
        if rate or self.schedule.rules == FIRST_RULES:
            return read()
        with self.aside(), suppress(MissingData):
            return read()
        return None

    def fee_for(self, key: Key) -> Decimal:
        return self.amount(key) if key in self.records or key in (self._others or self).schedule.settlements else ZERO

    def due(self, key: Key, notes: tuple[str, ...] = ()) -> Decimal:
        """A fee as calculated, whatever was charged; 0 where there is no such settlement."""
        source = self._others or self
        if key not in source.schedule.settlements:
            return ZERO
        outcome = source.outcome(key)
        if outcome.due is None:
            raise _blocked_by(key, outcome.reason)
        return self.calc.step(
            _ASSUMED[key[0]], outcome.due, key[1], currency=self.withheld.currency, notes=notes, see=key
        )

    def price(self, settlement: Settlement, formula: Formula, rate_shift: int = 0) -> Decimal:
        return self._with_vat(settlement, formula, rate_shift)[0]

    def _with_vat(
        self, settlement: Settlement, formula: Formula, rate_shift: int = 0
    ) -> tuple[Decimal, Decimal | None]:
        """Round a fee in the currency it is measured in, convert it to the book's, round again, and add its VAT."""
        calc, currency = self.calc, self.withheld.currency
        amount = calc.rounded(formula.amount(calc))
        if settlement.currency != currency:
            amount = calc.step(IN_CURRENCY, amount, currency=settlement.currency, notes=_ROUNDING)
            amount = calc.rounded(amount * self.values.rate(settlement.currency, settlement.day, rate_shift))
        if (share := formula.vat_rate(calc)) is None:
            return calc.step(DUE, amount, currency=currency, notes=_ROUNDING), None
        amount = calc.step(BEFORE_VAT, amount, currency=currency, notes=_ROUNDING)
        vat = calc.step(VAT, calc.rounded(amount * share), currency=currency, notes=_ROUNDING)
        return calc.step(DUE, amount + vat, currency=currency), vat

    def require_certain(self, first: Day, last: Day) -> None:
        if self.schedule.uncertain_days and (missing := self.schedule.uncertain(first, last)):
            raise MissingData(missing.reason)

    def aside(self) -> AbstractContextManager[None]:
        """Work whose stale values and assumptions are not those of the settlement in hand."""
        return _Aside(self.notes)

    def awaits_its_charge(self, key: Key) -> bool:
        """The day's valuation is net of its fees, and this one is not on record to be added back."""
        valuation = self.schedule.holdings.main.valued_on.get(key[1])
        if valuation is None or not valuation.after_fees or key in self.invoiced:
            return False
        # On another tariff the real fees have other names and dates, and any of that day will do.
        return key not in self.records if self.withheld.records is self.records else not self.added_back(key[1])

    def _settle(self, settlement: Settlement) -> Outcome:
        try:
            self.require_certain(settlement.first, settlement.day)
            formula = settlement.measure(self)
            due, vat = self._with_vat(settlement, formula)
        except MissingData as missing:
            return Outcome(settlement, None, None, "blocked", missing.reason)
        reasons: list[Coded] = list(self.notes.stale.values())
        if self.awaits_its_charge((settlement.fee, settlement.day)):
            reasons.append(
                coded("awaits_its_charge", "the day's valuation is after fees, and this one is not on record: post it")
            )
        status: Status = "provisional" if reasons else "final"
        if assumed := sorted(self.notes.assumed, key=in_order) if self.notes.assumed else []:
            reasons.append(_assumption(assumed))
        reason = joined(reasons) if reasons else None
        return Outcome(settlement, due, formula, status, reason, vat, tuple(assumed), self.notes.valued_through)


class _Aside:
    """A class, as every settlement enters one, and a generator takes three times as long."""

    __slots__ = ("_kept", "_notes")

    def __init__(self, notes: Notes) -> None:
        self._notes = notes

    def __enter__(self) -> None:
        notes = self._notes
        self._kept = notes.stale, notes.valued_through, notes.assumed
        notes.stale, notes.valued_through, notes.assumed = {}, 0, {}

    def __exit__(self, *_: object) -> None:
        self._notes.stale, self._notes.valued_through, self._notes.assumed = self._kept


def _assumption(keys: list[Key]) -> Coded:
    fees = [fee_name(key) for key in keys[-_ASSUMPTIONS_NAMED:]]
    if len(keys) > len(fees):
        fees.append(phrase("{count} earlier", count=len(keys) - len(fees)))
    return coded(
        "assumes_unbilled", "assumes that these unbilled fees are charged in full: {fees}", fees=joined(fees, ", ")
    )


def _blocked_by(key: Key, reason: Phrase | None) -> MissingData:
    """Name what the first fee of a chain lacks, which is the thing to mend."""
    if isinstance(reason, Coded) and reason.code == "builds_on_blocked":
        return MissingData(reason)
    template = coded("builds_on_blocked", "builds on {fee}, which is blocked and not on record: {cause}")
    return MissingData(filled(template, fee=fee_name(key), cause=reason))
