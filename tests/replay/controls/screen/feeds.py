"""Small feeds for the screen's tests."""

from datetime import date, timedelta
from random import Random

from tests.story import event, tariff, valued

TARIFF = tariff("hurdle", success_fee=20, hurdle=0, id="T")
QUARTERS = [f"{year}-{end}" for year in (2023, 2024) for end in ("03-31", "06-30", "09-30", "12-31")]


def weekdays(count, first="2024-02-05"):
    days = (date.fromisoformat(first) + timedelta(number) for number in range(count * 2 + 2))
    return [str(day) for day in days if day.weekday() < 5][:count]


def opened(day, amount=1_000_000, account="A", **opening):
    currency = opening.get("currency", "RUB")
    return [
        event("account_opening", day, account, **opening),
        event("deposit", day, account, amount=amount, currency=currency, id=f"{account}-first"),
    ]


def series(days, amounts, account="A", **fields):
    """Each valuation's id is its account and date."""
    pairs = zip(days, amounts, strict=False)
    return [valued(day, f"{amount:.2f}", account, id=f"{account}{day}", **fields) for day, amount in pairs]


def wander(count, deviation=0.01, start=1_000_000, seed=1):
    """A seeded random walk, with that daily deviation."""
    random, values = Random(seed), [start]
    while len(values) < count:
        values.append(values[-1] * (1 + random.gauss(0, deviation)))
    return values


def times(values, factor, first, last=None):
    """With those from `first` through `last` (default: the end) multiplied."""
    last = len(values) if last is None else last
    return [value * factor if first <= number <= last else value for number, value in enumerate(values)]


def screened(book, *events):
    """The open suspicions once these are posted, as (date, suspicion, grade, mistake)."""
    if events:
        book.post(events)
    return [(str(row.date), row.suspicion, row.grade, row.detail.code) for row in book.screen()]
