"""`Book`'s side that screens the data."""

from collections import deque
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial

from feeledger.book.answers import Rows
from feeledger.book.arguments import DateLike, KnownAt, a_range
from feeledger.book.browsing import Browsing
from ledger.phrases import joined
from projections.sql import queries
from replay.controls.screen import BOOK_WIDE, Crowd, Suspicion, Tally, screen


class Suspicions(Rows[Suspicion]):
    """The rows of `screen`, and the `crowds` among them."""

    def __init__(
        self,
        position: int,
        through: date | None,
        produce: Callable[[], Iterator[Suspicion]],
        accounts_of: Callable[[str | None, date], int],
    ) -> None:
        super().__init__(position, through, self._tallied)
        self._found, self._accounts_of = produce, accounts_of
        self._crowds: tuple[Crowd, ...] | None = None
        #: False once a page has shown the crowds, which are then no warnings as well.
        self.warns = True

    def _tallied(self) -> Iterator[Suspicion]:
        tally = Tally()
        for row in self._found():
            tally.add(row)
            yield row
        self._crowds = tuple(tally.crowds(self._accounts_of))

    @property
    def crowds(self) -> tuple[Crowd, ...]:
        """The days on which many accounts jump alike. Free after a pass over the rows; before, it makes one."""
        while self._crowds is None:
            deque(self, 0)
        return self._crowds

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each crowd in words, with the `market_move` that would clear it."""
        return tuple(joined([each.advice, each.market_move], " ") or "" for each in self.crowds if self.warns)


class Screening(Browsing):
    def screen(
        self,
        *accounts: str,
        from_: DateLike | None = None,
        through: DateLike | None = None,
        all: bool = False,
        replay: bool = False,
        known_at: KnownAt = None,
    ) -> Suspicions:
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

        def accounts_of(strategy: str | None, day: date) -> int:
            return self.at(position).accounts_of(strategy, day)

        return Suspicions(position, None if through is None else last, shown, accounts_of)
