"""The `Book` that the server gives to a reader of some accounts, and the one that it gives to a feeder.

Each has only the methods that its `METHODS` lists, and so only the API's routes over those.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from datetime import date, datetime
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, cast

from feeledger.book import Book
from feeledger.book.answers import Rows
from feeledger.book.arguments import KnownAt, a_moment
from feeledger.book.browsing import BookAt, Commit, Overview
from ledger.errors import Problem
from ledger.rights import ForbiddenError
from ledger.store.schema import commits, events
from ledger.store.sources import place_and_reason
from replay.limited import NOT_OPEN, USE_ANOTHER, LimitedView, LimitedWorkers
from replay.questions.log import LogRow
from replay.view import View

_T = TypeVar("_T")


class LimitedBook(Book):
    """A method is safe to list if it reads only through `_viewing` and `_workers`, and writes no event."""

    METHODS: ClassVar = frozenset({
        "name", "position", "settings", "at", "accounts", "log", "calendar", "tariffs", "fees", "explain", "state",
        "quote", "leaving", "returns", "screen", "verify", "changes", "journal", "revenue", "report", "audit_sample",
        "audit_workpapers", "report_all",
    })  # fmt: skip
    _workers: LimitedWorkers

    def __init__(self, whole: Book, accounts: Iterable[str]) -> None:
        self._database = whole._database
        self._workers = LimitedWorkers(whole._database, cache=whole._workers.cache, accounts=frozenset(accounts))

    if not TYPE_CHECKING:  # Or mypy would take any misspelt name for an attribute.

        def __getattribute__(self, name: str) -> Any:
            if name not in type(self).METHODS and not name.startswith("_") and hasattr(Book, name):
                raise ForbiddenError([Problem("", NOT_OPEN, USE_ANOTHER)])
            return super().__getattribute__(name)

    def at(self, known_at: KnownAt = None) -> BookAt:
        return _LimitedBookAt(self._shelf, known_at)

    def log(self, *accounts: str, after: int = 0, ids: Sequence[str] = (), known_at: KnownAt = None) -> Rows[LogRow]:
        rows = super().log(*accounts, after=after, ids=ids, known_at=known_at)
        with self._viewing(rows.position) as view:
            hidden = view.hidden
        return Rows(rows.position, None, lambda: (row for row in rows if row.position not in hidden))

    def _viewing(self, known_at: KnownAt = None) -> AbstractContextManager[LimitedView]:
        return self._workers.viewing(a_moment(known_at))

    def _projected(
        self, position: int, through: date, read: Callable[[View], Iterator[_T]], replayed: Callable[[], Iterator[_T]]
    ) -> Iterator[_T]:
        """The projections are of the whole book, and a finding there may name another account."""
        return replayed()


class FeederBook(LimitedBook):
    """It sees no account, and whatever it posts is `facts_only`."""

    METHODS: ClassVar = frozenset({"name", "position", "settings", "at", "post", "post_stream", "look_at"})

    def __init__(self, whole: Book) -> None:
        super().__init__(whole, ())
        self._whole = whole

    def post(self, *arguments: Any, **options: Any) -> Any:
        return self._whole.post(*arguments, **options, facts_only=True)

    def post_stream(self, *arguments: Any, **options: Any) -> Any:
        return self._whole.post_stream(*arguments, **options, facts_only=True)


class _LimitedBookAt(BookAt):
    def changed_since(self, position: int) -> list[str]:
        with self._viewing() as view:
            return sorted({*view.openings, *view.at(position).openings})

    def positions(self) -> Sequence[int]:
        return self._kept("positions", lambda view: cast(LimitedView, view).shown())

    def commits(self, limit: int, before: int | None = None) -> list[Commit]:
        """Those with an event that is shown. No other event is counted, or named as the source."""
        now, counts = _LimitedBookAt(self._shelf, self.last), dict[int, tuple[int, int]]()
        shown = now.positions()
        with now._viewing() as view:
            stop = bisect_right(shown, _end_before(view, min(before or self.last + 1, self.last + 1)))
            while stop and len(counts) < limit:
                end = view.recorder.commit_end(shown[stop - 1])
                start = bisect_right(shown, _end_before(view, end))
                counts[shown[start]], stop = (end, stop - start), start
            firsts = view.recorder.select_rows(events.c.position.in_(counts))
        return [
            Commit(end, datetime.fromisoformat(row.recorded_at), count, row.posted_by, place_and_reason(row.source)[0])
            for row, (end, count) in zip(sorted(firsts, reverse=True), counts.values(), strict=True)
        ]

    def overview(  # type: ignore[override]
        self, patience: float | None = None, through: date | None = None
    ) -> AbstractContextManager[Overview]:
        return self._replayed(patience, through)

    def _projections_answer(self, view: View) -> bool:
        return False

    def _viewing(self) -> AbstractContextManager[View]:
        return cast(LimitedWorkers, self._shelf.workers).viewing(self.position)


def _end_before(view: View, position: int) -> int:
    return view.recorder.head_where(commits.c.position < position).position
