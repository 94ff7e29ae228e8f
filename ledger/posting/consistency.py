"""The rules that hold between events. They are checked on the book as a commit leaves it, so that
the order of events, within a file too, never matters."""

from collections.abc import Hashable, Iterator
from datetime import date
from typing import Any

from sqlalchemy import or_, select

from ledger.account.timeline import TariffSetting, sets_tariff
from ledger.errors import PROBLEMS_SHOWN, Problem, excerpt
from ledger.events import (
    EVENT_TYPES,
    AccountClosing,
    AccountOpening,
    CurrencyChange,
    Event,
    Linking,
    Reversal,
    Setting,
    StrategySwitch,
    Takeover,
    TariffChange,
    TariffTerms,
)
from ledger.events.forms import topics_of
from ledger.events.parsing import suggestion
from ledger.phrases import coded, filled, phrase
from ledger.posting.stream_index import ACCOUNTS_AT_ONCE, Stream
from ledger.spelling import closest, did_you_mean
from ledger.spool import batches
from ledger.store.application import Ledger
from ledger.store.recorder import BATCH
from ledger.store.schema import BOOK_STREAM, NOT_A_VALUATION, Row, events, streams

Stored = tuple[Row, Event]

_OPENED = coded("already_opened", "account {account} is already opened by {id}")
_CLOSED = coded("already_closed", "account {account} is already closed by {id}")
_TAKEN_OVER = coded("already_taken_over", "account {account} is already taken over by {id}")
_day = date.fromisoformat


class Consistency:
    """`before` is the log's last position before the commit in hand."""

    def __init__(self, ledger: Ledger, before: int) -> None:
        self._ledger = ledger
        self._recorder = ledger.recorder
        self._before = before
        self._first_terms: dict[str, str] | None = None
        self._accounts: list[str] | None = None
        self._unknown = 0

    def of_accounts(self, touched: list[Stream]) -> Iterator[Problem]:
        """Check the accounts that the commit touched, and bring their opening and closing dates up to date."""
        for some in batches(touched, ACCOUNTS_AT_ONCE):
            settings: dict[str, list[Stored]] = {stream.stream: [] for stream in some if stream.reshaped}
            if settings:
                for stored in self._in_force((Setting,), events.c.stream.in_(settings), NOT_A_VALUATION):
                    settings[stored[0].stream].append(stored)
            for stream in some:
                yield from self._of_account(stream, settings.get(stream.stream, []))

    def _of_account(self, stream: Stream, settings: list[Stored]) -> Iterator[Problem]:
        was = stream.opened_on, stream.closed_on
        if stream.reshaped:
            openings = [row for row, event in settings if type(event) is AccountOpening]
            closings = [row for row, event in settings if type(event) is AccountClosing]
            takeovers = [row for row, event in settings if type(event) is Takeover]
            for rows, already in ((openings, _OPENED), (closings, _CLOSED), (takeovers, _TAKEN_OVER)):
                for row in rows[1:]:
                    cause = filled(already, account=stream.account, id=excerpt(rows[0].id))
                    yield Problem(row.source, cause, phrase("reverse that event in the same file to replace it"))
            stream.opened_on = openings[0].date if openings else None
            stream.closed_on = closings[0].date if closings else None
            yield from _contradictions(settings)
            yield from self._early_tariffs([each for each in settings if each[0].position > self._before])
        moved = stream.stored_version and was != (stream.opened_on, stream.closed_on)
        opened, closed = stream.opened_on or "9999", stream.closed_on or "9999"
        if moved or stream.earliest < opened or stream.latest > closed:
            yield from self._outside(stream, opened, closed)

    def of_reversed_terms(self) -> Iterator[Problem]:
        """After a tariff's terms were reversed: stored accounts must still have terms."""
        kinds = (AccountOpening, TariffChange, StrategySwitch)
        for row, event in self._in_force(kinds, events.c.position + 0 <= self._before):
            if tariff := self._lacking_terms(row, event):
                reversals = self._new_rows(BOOK_STREAM, Reversal)
                terms = self._recorder.rows_by_id([each.reverses or "" for each in reversals])
                ids = {
                    each.id
                    for _, each in self._ledger.with_events([*terms.values()])
                    if isinstance(each, TariffTerms) and each.tariff == tariff
                }
                cause = coded(
                    "terms_needed",
                    "{id} still needs terms of tariff {tariff} on {day}",
                    id=excerpt(row.id),
                    tariff=tariff,
                    day=event.date,
                )
                place = next(each.source for each in reversals if each.reverses in ids)
                yield Problem(place, cause, phrase("post other terms from that date in the same file"))

    def _in_force(self, kinds: tuple[type[Event], ...], *conditions: Any) -> list[Stored]:
        topics = events.c.topic.in_(topics_of(*kinds))
        rows = self._recorder.select_rows(topics, self._recorder.not_voided(), *conditions)
        return self._ledger.with_events(sorted(rows))

    def _new_rows(self, stream: str, *kinds: type[Event]) -> list[Row]:
        topics = events.c.topic.in_(topics_of(*kinds))
        new = events.c.position + 0 > self._before
        return sorted(self._recorder.select_rows(events.c.stream == stream, NOT_A_VALUATION, topics, new))

    def _terms_from(self) -> dict[str, str]:
        if self._first_terms is None:
            terms = sorted(self._in_force((TariffTerms,)), key=lambda each: each[0].date, reverse=True)
            self._first_terms = {event.tariff: row.date for row, event in terms if isinstance(event, TariffTerms)}
        return self._first_terms

    def _lacking_terms(self, row: Row, event: Event) -> str | None:
        tariff = event.tariff if isinstance(event, TariffSetting) else None
        return tariff if tariff and row.date < self._terms_from().get(tariff, "9999") else None

    def _early_tariffs(self, settings: list[Stored]) -> Iterator[Problem]:
        for row, event in settings:
            if tariff := self._lacking_terms(row, event):
                if first := self._terms_from().get(tariff):
                    cause = coded("no_terms_yet", "has no terms before {day}", day=_day(first))
                    remedy = phrase("post its terms from {day} or earlier", day=event.date)
                else:
                    cause = coded("unknown_tariff", "is no tariff of this book")
                    remedy = phrase("post its tariff_terms, or {remedy}", remedy=suggestion(tariff, self._terms_from()))
                yield Problem(row.source, cause, remedy, "tariff", tariff)

    def _outside(self, stream: Stream, opened: str, closed: str) -> Iterator[Problem]:
        late = (events.c.date > closed) & events.c.topic.not_in(
            topics_of(*(kind for kind in EVENT_TYPES.values() if kind.may_follow_closing))
        )
        conditions = (
            events.c.stream == stream.stream,
            events.c.reverses.is_(None),
            or_(events.c.date < opened, late),
            self._recorder.not_voided(),
        )
        after, stranded = 0, False
        meant = self._meant(stream.account or "") if stream.opened_on is None else None
        while rows := self._recorder.select_rows(
            *conditions, events.c.version > after, order=events.c.version, limit=BATCH
        ):
            after = rows[-1].version
            for row in rows:
                if row.position > self._before:
                    yield _misdated(row, stream, meant)
                elif not stranded:
                    stranded = True
                    yield self._stranding(row, stream, AccountOpening if row.date < opened else AccountClosing)

    def _meant(self, code: str) -> str | None:
        """The book's account that is nearest to one which it lacks."""
        self._unknown += 1
        if self._unknown > PROBLEMS_SHOWN:
            return None
        if self._accounts is None:
            query = select(streams.c.account).where(streams.c.opened_on.is_not(None)).order_by(streams.c.account)
            self._accounts = list(self._recorder.connection.scalars(query))
        return closest(code, (each for each in self._accounts if each != code))

    def _stranding(self, row: Row, stream: Stream, kind: type[Event]) -> Problem:
        """The new opening, closing or reversal is at fault where it leaves a stored event outside."""
        culprit = (self._new_rows(stream.stream, kind) or self._new_rows(stream.stream, Reversal) or [row])[0]
        id, account = excerpt(row.id), stream.account
        if stream.opened_on is None:
            cause = coded("opening_needed", "{id} still needs the opening of account {account}", id=id, account=account)
        else:
            cause = coded(
                "strands_event",
                "would leave {id}, dated {day}, outside the life of account {account}",
                id=id,
                day=_day(row.date),
                account=account,
            )
        remedy = phrase("mend the opening or closing; if such events never happened, reverse them in the same file")
        return Problem(culprit.source, cause, remedy)


