"""A tariff at work: one made-up year of one account, in round figures, folded as any real account is."""

import datetime as dt
from collections.abc import Iterable, Iterator
from decimal import ROUND_CEILING, Decimal
from typing import Any, NamedTuple

from ledger.account import Account
from ledger.account.fold import Outcome
from ledger.account.method import METHODS, Example
from ledger.account.schedule import Schedule
from ledger.events import EVENT_TYPES, Event
from ledger.events.history import History
from ledger.events.terms import Terms
from ledger.money import exactly
from ledger.phrases import Phrase, filled, phrase
from ledger.reference import Reference

# A year of 365 days that begins and ends on a weekday.
_FIRST, _RISE, _LAST = dt.date(2025, 1, 1), dt.date(2025, 7, 1), dt.date(2025, 12, 31)
_OPENED_BEFORE = dt.date(2024, 1, 1)
# Within a month as well as a quarter, so that prorating shows.
_MOVED = dt.date(2025, 5, 15)
_DAY = dt.timedelta(1)
_USUAL_DEPOSIT, _LARGEST_DEPOSIT = 1_000_000, 10**15
#: In percent.
_USUAL_RISE, _LARGEST_RISE, _LOSS, _INDEX_MOVE, _MARGIN = 20, 200, 5, 10, 5


class WorkedYear(NamedTuple):
    assumptions: tuple[Phrase, ...]
    fees: list[Outcome]


@exactly
def worked_year(terms: Terms, currency: str) -> WorkedYear:
    """`currency` is both the book's and the account's."""
    story = _Story(terms, currency)
    assumptions = tuple(story.told(METHODS[terms.method].example(terms)))
    schedule = Schedule(_history(story.account), Reference(_history(story.book)), _LAST.toordinal())
    return WorkedYear(assumptions, Account(schedule).fees(_LAST, _FIRST))


def _history(events: Iterable[Event]) -> History:
    return History(("", number, number, event) for number, event in enumerate(events, 1))


class _Story:
    """Each assumption adds its events where it is put into words, so that the two cannot part."""

    def __init__(self, terms: Terms, currency: str) -> None:
        self._terms, self._currency = terms, currency
        self.book: list[Event] = []
        self.account: list[Event] = []

    def told(self, example: Example) -> Iterator[Phrase]:
        self._of_the_book("book_settings", _OPENED_BEFORE, currency=self._currency)
        self._of_the_book("tariff_terms", _OPENED_BEFORE, tariff="example", terms=self._terms)
        value = _round_sum_above(example.deposit_above)
        yield self._start(value, example)
        values = {_FIRST - 2 * _DAY if example.after_a_loss else _FIRST: value}
        if self._terms.charges("trade"):
            self._money("trade", _MOVED, value // 2)
            yield phrase("On {day} securities are bought for {sum}.", day=_MOVED, sum=Decimal(value // 2))
        if example.withdrawal_within:
            day, taken = min(_MOVED, _FIRST + (example.withdrawal_within - 1) * _DAY), value // 5
            self._money("withdrawal", day, taken)
            values[day] = value = value - taken
            said = phrase("On {day} the client withdraws {sum}, which leaves {left}.")
            yield filled(said, day=day, sum=Decimal(taken), left=Decimal(value))
        rise = self._rise(example)
        values[_RISE] = value = value * (100 + rise) // 100
        yield phrase("On {day} the value rises by {rise}%, to {value}.", day=_RISE, rise=rise, value=Decimal(value))
        for day, amount in _daily(values):
            self._money("valuation", day, amount)
        yield phrase("Otherwise the value stays level: gains just make up for any fee taken earlier.")
        for index in self._terms.indices():
            level = 100 + (-_INDEX_MOVE if example.index_falls else _INDEX_MOVE)
            for day, amount in _daily({_FIRST - _DAY: 100, _RISE: level}):
                self._of_the_book("index_value", day, index=index, value=amount)
            said = phrase("The index {index} stands at 100, and from {day} at {level}.")
            yield filled(said, index=index, day=_RISE, level=level)
        for year in range(_OPENED_BEFORE.year, _LAST.year + 2):
            self._of_the_book("calendar", dt.date(year, 1, 1))
        if self._terms.counts_working_days:
            yield phrase("Every Monday to Friday is a working day.")

    def _start(self, value: int, example: Example) -> Phrase:
        opened = _OPENED_BEFORE if example.after_a_loss else _FIRST
        self._of_the_account("account_opening", opened, tariff="example", currency=self._currency)
        if example.after_a_loss is None:
            self._money("deposit", _FIRST, value)
            said = phrase("An account opens on {day} with {sum} {currency} in cash.")
            return filled(said, day=_FIRST, sum=Decimal(value), currency=self._currency)
        invested = Decimal(value * (100 + _LOSS) // 100)
        self._of_the_account("takeover", _FIRST - _DAY, **example.after_a_loss(invested, Decimal(value)))
        return phrase(
            "An account that opened a year earlier with {invested} {currency} is worth {value} on {day}: it has just "
            "lost {loss}, and that is all there is to make good.",
            invested=invested,
            currency=self._currency,
            value=Decimal(value),
            day=_FIRST,
            loss=invested - value,
        )

    def _rise(self, example: Example) -> int:
        """In whole tens of percent, and clear of all that stands before a success fee."""
        needed = example.return_above + _MARGIN + (_LOSS if example.after_a_loss else 0)
        needed += _INDEX_MOVE if self._terms.indices() and not example.index_falls else 0
        return min(max(_USUAL_RISE, int((needed / 10).to_integral_value(ROUND_CEILING)) * 10), _LARGEST_RISE)

    def _money(self, kind: str, day: dt.date, amount: int) -> None:
        self._of_the_account(kind, day, amount=amount, currency=self._currency)

    def _of_the_account(self, kind: str, day: dt.date, **fields: Any) -> None:
        self.account.append(_event(kind, day, account="example", **fields))

    def _of_the_book(self, kind: str, day: dt.date, **fields: Any) -> None:
        self.book.append(_event(kind, day, **fields))


def _event(kind: str, day: dt.date, **fields: Any) -> Event:
    return EVENT_TYPES[kind](type=kind, id=f"{kind} {day}", date=day, **fields)


def _round_sum_above(bound: Decimal) -> int:
    """Twice the bound, rounded up to one digit and zeros."""
    unit = Decimal(1).scaleb((2 * bound).adjusted())
    return min(max(_USUAL_DEPOSIT, int((2 * bound / unit).to_integral_value(ROUND_CEILING) * unit)), _LARGEST_DEPOSIT)


def _daily(levels: dict[dt.date, int]) -> Iterator[tuple[dt.date, int]]:
    day, level = min(levels), 0
    while day <= _LAST:
        yield day, (level := levels.get(day, level))
        day += _DAY
