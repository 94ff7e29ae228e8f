"""`Book`'s side that screens the data."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from feeledger.book.answers import Rows
from feeledger.book.arguments import DateLike, KnownAt, a_range
from feeledger.book.base import BookBase
from projections.sql import queries
from replay.controls.screen import BOOK_WIDE, Suspicion, screen


class Screening(BookBase):
    def screen(
        self,
        *accounts: str,
        from_: DateLike | None = None,
        through: DateLike | None = None,
        all: bool = False,
        replay: bool = False,
        known_at: KnownAt = None,
    ) -> Rows[Suspicion]:
        """One row for each open suspicion, and with `all` for each reviewed one too.

        Those of rates and indices come first; with accounts named, only those that they use. There is no last date
        unless `through` gives one, so that a bad flow after the latest valuation is shown.
        """
        with self._viewing(known_at) as view:
            codes, position, latest = view.codes(accounts), view.position, view.latest
        first, last = a_range(from_, through, "through", date.max)
        question = partial(screen, first=first.toordinal(), last=last.toordinal(), users=codes if accounts else ())
        produce = partial(self._workers.over, position, [BOOK_WIDE, *codes], question)
        if not (accounts or replay) and known_at is None:
            read = partial(queries.suspicions, first=first, last=last)
            produce = partial(self._projected, position, latest, read, produce)

        def shown() -> Iterator[Suspicion]:
            return (row for row in produce() if all or row.reviewed_at is None)

        return Rows(position, None if through is None else last, shown)
