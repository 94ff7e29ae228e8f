"""What an account was on, day by day: tariff, terms, strategy, currency and linked portfolios."""

from bisect import bisect_right
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from ledger.days import FOREVER, Day, span_of
from ledger.errors import MissingData
from ledger.events import (
    MAIN,
    AccountClosing,
    AccountOpening,
    CurrencyChange,
    Event,
    Linking,
    PortfolioLink,
    PortfolioUnlink,
    StrategySwitch,
    Takeover,
    TariffChange,
    TariffTerms,
)
from ledger.events.history import History
from ledger.reference import Dated, Reference

TariffSetting = AccountOpening | TariffChange | StrategySwitch


class Span(NamedTuple):
    """Days over which nothing changes. `causes` are the events that took effect on the first."""

    first: Day
    last: Day
    tariff: str | None
    terms: TariffTerms | None
    strategy: str | None
    currency: str
    portfolios: frozenset[str]
    causes: tuple[Event, ...]

    @property
    def method(self) -> str | None:
        return self.terms.terms.method if self.terms else None

    @property
    def settles(self) -> bool:
        """The parties settle everything on the day before the first."""
        return any(isinstance(event, TariffChange) and event.settle for event in self.causes)

    @property
    def is_invoiced(self) -> bool:
        return self.terms is not None and self.terms.terms.is_invoiced()


class UncertainDays(NamedTuple):
    """Days within which a period may end or not, depending on something that the book lacks."""

    first: Day
    last: Day
    missing: MissingData


def sets_tariff(event: TariffSetting) -> bool:
    """Only a `tariff_change` can say "no tariff"; the other two leave it alone by naming none."""
    return event.tariff is not None or isinstance(event, TariffChange)


class Timeline:
    def __init__(
        self,
        history: History,
        reference: Reference,
        always_on: Dated[TariffTerms] | None = None,
        period_from: Day | None = None,
    ) -> None:
        """`always_on` replaces the account's own tariffs; its first terms then reach back to the opening."""
        self.opening = history.of(AccountOpening)[0]
        self.opened = self.opening.date.toordinal()
        self.closing = next(iter(history.of(AccountClosing)), None)
        self.closed = self.closing.date.toordinal() if self.closing else FOREVER
        self.takeover = next(iter(history.of(Takeover)), None)
        #: The first day that the book answers for; 0 unless the account was taken over.
        self.answers_from = self.takeover.date.toordinal() + 1 if self.takeover else 0
        #: The first day of a period that goes on through the takeover, as far as it is known.
        self.period_from = period_from or self.answers_from
        self.uncertain_days: list[UncertainDays] = []
        self.spans = list(self._spans(self._changes(history, reference), reference, always_on))
        self._firsts = [span.first for span in self.spans]

    def on(self, day: Day) -> Span:
        return self.spans[max(bisect_right(self._firsts, day) - 1, 0)]

    def between(self, first: Day, last: Day) -> list[Span]:
        return self.spans[max(bisect_right(self._firsts, first) - 1, 0) : bisect_right(self._firsts, last)]

    def _changes(self, history: History, reference: Reference) -> dict[Day, list[Event]]:
        changes: dict[Day, list[Event]] = {self.opened: [self.opening]}
        for kind in (TariffChange, StrategySwitch, PortfolioLink, PortfolioUnlink):
            for event in history.of(kind):
                changes.setdefault(event.date.toordinal(), []).append(event)
        for change in history.of(CurrencyChange):
            first, last = span_of(span_of(change.date.toordinal(), 1)[1] + 1, 1)
            day = reference.calendar.on_or_after(first)
            changes.setdefault(day, []).append(change)
            if missing := reference.calendar.missing(first, day):
                # A year's last day ends a period whatever the next year's calendar is.
                self.uncertain_days.append(UncertainDays(max(first - 1, span_of(first, 12)[0]), last, missing))
        return changes

    def _spans(
        self, changes: dict[Day, list[Event]], reference: Reference, always_on: Dated[TariffTerms] | None
    ) -> Iterator[Span]:
        tariff, strategy, chosen = None, self.opening.strategy, self.opening.currency
        portfolios = frozenset({MAIN})
        days = sorted(changes)
        for first, following in zip(days, [*days[1:], FOREVER + 1], strict=True):
            for event in changes[first]:
                if isinstance(event, TariffSetting) and sets_tariff(event):
                    tariff = event.tariff
                if isinstance(event, StrategySwitch):
                    strategy = event.strategy
                elif isinstance(event, CurrencyChange):
                    chosen = event.currency
                elif isinstance(event, Linking):
                    linked = {event.portfolio}
                    portfolios = portfolios | linked if type(event) is PortfolioLink else portfolios - linked
            series = always_on or reference.tariffs.get(tariff or "") or Dated()
            starts = [first, *(day for day in series.days if first < day < following)]
            for start, after in zip(starts, [*starts[1:], following], strict=True):
                terms = series.on(start) or (always_on.events[0] if always_on else None)
                causes = [*changes[first]] if start == first else []
                causes += [terms] if terms and terms.date.toordinal() == start else []
                yield Span(
                    start,
                    after - 1,
                    terms.tariff if terms else tariff,
                    terms,
                    strategy,
                    terms.terms.measures_in(chosen, reference.currency) if terms else chosen,
                    portfolios,
                    tuple(sorted(causes, key=attrgetter("id"))),
                )
