"""A small book whose fees are plain to see, and ways to read its journal."""

from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal

from tests.story import event, funded, tariff, valued

# 1.2% a year of 1,000,000 is 3,000 a quarter, and VAT of 20% makes it 3,600.
TERMS = {"vat": 20, "invoiced": True, "management": {"rate": "1.2", "day_count": "period", "base": "end"}}


def an_account(code="A", value=1_000_000, **opening):
    days = (date(2024, 1, 1) + timedelta(day) for day in range(0, 366, 10))
    return [*funded("2024-01-01", value, code, **opening), *(valued(day, value, code) for day in days)]


def a_year(**opening):
    return [tariff("standard", id="terms", **TERMS), *an_account(**opening)]


def waiver(amount=None, period_end="2024-03-31", date="2024-04-10", **fields):
    return event("fee_waiver", date, fee="management", period_end=period_end, amount=amount, reason="r", **fields)


def lines(rows):
    return [(str(row.date), row.entry, row.debit, row.credit, row.amount) for row in rows]


def balances(rows):
    """Debits less credits, where they are not 0."""
    sums = defaultdict(Decimal)
    for row in rows:
        sums[row.debit] += row.amount
        sums[row.credit] -= row.amount
    return {name: amount for name, amount in sums.items() if amount}
