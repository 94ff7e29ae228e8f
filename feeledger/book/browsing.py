"""`Book`'s side for the server: one position of the book, with what its pages need beyond the questions."""

import copy
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property, partial
from typing import Any, Generic, TypeVar, cast
from zoneinfo import ZoneInfo

from sqlalchemy import Connection, select

from feeledger.book.answers import Rows
from feeledger.book.arguments import EARLIEST, KnownAt, a_moment
from feeledger.book.base import BookBase, projections_answer
from feeledger.book.tokens import Tokens
from ledger.errors import BookError
from ledger.store.schema import commits, events, stream_of
from ledger.store.sources import place_and_reason
from projections.sql import overview, queries
from projections.sql.catch_up import Refresh, catch_up
from projections.sql.overview import AccountLine, PrivateProjections, Summary
from projections.sql.worklist import Worklist
from replay.accounting.revenue import RevenueRow
from replay.controls.verify import Finding, verify
from replay.dependencies import news
from replay.questions.assets import Assets, assets
from replay.questions.beyond import Beyond, covered_by
from replay.questions.chart_points import ChartPoints, chart_points
from replay.questions.endings import Ending, endings
from replay.questions.valued import not_valued
from replay.view import View, viewing
from replay.workers import Workers

_T = TypeVar("_T")
_Book = TypeVar("_Book", bound=BookBase)

_POSITIONS_KEPT = _JOBS_KEPT = 4
_ANSWERS_KEPT = 32
# A catch-up that cannot get the write lock this soon gives way to a replay, which needs none.
_LOCK_PATIENCE = 2.0


class StillWorking(Exception):
    """The whole book is being worked through in the background: ask again for `position`, or if None, for now."""

    def __init__(self, position: int | None, done: int, total: int) -> None:
        self.position, self.done, self.total = position, done, total


@dataclass(frozen=True, slots=True)
class Commit:
    """`source` is that of its first event."""

    position: int
    recorded_at: datetime
    events: int
    posted_by: str
    source: str


class _Job(Generic[_T]):
    """Whole-book work on a thread of its own, so that a page can say how far it has got."""

    def __init__(self, workers: Workers, work: Callable[[Workers], _T], turn: threading.Lock) -> None:
        self.future: Future[_T] = Future()
        self.progress = 0, 0
        self.wanted = True
        run = partial(work, replace(workers, progress=self._note))
        threading.Thread(target=self._run, args=(run, turn), daemon=True).start()

    def result(self, patience: float | None, position: int | None) -> _T:
        if not wait([self.future], patience).done or not self.wanted:
            raise StillWorking(position, *self.progress)
        return self.future.result()

    def _run(self, work: Callable[[], _T], turn: threading.Lock) -> None:
        try:
            with turn:
                self._note(0, 0)
                self.future.set_result(work())
        except Exception as error:
            self.future.set_exception(error)

    def _note(self, done: int, total: int) -> None:
        if not self.wanted:
            raise CancelledError
        self.progress = done, total


class _Jobs:
    """The last few that were asked for, run one at a time. One that failed is forgotten, and so is tried again."""

    def __init__(self, workers: Workers) -> None:
        self._workers, self._lock, self._turn = workers, threading.Lock(), threading.Lock()
        self._jobs: dict[Hashable, _Job[Any]] = {}

    def __contains__(self, key: Hashable) -> bool:
        return key in self._jobs

    def result(self, key: Hashable, work: Callable[[Workers], _T], patience: float | None, position: int | None) -> _T:
        with self._lock:
            job: _Job[_T] = self._jobs.pop(key) if key in self._jobs else _Job(self._workers, work, self._turn)
            self._jobs[key] = job
            if len(self._jobs) > _JOBS_KEPT:
                self._jobs.pop(next(iter(self._jobs))).wanted = False
        try:
            return job.result(patience, position)
        finally:
            if job.future.done() and job.future.exception():
                self._jobs.pop(key, None)


class _Shelf:
    """What has been worked out for the last few positions asked for. A position is told by its root."""

    def __init__(self, workers: Workers) -> None:
        self.workers, self.lock = workers, threading.Lock()
        self.replays, self.questions = _Jobs(workers), _Jobs(workers)
        self._kept: dict[bytes, dict[Hashable, Any]] = {}
        self._catching_up: _Job[Refresh | None] | None = None

    def kept(self, root: bytes, name: Hashable, make: Callable[[], _T]) -> _T:
        with self.lock:
            kept = self._kept[root] = self._kept.pop(root, {})
            if len(self._kept) > _POSITIONS_KEPT:
                del self._kept[next(iter(self._kept))]
            if name not in kept and len(kept) >= _ANSWERS_KEPT:  # Each date that is asked for adds some.
                kept = self._kept[root] = {}
        if name not in kept:
            kept[name] = make()
        return cast(_T, kept[name])

    def catching_up(self) -> _Job[Refresh | None]:
        with self.lock:
            if self._catching_up is None or self._catching_up.future.done():
                self._catching_up = _Job(self.workers, partial(catch_up, timeout=_LOCK_PATIENCE), threading.Lock())
            return self._catching_up