def _misdated(row: Row, stream: Stream, meant: str | None) -> Problem:
    if stream.opened_on is None:
        remedy = phrase("check the code, or post its account_opening first or in the same run")
        if meant:
            remedy = phrase("{remedy} ({hint})", remedy=remedy, hint=did_you_mean(stream.account or "", meant))
        cause = coded("unknown_account", "is no account of this book")
        return Problem(row.source, cause, remedy, "account", stream.account)
    if row.date < stream.opened_on:
        day = _day(stream.opened_on)
        cause = coded("before_opening", "is before account {code} opened, on {day}", code=stream.account, day=day)
    else:
        last = stream.closed_on and _day(stream.closed_on)
        cause = coded("after_closing", "is after account {code} closed, on {day}", code=stream.account, day=last)
    return Problem(row.source, cause, phrase("check the date and the account"), "date", row.date)


_SET_TWICE = {
    "tariff": coded("contradiction", "{id} sets the account's tariff differently on the same day, {day}"),
    "strategy": coded("contradiction", "{id} sets the account's strategy differently on the same day, {day}"),
    "currency": coded("contradiction", "{id} sets the account's currency differently on the same day, {day}"),
    "link": coded("contradiction", "{id} sets the account's link to {portfolio} differently on the same day, {day}"),
}


def _choices(event: Event) -> Iterator[tuple[str, str | None, Hashable]]:
    """Each thing that an event sets: what it is, the portfolio if it is of one, and the value."""
    if isinstance(event, TariffSetting) and sets_tariff(event):
        yield "tariff", None, event.tariff
    if isinstance(event, StrategySwitch):
        yield "strategy", None, event.strategy
    if isinstance(event, CurrencyChange):
        yield "currency", None, event.currency
    if isinstance(event, Linking):
        yield "link", event.portfolio, event.type


def _contradictions(settings: list[Stored]) -> Iterator[Problem]:
    """Two different settings on one day could be told apart only by their order of arrival."""
    seen: dict[Hashable, tuple[Hashable, str]] = {}
    for row, event in settings:
        for what, portfolio, value in _choices(event):
            first, by = seen.setdefault((what, portfolio, row.date), (value, row.id))
            if first != value:
                cause = filled(_SET_TWICE[what], id=excerpt(by), portfolio=portfolio, day=event.date)
                remedy = phrase("leave out or reverse the one that does not hold, or mend a wrong date")
                yield Problem(row.source, cause, remedy)
