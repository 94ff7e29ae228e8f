"""A book as it was known at one position."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, date, datetime
from functools import cached_property
from typing import Any, TypeVar, cast

from sqlalchemy import ColumnElement, select

from ledger.account import Account
from ledger.days import Day
from ledger.errors import not_found, printable, refusal
from ledger.events import AccountOpening, Deposit, Valuation
from ledger.events.fields import NAME_LENGTH
from ledger.events.forms import topics_of
from ledger.events.history import History
from ledger.phrases import Phrase, coded, phrase
from ledger.reference import Reference
from ledger.reference.settings import Settings
from ledger.spelling import closest, did_you_mean
from ledger.store.application import Ledger
from ledger.store.database import Database
from ledger.store.recorder import Recorder
from ledger.store.schema import BOOK_STREAM, NOT_A_VALUATION, commits, events, of_any_version, stream_of, timestamp

_T = TypeVar("_T")

_EARLIER_KEPT = 64


class ViewCache:
    """Keeps what one view of a book has read for the next, for as long as it stays true."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[object, Any]] = {}

    def get(self, name: str, version: object, read: Callable[[], _T]) -> _T:
        kept = self._kept.get(name)
        if kept is None or kept[0] != version:
            kept = self._kept[name] = version, read()
        return cast(_T, kept[1])


class View:
    def __init__(self, ledger: Ledger, cache: ViewCache | None = None) -> None:
        self.ledger = ledger
        self.recorder = ledger.recorder
        self.position = self.recorder.position
        self._cache = cache or ViewCache()
        self._earlier: dict[int, Reference] = {}

    def at(self, position: int) -> "View":
        """The same book, in the same transaction, as known at an earlier position."""
        return View(Ledger(Recorder(self.recorder.database, self.recorder.connection, position)))

    @cached_property
    def reference(self) -> Reference:
        last = self.recorder.select_rows(events.c.stream == BOOK_STREAM, order=events.c.version.desc(), limit=1)
        return self._cache.get("reference", last, lambda: Reference(self.ledger.history(BOOK_STREAM)))

    def reference_at(self, position: int) -> Reference:
        """The book-wide aggregate as known earlier. Many accounts ask for the same few positions."""
        if position not in self._earlier:
            if len(self._earlier) >= _EARLIER_KEPT:
                del self._earlier[next(iter(self._earlier))]
            self._earlier[position] = self.reference.known_at(position)
        return self._earlier[position]

    def history(self, code: str) -> History:
        return self.ledger.history(stream_of(code))

    def outline(self, code: str) -> History:
        return self.ledger.outline(stream_of(code))

    def account(self, code: str, through: Day) -> Account:
        projector = Account.projector(self.reference, through)
        return cast(Account, self.ledger.repository.get(stream_of(code), projector_func=cast(Any, projector)))

    @property
    def openings(self) -> Mapping[str, AccountOpening]:
        """Every account of the book, by code, in order."""
        return self._cache.get("openings", self.recorder.head.root, self._read_openings)

    @property
    def clients(self) -> Mapping[str, list[str]]:
        """The codes of each client's accounts."""
        return self._cache.get("clients", self.recorder.head.root, self._read_clients)

    def _read_openings(self) -> dict[str, AccountOpening]:
        rows = self.recorder.select_rows(of_any_version(AccountOpening), self.recorder.not_voided())
        found = {e.account: e for _, e in self.ledger.with_events(rows) if isinstance(e, AccountOpening)}
        return dict(sorted(found.items()))

    def _read_clients(self) -> dict[str, list[str]]:
        clients: dict[str, list[str]] = {}
        for code, opening in self.openings.items():
            if opening.client:
                clients.setdefault(opening.client, []).append(code)
        return clients

    def codes(self, accounts: Iterable[str]) -> list[str]:
        """The accounts named, in order, each of which must exist; with none named, all."""
        return self._opened(accounts, self.recorder.not_voided()) or list(self.openings)

    def streams(self, accounts: Iterable[str]) -> list[str]:
        """The accounts named, in order, each of which must have been opened once, though it may be void."""
        return self._opened(accounts)

    def _opened(self, accounts: Iterable[str], *conditions: ColumnElement[bool]) -> list[str]:
        named = sorted(set(accounts))
        opening = (NOT_A_VALUATION, of_any_version(AccountOpening), *conditions)
        for code in named:
            rows = self.recorder.select_rows(events.c.stream == stream_of(code), *opening) if code.isprintable() else []
            if not self.ledger.with_events(rows):
                cause = coded("unknown_account", "is not in the book at position {position}", position=self.position)
                raise not_found(
                    phrase("account {code}", code=printable(code)),
                    cause,
                    self._nearest(code) or coded("see_accounts", "`feeledger state` lists the accounts"),
                )
        return named

    def _nearest(self, code: str) -> Phrase | None:
        """The account with a code like this one, or else those of a client of this name."""
        if meant := closest(code[:NAME_LENGTH], self.openings):
            return did_you_mean(code, meant)
        return phrase("did you mean {word}?", word=", ".join(self.clients[code][:3])) if code in self.clients else None

    @cached_property
    def settings(self) -> Settings:
        return self.ledger.settings()

    @cached_property
    def recorded_on(self) -> date:
        """The day, in the book's zone, on which this position was recorded."""
        try:
            return self.settings.day_of(datetime.fromisoformat(self.recorder.head.recorded_at or "1900-01-01T00:00Z"))
        except (ValueError, TypeError, OverflowError):
            raise self.recorder.database.damaged(phrase("the time of a commit cannot be read")) from None

    @cached_property
    def latest(self) -> date:
        """The book's latest valuation date; until it has one, that of its latest deposit or opening.

        Dates after the day on which this position was recorded are left out: one mistyped year would move them all.
        """
        for kind in (Valuation, Deposit, AccountOpening):
            query = select(events.c.date).where(
                events.c.topic.in_(topics_of(kind)),
                events.c.date <= self.recorded_on.isoformat(),
                events.c.position + 0 <= self.position,
                self.recorder.not_voided(),
            )
            if day := self.recorder.connection.scalar(query.order_by(events.c.date.desc()).limit(1)):
                try:
                    return date.fromisoformat(day)
                except ValueError:
                    raise self.recorder.database.damaged(phrase("a stored date cannot be read")) from None
        return date(1900, 1, 1)