class BookAt:
    """The book as known at `position`, whose last position is by now `last`."""

    def __init__(self, shelf: _Shelf, known_at: KnownAt) -> None:
        self._shelf, self._follows_the_log = shelf, known_at is None
        with viewing(shelf.workers.database, a_moment(known_at)) as view:
            head = view.recorder.head
            self.position, self.root, self.last = head.position, head.root, view.recorder.head_where().position
        self.recorded_at = datetime.fromisoformat(head.recorded_at) if head.position else None

    @property
    def latest(self) -> date:
        """The book's latest valuation date."""
        return self._kept("latest", lambda view: view.latest)

    @property
    def covered(self) -> date:
        """The same, or its month's end if only days off lie between: a year's fees settle on a 31 December off."""
        day = self.latest.toordinal()
        return self._kept("covered", lambda view: date.fromordinal(covered_by(day, view.reference.calendar)))

    @property
    def zone(self) -> ZoneInfo:
        return self._kept("zone", lambda view: ZoneInfo(view.settings.time_zone))

    @property
    def currency(self) -> str:
        return self._kept("currency", lambda view: view.settings.currency)

    def accounts(self) -> list[str]:
        return self._kept("accounts", lambda view: list(view.openings))

    def positions(self) -> Sequence[int]:
        """Those of the events that `log` gives."""
        return range(1, self.position + 1)

    def changed_since(self, position: int) -> list[str]:
        """The accounts, of then or now, whose fees may differ between that position and this."""
        with self._viewing() as view:
            since, codes = news(view, position), sorted({*self.accounts(), *view.at(position).openings})
        return [code for code in codes if since.subjects or stream_of(code) in since.streams]

    def findings(
        self,
        accounts: Sequence[str],
        first: date = EARLIEST,
        last: date | None = None,
        replay: bool = False,
        reviewed: bool = False,
    ) -> Rows[Finding]:
        """As `verify` gives them, for a few accounts that exist: from the projections, where those are current."""
        latest = self.latest
        through = last or latest

        def produce() -> Iterator[Finding | Beyond]:
            with self._viewing() as view:
                if not replay and through <= self.covered and self._projections_answer(view):
                    # A reader may stop at any finding, and must by then have met what lies beyond earlier accounts.
                    beyond = self._beyond(view) if last is None else {}
                    yield from (each for code in accounts for each in beyond.get(code, ()))
                    found = overview.findings_of(view.recorder.connection, accounts, first, through)
                    yield from (each for each in found if reviewed or not each.reviewed_by)
                    return
                for code in accounts:
                    (verified,) = verify(view, code, first.toordinal(), through.toordinal(), latest.toordinal())
                    yield from (each for each in verified.findings if reviewed or not each.reviewed_by)
                    yield from verified.beyond

        return Rows(self.position, through, produce, by_default=last is None)

    def commits(self, limit: int, before: int | None = None) -> list[Commit]:
        """Latest first. Those after this position are listed too, as places to go to."""
        query = select(commits.c.position, commits.c.recorded_at).order_by(commits.c.position.desc())
        with self._viewing() as view:
            execute = view.recorder.connection.execute
            ends = execute(query.where(commits.c.position < (before or self.last + 1)).limit(limit + 1)).all()
            starts = [end.position + 1 for end in ends[1:]] + [1]
            senders = select(events.c.position, events.c.posted_by, events.c.source)
            firsts = {row[0]: row for row in execute(senders.where(events.c.position.in_(starts)))}
        return [
            Commit(
                end,
                datetime.fromisoformat(moment),
                end - start + 1,
                firsts[start][1],
                place_and_reason(firsts[start][2])[0],
            )
            for (end, moment), start in zip(ends[:limit], starts, strict=False)
        ]

    @property
    def opened(self) -> date | None:
        """When the first account was."""
        return self._kept("opened", lambda view: min((each.date for each in view.openings.values()), default=None))

    def today(self) -> date:
        return datetime.now(self.zone).date()

    def endings(self) -> list[Ending]:
        """The reviews, waivers and corrections in force that `log` gives, latest first."""
        found, shown = self._kept("endings", endings), self.positions()
        return [each for each in found if each.account or each.position in shown]

    def not_valued(self, accounts: Sequence[str], through: date) -> tuple[date, list[str]]:
        """The last working day by `through`, and those of the accounts that have no valuation from it to then."""
        with self._viewing() as view:
            return not_valued(view, accounts, through)

    def accounts_of(self, strategy: str | None, day: date) -> int:
        """How many had been opened on that strategy by that day."""
        with self._viewing() as view:
            return sum(each.strategy == strategy and each.date <= day for each in view.openings.values())

    def chart_points(self, account: str, first: date, last: date, points: int | None = None) -> ChartPoints:
        with self._viewing() as view:
            return chart_points(view, view.codes([account])[0], first.toordinal(), last.toordinal(), points)

    def worked_out(self, book: _Book, name: Hashable, ask: Callable[[_Book], _T], patience: float | None) -> _T:
        """The answer to a long question, which `name` tells from others. Raises `StillWorking` as `overview` does."""

        def work(workers: Workers) -> _T:
            watched = copy.copy(book)
            watched._workers = workers
            return ask(watched)

        return self._shelf.questions.result((self.root, name), work, patience, self.position)

    @contextmanager
    def overview(self, patience: float | None = None, through: date | None = None) -> Iterator["Overview"]:
        """Of this position; or, if no position was named, of a later one that the projections have reached.

        `through` is by default the last day `covered`. A later one takes a replay.
        Raises `StillWorking` where that takes over `patience` seconds.
        """
        book_at = self
        for attempt in range(3 if through is None or through <= self.covered else 0):
            with book_at._viewing() as view:
                if book_at._projections_answer(view):
                    yield Overview(book_at, through or book_at.covered, view.recorder.connection)
                    return
            if attempt == 2 or self.position < self.last or (self.root, self.covered) in self._shelf.replays:
                break
            try:
                refresh = self._shelf.catching_up().result(patience, None if self._follows_the_log else self.position)
            except BookError:  # The book is read-only, or busy.
                break
            reached = refresh.position if refresh else 0
            book_at = BookAt(self._shelf, reached) if self._follows_the_log and reached > self.position else self
            if through and through > book_at.covered:  # The latest valuations have just been reversed.
                break
        with self._replayed(patience, through) as replayed:
            yield replayed

    def _projections_answer(self, view: View) -> bool:
        return projections_answer(view, self.latest)

    @contextmanager
    def _replayed(self, patience: float | None, through: date | None) -> Iterator["Overview"]:
        reach = max(through or self.covered, self.covered)
        work = partial(PrivateProjections, position=self.position, codes=self.accounts(), latest=reach)
        with self._shelf.replays.result((self.root, reach), work, patience, self.position).reading() as connection:
            yield Overview(self, through or self.covered, connection)

    def _beyond(self, view: View) -> dict[str, list[Beyond]]:
        """By account, what the projections hold past the latest valuation date."""

        def make() -> dict[str, list[Beyond]]:
            found: dict[str, list[Beyond]] = {}
            for each in next(queries.verified(view, self.latest, self.latest)).beyond:
                found.setdefault(each.account, []).append(each)
            return found

        return self._shelf.kept(self.root, "beyond", make)

    def _viewing(self) -> AbstractContextManager[View]:
        return viewing(self._shelf.workers.database, self.position, self._shelf.workers.cache)

    def _kept(self, name: Hashable, read: Callable[[View], _T]) -> _T:
        def make() -> _T:
            with self._viewing() as view:
                return read(view)

        return self._shelf.kept(self.root, name, make)


