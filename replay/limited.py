"""A book as a reader of some accounts sees it: as though the others, and the tariffs of only others, were not there.

No fee of theirs differs for that, since a fee rests on its own account's events and on the book-wide ones that they
name. Positions and the latest valuation date stay the book's.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from typing import Any, NoReturn, TypeVar

from sqlalchemy import ColumnElement, select

from ledger.errors import Problem
from ledger.events import EVENT_TYPES, Decision, Event, IndexValue, PeriodClose, Reversal, TariffTerms
from ledger.events.forms import topics_of
from ledger.phrases import coded, phrase
from ledger.reference import Reference
from ledger.rights import ForbiddenError
from ledger.store.application import Ledger
from ledger.store.recorder import Head, Recorder
from ledger.store.schema import BOOK_STREAM, CLOSES_STREAM, NOT_A_VALUATION, Row, events, stream_of
from ledger.store.stream_columns import StreamColumns
from replay.controls.screen import BOOK_WIDE
from replay.view import View, ViewCache, viewing
from replay.workers import Question, Workers

_T = TypeVar("_T")

NOT_OPEN = coded("forbidden", "This is not open to this token.")
USE_ANOTHER = phrase("Use one that may read the whole book.")


class _LimitedRecorder(Recorder):
    """Reads only some streams. It lends no connection, so that a query which goes round it is refused."""

    def __init__(self, whole: Recorder, streams: Collection[str]) -> None:
        self.database, self.head, self.position = whole.database, whole.head, whole.position
        self._whole, self._streams = whole, {BOOK_STREAM, CLOSES_STREAM, *streams}

    @property
    def connection(self) -> NoReturn:  # type: ignore[override]
        raise ForbiddenError([Problem("", NOT_OPEN, USE_ANOTHER)])

    def head_where(self, *conditions: ColumnElement[bool]) -> Head:
        return self._whole.head_where(*conditions)

    def commit_end(self, position: int) -> int:
        return self._whole.commit_end(position)

    def select_stream(self, stream: str, after: int = 0) -> StreamColumns:
        return self._whole.select_stream(stream, after) if stream in self._streams else StreamColumns()

    def select_rows(self, *conditions: Any, order: Any = None, limit: int | None = None) -> list[Row]:
        return self._whole.select_rows(*conditions, events.c.stream.in_(self._streams), order=order, limit=limit)

    def rows_by_id(self, ids: Collection[str]) -> dict[str, Row]:
        return {id: row for id, row in self._whole.rows_by_id(ids).items() if row.stream in self._streams}

    def reversals_of(self, ids: Collection[str]) -> list[Row]:
        return [row for row in self._whole.reversals_of(ids) if row.stream in self._streams]


class _LimitedLedger(Ledger):
    def closes(self, latest: int | None = None) -> list[tuple[Row, PeriodClose]]:
        """Only their dates: the balances and the reason are of the whole book."""
        return [(row, PeriodClose(id=close.id, date=close.date)) for row, close in super().closes(latest)]


class LimitedView(View):
    """`cache` must serve these accounts alone."""

    def __init__(self, whole: View, accounts: Collection[str], cache: ViewCache | None = None) -> None:
        self._whole, self._accounts, self._own = whole, accounts, list(map(stream_of, accounts))
        super().__init__(_LimitedLedger(_LimitedRecorder(whole.recorder, self._own)), cache)

    def at(self, position: int) -> View:
        return LimitedView(self._whole.at(position), self._accounts)

    @cached_property
    def latest(self) -> date:
        return self._whole.latest

    @cached_property
    def reference(self) -> Reference:
        return self._cache.get("reference", self.recorder.head.root, self._read_reference)

    @property
    def hidden(self) -> frozenset[int]:
        """The positions of the events that replay may read, but that the log must not show."""
        return self._cache.get("hidden", self.recorder.head.root, self._read_hidden)

    def shown(self) -> list[int]:
        """The positions of all the others, in order."""
        streams = events.c.stream.in_([BOOK_STREAM, *self._own])
        query = select(events.c.position).where(streams, events.c.position + 0 <= self.position)
        return sorted(set(self._whole.recorder.connection.scalars(query)) - self.hidden)

    def _read_reference(self) -> Reference:
        """With every tariff that the accounts have named, in a voided event too, and the indices of those."""
        naming = self._own_rows([kind for kind in EVENT_TYPES.values() if "tariff" in kind.model_fields])
        tariffs = {getattr(event, "tariff", None) for _, event in self.ledger.with_events(naming)}
        history = self._whole.reference.history
        terms = [each.event for each in history.entries if isinstance(each.event, TariffTerms)]
        indices = {index for each in terms if each.tariff in tariffs for index in each.terms.indices()}
        foreign = {each.id for each in terms if each.tariff not in tariffs}
        for *_, event in history.entries:
            unused = isinstance(event, IndexValue) and event.index not in indices
            if unused or (isinstance(event, Reversal) and event.reverses in foreign):
                foreign.add(event.id)
        return Reference(history.without(foreign))

    def _read_hidden(self) -> frozenset[int]:
        rows = self._own_rows([kind for kind in EVENT_TYPES.values() if "limited" not in kind.open_to])
        rows += self.recorder.reversals_of([row.id for row in rows])
        rows += self.recorder.select_rows(events.c.stream == CLOSES_STREAM)
        shown: set[str] = set()
        for *_, event in self.reference.history.entries:
            # A decision that is no one account's may give any of them as its reason.
            open = "limited" in event.open_to and not isinstance(event, Decision)
            if event.reverses in shown if isinstance(event, Reversal) else open:
                shown.add(event.id)
        book_wide = [each for each in self._whole.reference.history.entries if each.event.id not in shown]
        return frozenset([*(row.position for row in rows), *(each.position for each in book_wide)])

    def _own_rows(self, kinds: Sequence[type[Event]]) -> list[Row]:
        topics = events.c.topic.in_(topics_of(*kinds))
        return self.recorder.select_rows(events.c.stream.in_(self._own), NOT_A_VALUATION, topics)


@dataclass
class LimitedWorkers(Workers):
    """They work in this process, and pass over any other account."""

    accounts: frozenset[str] = frozenset()
    limited_cache: ViewCache = field(default_factory=ViewCache)

    @contextmanager
    def viewing(self, known_at: int | datetime | None) -> Iterator[LimitedView]:
        with viewing(self.database, known_at, self.cache) as whole:
            yield LimitedView(whole, self.accounts, self.limited_cache)

    def over(self, position: int, codes: Sequence[str], question: Question[_T]) -> Iterator[_T]:
        own = [code for code in codes if code in self.accounts or code == BOOK_WIDE]
        with self.viewing(position) as view:
            for number, code in enumerate(own, 1):
                yield from question(view, code)
                if self.progress:
                    self.progress(number, len(own))
