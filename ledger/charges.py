"""What was really charged, by the fee and date that it is for."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal

from ledger.days import Day
from ledger.events import FEES, Fee, FeeCharge, FeeRecord
from ledger.phrases import phrase
from ledger.values import Taken
from ledger.working import PLAIN, Label, Working

Key = tuple[Fee, Day]

_RANKS = {fee: rank for rank, fee in enumerate(FEES)}

ON_RECORD: dict[Fee, Label] = {
    "entry": Label("entry", phrase("Entry fee on record")),
    "management": Label("management", phrase("Management fee on record")),
    "trade": Label("trade", phrase("Trade fee on record")),
    "advisory": Label("advisory", phrase("Advisory fee on record")),
    "success": Label("success", phrase("Success fee on record")),
}


def in_order(key: Key) -> tuple[Day, int]:
    return key[1], _RANKS[key[0]]


def net(records: Sequence[FeeRecord], working: Working = PLAIN) -> Decimal:
    """Charges less refunds."""
    if len(records) == 1 and type(records[0]) is FeeCharge:
        return working.given(records[0].amount, records[0], "amount")
    amounts = [(record, working.given(record.amount, record, "amount")) for record in records]
    return working.total([amount if type(record) is FeeCharge else -amount for record, amount in amounts])


class Charges:
    """The fees on record, and no others."""

    def __init__(self, records: Mapping[Key, list[FeeRecord]], working: Working = PLAIN) -> None:
        self.records = records
        self.working = working
        self._list(records)

    def _list(self, keys: Iterable[Key]) -> None:
        #: Every fee and date that has a sum, in the order of settling.
        self.keys = sorted(keys, key=in_order)
        self.days: Sequence[Day] = [day for _, day in self.keys]

    def taken(self, first: Day, last: Day, fees: Collection[Fee] | None = None) -> list[Taken]:
        keys = self.keys[bisect_left(self.days, first) : bisect_right(self.days, last)]
        return [Taken(*key, self.amount(key)) for key in keys if fees is None or key[0] in fees]

    def on_record(self, day: Day) -> list[Decimal]:
        return [self.amount((fee, day)) for fee in FEES if (fee, day) in self.records]

    def amount(self, key: Key) -> Decimal:
        amount = net(self.records[key], self.working)
        return self.working.step(ON_RECORD[key[0]], amount, key[1], currency="RUB")


class Untaken(Charges):
    """For the 85% test: no fee comes off, but those that a sender took out are still added back."""

    def taken(self, first: Day, last: Day, fees: Collection[Fee] | None = None) -> list[Taken]:
        return []
