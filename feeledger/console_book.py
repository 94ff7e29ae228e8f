"""What the console asks of a book beyond `Book`'s own questions."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from feeledger.book import Book
from ledger.events import FxRate, TariffTerms
from ledger.reference import Dated
from replay.workers import Progress


class ConsoleBook(Book):
    """The `whole` book, which tells `progress` how far this one request's work has got."""

    def __init__(self, whole: Book, progress: Progress | None = None) -> None:
        vars(self).update(vars(whole))
        self._workers = replace(whole._workers, progress=progress)

    def terms(self) -> dict[str, list[TariffTerms]]:
        """Each tariff's versions, oldest first. `tariffs` would also work out a year under each."""
        with self._viewing() as view:
            return {name: each.events for name, each in sorted(view.reference.tariffs.items())}

    def series(self, ids: Sequence[str], first: date, last: date, at: int) -> tuple[str, list[tuple[date, Decimal]]]:
        """The rate or index that these events are of: its name, and its figures of the range and one either side."""
        with self._viewing(at) as view:
            named: list[tuple[str, Dated[Any]]] = [*view.reference.indices.items()]
            named += [(f"{code}/{view.reference.currency}", each) for code, each in view.reference.rates.items()]
        name, found = next(pair for pair in named if any(event.id in ids for event in pair[1].events))
        start, end = bisect_left(found.days, first.toordinal()), bisect_right(found.days, last.toordinal())
        events = found.events[max(start - 1, 0) : end + 1]
        return name, [(each.date, each.rate if isinstance(each, FxRate) else each.value) for each in events]
