"""The periods of a `management` or `success` block, and what part of a year their days are."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache
from itertools import groupby, pairwise
from typing import Generic, Self, TypeVar

from ledger.account.phase import terms_of
from ledger.account.timeline import Span, Timeline
from ledger.days import FOREVER, Day, as_date, days_in_year, ends, months_later, span_of
from ledger.events import TariffTerms
from ledger.fees.standard.terms import MONTHS, Periodic, StandardTerms
from ledger.formula.calculator import Calculator

_Block = TypeVar("_Block", bound=Periodic)


@dataclass(frozen=True, slots=True)
class Period(Generic[_Block]):
    """The days `first..last` under one block, which is that of `terms`. `year` is a mistaken length of the year."""

    first: Day
    last: Day
    block: _Block
    terms: TariffTerms
    currency: str
    opened: Day
    year: int | None = None

    def regular(self, later: int = 0) -> tuple[Day, Day]:
        """The first and last day of the regular period that this one lies in, or of one so many later."""
        return regular_period(self.block, self.opened, self.last, later)

    def with_terms(self, **others: object) -> Self:
        return replace(self, block=self.block.model_copy(update=others))

    def for_days(self, calc: Calculator, yearly: Decimal, since: Day) -> Decimal:
        """`yearly` · Y(since..last)."""
        return calc.total([yearly * days / year for days, year in self._fractions(since)])

    def _fractions(self, since: Day) -> list[tuple[int, int]]:
        count, days = self.block.day_count, self.last - since + 1
        if self.year or count.isdigit():
            return [(days, self.year or int(count))]
        if count == "period":
            first, last = self.regular()
            return [(days, (last - first + 1) * 12 // MONTHS[self.block.every])]
        cuts = [since - 1, *ends(since, self.last - 1, 12), self.last]
        return [(end - start, days_in_year(end)) for start, end in pairwise(cuts)]


def regular_period(block: Periodic, opened: Day, day: Day, later: int = 0) -> tuple[Day, Day]:
    return _regular(MONTHS[block.every], opened if block.anchor == "opening" else None, day, later)


@lru_cache(maxsize=4096)  # A settlement asks several times, and most accounts share their dates.
def _regular(months: int, opened: Day | None, day: Day, later: int) -> tuple[Day, Day]:
    origin = opened or span_of(day, 12)[0]
    start, now = as_date(origin), as_date(day)
    count = ((now.year - start.year) * 12 + now.month - start.month) // months
    count += later - (months_later(origin, count * months) > day)
    if start.year + (count + 1) * months // 12 >= as_date(FOREVER).year:
        return FOREVER, FOREVER
    return months_later(origin, count * months), months_later(origin, (count + 1) * months) - 1


def periods_of(
    fee: str, kind: type[_Block], timeline: Timeline, first: Day, last: Day, horizon: Day, withdrawn: Sequence[Day]
) -> Iterator[Period[_Block]]:
    """Those of a stretch that start by the `horizon`. A period ends with a regular one, or before its block changes.

    Under a block that asks for it, one also ends on the eve of each of the rising days with money `withdrawn`.
    """

    def block_of(span: Span) -> object:
        return getattr(terms_of(span, StandardTerms)[1], fee)

    for block, group in groupby(timeline.between(first, last) if first <= last else (), block_of):
        spans = list(group)
        start, end = max(first, spans[0].first), min(last, spans[-1].last)
        while isinstance(block, kind) and start <= min(end, horizon):
            stop = min(end, regular_period(block, timeline.opened, start)[1])
            if getattr(block, "on_withdrawal", "nothing") != "nothing":
                following = bisect_right(withdrawn, start)
                stop = min([stop, *(day - 1 for day in withdrawn[following : following + 1])])
            span = timeline.on(stop)
            yield Period(start, stop, block, terms_of(span, StandardTerms)[0], span.currency, timeline.opened)
            start = stop + 1