@contextmanager
def viewing(
    database: Database, known_at: int | datetime | None = None, cache: ViewCache | None = None
) -> Iterator[View]:
    """Open the book as known at a position or a time, in whole commits (default: now).

    A position or time that is still to come is refused, for its answer would change.
    """
    if isinstance(known_at, datetime):
        known_at = _position_at(database, known_at)
    with database.reading() as connection:
        recorder = Recorder(database, connection, known_at)
        if (
            known_at is not None
            and known_at > recorder.position
            and known_at > (last := recorder.head_where().position)
        ):
            if database.is_replica(connection):
                cause = coded("past_the_replica", "is past the last that this replica has, {last}", last=last)
                raise refusal(
                    phrase("position {known_at}", known_at=known_at),
                    cause,
                    phrase("ask the primary server, or again once it has caught up"),
                )
            raise refusal(
                phrase("position {known_at}", known_at=known_at),
                coded("past_the_log", "is past the book's last, {last}", last=last),
                phrase("give that one or an earlier"),
            )
        yield View(Ledger(recorder), cache)


def _position_at(database: Database, moment: datetime) -> int:
    """Commits come in the order of their times, so the answer is final once one is as late as `moment`."""

    def position() -> tuple[int, bool]:
        with database.reading() as connection:
            recorder = Recorder(database, connection)
            last = recorder.head
            final = timestamp(moment) <= last.recorded_at
            if not final and moment > datetime.now(UTC):
                remedy = phrase("give a time that has passed (UTC unless it says otherwise), or a position")
                raise refusal(
                    timestamp(moment),
                    coded("still_to_come", "is still to come, so what is known then may yet change"),
                    remedy,
                )
            # However small its lag, a replica cannot see a commit that began before `moment` and is still under way.
            if not final and database.is_replica(connection):
                cause = coded(
                    "past_the_replica",
                    "is after the last commit that this replica has, of {recorded_at}, and more may be coming",
                    recorded_at=last.recorded_at,
                )
                remedy = phrase(
                    "ask the primary server, or give position {position} for what the replica knows",
                    position=last.position,
                )
                raise refusal(timestamp(moment), cause, remedy)
            return recorder.head_where(commits.c.recorded_at <= timestamp(moment)).position, final

    then, final = position()
    if not final:
        # A commit bears the time at which it began, so one now under way may belong before `moment`.
        database.wait_for_writers()
        then, _ = position()
    return then
