"""Accounts' values added up in the book's currency."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from ledger.account.values import CARRY_LIMIT
from ledger.money import ONE, ZERO, exactly, rounded
from ledger.reference import Reference


@dataclass(frozen=True, slots=True)
class Assets:
    """`total` leaves out the sums that are `unconverted`, by currency, and the accounts whose value is `unknown`."""

    total: Decimal
    unconverted: dict[str, Decimal]
    unknown: int


@exactly
def assets(reference: Reference, values: Iterable[tuple[date, Decimal | None, str]]) -> Assets:
    """Each value converts at the rate of its own day. A rate too old for a final fee converts nothing here."""
    sums, unknown = defaultdict[tuple[date, str], Decimal](Decimal), 0
    for day, value, currency in values:
        unknown += value is None
        sums[day, currency] += value or ZERO
    total, unconverted = ZERO, dict[str, Decimal]()
    for (day, currency), amount in sums.items():
        if rate := _rate(reference, currency, day):
            total += amount * rate
        elif amount:
            unconverted[currency] = unconverted.get(currency, ZERO) + amount
    return Assets(rounded(total), dict(sorted(unconverted.items())), unknown)


def _rate(reference: Reference, currency: str, day: date) -> Decimal | None:
    if currency == reference.currency:
        return ONE
    event = series.on(day.toordinal()) if (series := reference.rates.get(currency)) else None
    return event.rate if event and (day - event.date).days <= CARRY_LIMIT else None
