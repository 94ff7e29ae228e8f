"""The book's own currency: the one that an event which names none is in, and that rates are quoted in.

It is fixed by the first commit that holds an account or a rate. Until then the very input that needs it may set it,
in any row. So input is read in the likeliest currency, and read again if the commit turns out to leave another.
"""

from collections.abc import Iterator
from functools import cached_property

from sqlalchemy import exists, or_, select

from ledger.errors import Problem
from ledger.events import BookSettings, Event, FxRate
from ledger.events.forms import topics_of
from ledger.phrases import coded, phrase
from ledger.reference.settings import Settings
from ledger.store.application import Ledger
from ledger.store.schema import events, streams

_RATES = events.c.topic.in_(topics_of(FxRate))


class OtherCurrency(Exception):
    """The posting is undone, and its input must be read again in this currency."""

    def __init__(self, currency: str) -> None:
        super().__init__(currency)
        self.currency = currency


class OwnCurrency:
    """Tell it of each book-wide event before that is stored. `before` is the last position before the commit."""

    def __init__(self, ledger: Ledger, before: int) -> None:
        self._ledger, self._before = ledger, before
        self._read_in: str | None = None
        self._guessed = False
        self._found: Settings | None = None
        #: The settings that the commit adds or voids, each with its place and whether it is voided.
        self._changes: list[tuple[BookSettings, str, bool]] = []
        self._rated: set[str] = set()

    @cached_property
    def fixed(self) -> bool:
        """By an earlier commit. The index of streams has none of this one's until it is finished."""
        account = exists().where(streams.c.account.is_not(None))
        rate = exists().where(_RATES, events.c.position + 0 <= self._before)
        return bool(self._ledger.recorder.connection.scalar(select(or_(account, rate))))

    def read_in(self, currency: str | None, guessed: bool) -> str:
        """Say which currency the input is read in; None is the book's so far. A guess yields to the first settings."""
        self._read_in, self._guessed = currency or self._as_found().currency, guessed
        return self._read_in

    def settings(self) -> Settings:
        """As the commit leaves them."""
        return self._ledger.settings() if self._changes else self._as_found()

    def note(self, event: Event, place: str, voided: bool = False) -> None:
        if type(event) is FxRate and not voided:
            self._rated.add(event.currency)
        elif type(event) is BookSettings:
            self._as_found()
            self._changes.append((event, place, voided))
            # Settings mostly come first, and then next to nothing is read twice.
            if self._guessed and not voided and event.currency and event.currency != self._read_in and not self.fixed:
                raise OtherCurrency(event.currency)

    def problems(self) -> Iterator[Problem]:
        """Once all is stored. Raises `OtherCurrency`."""
        if not (self._changes or self._rated or self._read_in):
            return
        was, currency = self._as_found().currency, self.settings().currency
        if currency != was and self.fixed:
            yield from self._changed(was, currency)
            currency = was
        if self._read_in not in (None, currency):
            raise OtherCurrency(currency)
        if currency in self._rated:
            rows = self._ledger.recorder.select_rows(_RATES, events.c.position + 0 > self._before)
            for row, event in self._ledger.with_events(sorted(rows)):
                if isinstance(event, FxRate) and event.currency == currency:
                    cause = coded("rate_of_own_currency", "is the book's own currency, which has no rate")
                    remedy = phrase("give the foreign currency that the rate is for")
                    yield Problem(row.source, cause, remedy, "currency", currency)

    def _as_found(self) -> Settings:
        self._found = self._found or self._ledger.settings()
        return self._found

    def _changed(self, was: str, currency: str) -> Iterator[Problem]:
        cause = coded(
            "currency_fixed",
            "would change the book's currency from {old} to {new}, but it already holds accounts or rates",
            old=was,
            new=currency,
        )
        anew = phrase("to keep fees in {currency}, start another book with that currency", currency=currency)
        for event, place, voided in self._changes:
            if voided and event.currency == was:
                remedy = phrase("post settings with currency {currency} in the same file", currency=was)
                yield Problem(place, cause, remedy, "reverses", event.id)
            elif not voided and event.currency == currency:
                yield Problem(place, cause, phrase("leave it out; {remedy}", remedy=anew), "currency", currency)
