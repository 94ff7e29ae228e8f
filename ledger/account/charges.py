"""What was really charged, by the fee and date that it is for."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from operator import itemgetter
from typing import NamedTuple

from ledger.account.values import Taken
from ledger.days import Day, as_date
from ledger.events import FEE_KINDS, FEES, Fee, FeeCharge, FeeRecord
from ledger.formula.calculator import PLAIN, Calculator, Label
from ledger.phrases import Phrase, phrase

Key = tuple[Fee, Day]

_RANKS = {fee: rank for rank, fee in enumerate(FEES)}
_DAY = itemgetter(1)

_ON_RECORD = {fee: Label(fee, kind.on_record) for fee, kind in FEE_KINDS.items()}
_AS_FIRST_TAKEN = phrase("Fee as first taken, without later corrections")


def in_order(key: Key) -> tuple[Day, int]:
    return key[1], _RANKS[key[0]]


def fee_name(key: Key) -> Phrase:
    return phrase("{fee} of {day}", fee=FEE_KINDS[key[0]].name, day=as_date(key[1]))


def signed(record: FeeRecord, calc: Calculator = PLAIN) -> Decimal:
    amount = calc.given(record.amount, record, "amount")
    return amount if type(record) is FeeCharge else -amount


def net(records: Sequence[FeeRecord], calc: Calculator = PLAIN) -> Decimal:
    """Charges less refunds."""
    if len(records) == 1:
        return signed(records[0], calc)
    return calc.total([signed(record, calc) for record in records])


class Correction(NamedTuple):
    """It changes the sum on record for the date `of`, but the money moves only `on` a later one."""

    of: Day
    on: Day
    record: FeeRecord


def corrections_among(records: Mapping[Key, list[FeeRecord]]) -> list[Correction]:
    """A later refund, or a later charge that is marked so; and beside one of those, a late duplicate."""
    found = []
    for (_, day), own in records.items():
        later = [record for record in own if record.date.toordinal() > day]
        if any(map(_corrects, later)):
            first = min((record.date for record in own if type(record) is FeeCharge), default=date.max)
            found += [Correction(day, r.date.toordinal(), r) for r in later if _corrects(r) or r.date > first]
    return found


def _corrects(record: FeeRecord) -> bool:
    return record.correction if isinstance(record, FeeCharge) else True


class Withheld:
    """The fees on record as the valuations reflect them: taken on their own dates, or corrected later."""

    def __init__(
        self,
        records: Mapping[Key, list[FeeRecord]],
        corrections: Sequence[Correction],
        currency: str,
        invoiced: Collection[Key] = (),
    ) -> None:
        """`currency` is the book's. The valuations reflect no fee that is `invoiced`."""
        self.records, self.currency, self.invoiced = records, currency, invoiced
        self.correcting = {correction.record.id for correction in corrections}
        self.paid_elsewhere = {record.id for key in invoiced for record in records.get(key, ())}
        self.corrections = [each for each in corrections if each.record.id not in self.paid_elsewhere]

    def on(self, day: Day, calc: Calculator) -> list[Decimal]:
        """What a valuation of that day, sent after fees, has had taken out."""
        sums = []
        for fee in FEES:
            records = [] if (fee, day) in self.invoiced else self.records.get((fee, day), [])
            if first := [record for record in records if record.id not in self.correcting]:
                label = _ON_RECORD[fee] if len(first) == len(records) else Label(f"{fee}′", _AS_FIRST_TAKEN)
                sums.append(calc.step(label, net(first, calc), day, currency=self.currency))
        return sums

    def lacking(self, valued: Day, calc: Calculator) -> list[Decimal]:
        """The refunds, and below 0 the extra charges, that a valuation of that day does not hold yet."""
        return [-signed(each.record, calc) for each in self.corrections if each.of < valued < each.on]


class Charges:
    """The fees on record, and no others."""

    def __init__(self, records: Mapping[Key, list[FeeRecord]], withheld: Withheld, calc: Calculator = PLAIN) -> None:
        self.records = records
        self.withheld = withheld
        self.calc = calc
        self._list(records, withheld.invoiced)

    def _list(self, keys: Iterable[Key], invoiced: Collection[Key]) -> None:
        #: Every fee and date that has a sum, in the order of settling.
        self.keys = sorted(keys, key=in_order)
        self.invoiced = invoiced
        self._off_the_value = [key for key in self.keys if key not in invoiced] if invoiced else self.keys
        #: The dates of those that come off the value.
        self.days: Sequence[Day] = [day for _, day in self._off_the_value]

    def taken(self, first: Day, last: Day, fees: Collection[Fee] | None = None, invoiced: bool = False) -> list[Taken]:
        """Those that come off the value, or else those that are `invoiced`."""
        if invoiced:
            keys = self.keys[bisect_left(self.keys, first, key=_DAY) : bisect_right(self.keys, last, key=_DAY)]
            keys = [key for key in keys if key in self.invoiced]
        else:
            keys = self._off_the_value[bisect_left(self.days, first) : bisect_right(self.days, last)]
        return [Taken(*key, self.amount(key)) for key in keys if fees is None or key[0] in fees]

    def added_back(self, day: Day) -> list[Decimal]:
        return self.withheld.on(day, self.calc)

    def lacking(self, valued: Day) -> list[Decimal]:
        return self.withheld.lacking(valued, self.calc)

    def amount(self, key: Key) -> Decimal:
        amount = net(self.records[key], self.calc)
        return self.calc.step(_ON_RECORD[key[0]], amount, key[1], currency=self.withheld.currency)
