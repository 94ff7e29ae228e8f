"""Writing small histories in tests."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from itertools import count
from pathlib import Path

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"

_ids = count(1)


def event(type, date, account="A", **fields):
    """An event in its posted form, with a fresh id unless one is given."""
    return {"type": type, "id": f"e{next(_ids)}", "date": date, "account": account, **fields}


def tariff(method, name="T", date="2020-01-01", id=None, **terms):
    made = event("tariff_terms", date, None, tariff=name, terms={"method": method, **terms})
    return made | ({"id": id} if id else {})


def rate(date, value, currency="USD", **fields):
    return event("fx_rate", date, None, currency=currency, rate=value, **fields)


def reversal(target, **fields):
    return event("reversal", "2025-06-30", None, reverses=target["id"], reason="a mistake", **fields)


def funded(date, amount=1_000_000, account="A", tariff="T", currency="RUB", **opening):
    """An opening, and a deposit on the same day."""
    return [
        event("account_opening", date, account, tariff=tariff, currency=currency, **opening),
        event("deposit", date, account, amount=amount, currency=currency),
    ]


def valued(date, amount, account="A", **fields):
    return event("valuation", date, account, amount=amount, **fields)


def charge(fee, date, amount, account="A", **fields):
    return event("fee_charge", date, account, fee=fee, amount=amount, **fields)


def kopecks(exact):
    """An exact figure (an int, a `Fraction` or a `Decimal`), rounded half up."""
    exact = Fraction(exact)
    return (Decimal(exact.numerator) / exact.denominator).quantize(Decimal("0.01"), ROUND_HALF_UP)


def dues(rows):
    """Fee rows as {(fee, ISO date): due}."""
    return {(row.fee, str(row.date)): row.due for row in rows}


def row_of(rows, fee, day):
    (found,) = [row for row in rows if (row.fee, row.date) == (fee, date.fromisoformat(day))]
    return found