@dataclass(frozen=True, slots=True)
class Overview:
    """The whole book at one position, through one date."""

    book_at: BookAt
    through: date
    _connection: Connection

    @property
    def summary(self) -> Summary:
        return self._kept("summary", partial(overview.summary, self._connection, self.through))

    @property
    def worklist(self) -> Worklist:
        return Worklist(self._connection, self.through)

    @property
    def open_accounts(self) -> list[AccountLine]:
        covered = self.book_at.covered
        return [line for line in self.summary.accounts if line.closed_on is None or line.closed_on > covered]

    @property
    def assets(self) -> Assets:
        """Of the open accounts, each at its latest value: an earlier `through` does not change them."""
        values = ((line.as_of, line.value, line.currency) for line in self.open_accounts)
        return self.book_at._kept(
            ("assets", max(self.through, self.book_at.covered)), lambda view: assets(view.reference, values)
        )

    def revenue(self, first: date) -> list[RevenueRow]:
        """By month and tariff, and last of all the total."""
        return self._kept(("revenue", first), partial(overview.revenue, self._connection, first, self.through))

    def findings(
        self, finding: str | None = None, cause: str | None = None, skip: int = 0, limit: int | None = None
    ) -> Iterator[Finding]:
        return overview.findings(self._connection, self.through, finding, cause, skip, limit)

    def _kept(self, name: Hashable, make: Callable[[], _T]) -> _T:
        return self.book_at._shelf.kept(self.book_at.root, (name, self.through), make)


class Browsing(BookBase):
    def at(self, known_at: KnownAt = None) -> BookAt:
        """The book as known now, or then: its `position` and `recorded_at`, and what the server reads there."""
        return BookAt(self._shelf, known_at)

    @cached_property
    def tokens(self) -> Tokens:
        """Who may use the server: `create`, `all` and `revoke`."""
        return Tokens(self._database)

    @cached_property
    def _shelf(self) -> _Shelf:
        return _Shelf(self._workers)
