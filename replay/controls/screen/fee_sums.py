"""What fees may have taken out of a value between two valuations: on their date, later, or not at all."""

from bisect import bisect_left, bisect_right
from decimal import Decimal
from itertools import accumulate
from operator import itemgetter

from ledger.account.charges import signed
from ledger.account.fold import Fold
from ledger.days import Day
from ledger.money import ZERO
from replay.controls.screen.limits import FEES_LATE_BY

_DAY = itemgetter(1)


def fee_sums(fold: Fold, after: Day, through: Day, refunds: bool) -> list[Decimal]:
    """Each fee, each day's fees, and all those from each day on. With `refunds`, those instead, below 0.

    These are single sums and no range, so that a huge fee, worked out on bad data, excuses no other fall.
    """
    first = after - FEES_LATE_BY
    dated = [(day, amount) for day, amount in on_record(fold, after, through) if (amount < 0) == refunds]
    if not refunds:
        keys = fold.keys[bisect_left(fold.keys, first, key=_DAY) : bisect_right(fold.keys, through, key=_DAY)]
        dated += [(key[1], fold.owed(key) or ZERO) for key in keys if not (key in fold.records or key in fold.invoiced)]
    by_day: dict[Day, Decimal] = {}
    for day, amount in sorted(dated, reverse=True):
        by_day[day] = by_day.get(day, ZERO) + amount
    return [*(amount for _, amount in dated), *by_day.values(), *accumulate(by_day.values())]


def on_record(fold: Fold, after: Day, through: Day) -> list[tuple[Day, Decimal]]:
    """The charges and, below 0, the refunds that may have moved the value then, by their own date or the fee's."""
    return [
        (days[0], signed(record))
        for key, records in fold.records.items()
        if key not in fold.invoiced
        for record in records
        if (days := [day for day in (record.date.toordinal(), key[1]) if after - FEES_LATE_BY <= day <= through])
    ]
