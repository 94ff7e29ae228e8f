"""What every side of `Book` stands on: the database, views of it, and the workers that replay its accounts."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, suppress
from datetime import date
from types import TracebackType
from typing import Self, TypeVar

from sqlalchemy.exc import DBAPIError

from feeledger.book.arguments import KnownAt, a_moment
from ledger.errors import BookError, refusal
from ledger.phrases import coded, phrase
from ledger.store.database import DEFAULT_TIMEOUT
from ledger.store.opening import open_database
from projections.sql import queries
from projections.sql.catch_up import catch_up
from projections.sql.tracking import Tracker
from replay.questions.settings import SettingsRow, settings
from replay.view import View, viewing
from replay.workers import Progress, Workers

_T = TypeVar("_T")

_LONGEST_TIMEOUT = 24 * 3600
# A reader that cannot get the write lock this soon leaves the projections alone, and replays.
_READERS_PATIENCE = 0.5


def projections_answer(view: View, through: date) -> bool:
    """Whether the book's projections can be read in this view's place, through that date."""
    try:
        return queries.is_current(view, through)
    except DBAPIError:  # This role may read the log, but not the projections.
        return False


class BookBase:
    def __init__(
        self,
        location: str | os.PathLike[str] | None = None,
        *,
        timeout: float = DEFAULT_TIMEOUT,
        jobs: int | None = 1,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> None:
        """`location` defaults to FEELEDGER_BOOK, else `book.db`. A writer waits `timeout` seconds for its turn.

        Whole-book work runs in `jobs` processes (None: one for each core, if the book is large), or
        on `executor`, and calls `progress` with the work done and the work in all.
        """
        if not 0 <= timeout <= _LONGEST_TIMEOUT:
            remedy = phrase("give 0 to {most} seconds", most=_LONGEST_TIMEOUT)
            raise refusal("timeout", coded("out_of_range", "is out of range"), remedy)
        if jobs is not None and jobs < 1:
            raise refusal("jobs", coded("out_of_range", "is below 1"), phrase("give the number of processes"))
        where = os.environ.get("FEELEDGER_BOOK") or "book.db" if location is None else os.fspath(location)
        self._database = open_database(where, timeout)
        self._workers = Workers(self._database, jobs, executor, progress)

    @property
    def name(self) -> str:
        """Where the book is, without any password."""
        return self._database.name

    @property
    def path(self) -> str | None:
        """The real path of the SQLite file, which may be yet to be made. None for a book on a server."""
        return self._database.location if os.path.isabs(self._database.location) else None

    def position(self, known_at: KnownAt = None) -> int:
        """The book's last position, now or as known then."""
        with self._viewing(known_at) as view:
            return view.position

    def settings(self, *, known_at: KnownAt = None) -> SettingsRow:
        """The book's currency, time zone, strictness and firm, now or as known then."""
        with self._viewing(known_at) as view:
            return settings(view)

    def close(self) -> None:
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r})"

    def _viewing(self, known_at: KnownAt = None) -> AbstractContextManager[View]:
        return viewing(self._database, a_moment(known_at), self._workers.cache)

    def _projected(
        self,
        position: int,
        through: date,
        read: Callable[[View], Iterator[_T]],
        replayed: Callable[[], Iterator[_T]],
    ) -> Iterator[_T]:
        """From the projections, caught up first if the book has them; by replay if they cannot be made current."""
        with self._viewing() as view:
            worth_it = view.position == position and through <= view.latest
            worth_it = worth_it and Tracker(view.recorder.connection).built()
        if worth_it:
            with suppress(BookError):
                catch_up(self._workers, timeout=_READERS_PATIENCE)
            with self._viewing(position) as view:
                if projections_answer(view, through):
                    yield from read(view)
                    return
        yield from replayed()
