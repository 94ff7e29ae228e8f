"""The rules that hold between events. They are checked on the book as a commit leaves it, so that
the order of events, within a file too, never matters."""

from collections.abc import Callable, Hashable, Iterator
from typing import Any

from sqlalchemy import or_

from ledger.account.timeline import TariffSetting, sets_tariff
from ledger.errors import Problem, excerpt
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
    TariffChange,
    TariffTerms,
)
from ledger.events.forms import topics_of
from ledger.events.parsing import suggestion
from ledger.posting.stream_index import Stream
from ledger.store.application import Ledger
from ledger.store.recorder import BATCH
from ledger.store.schema import BOOK_STREAM, NOT_A_VALUATION, Row, events

Stored = tuple[Row, Event]


class Consistency:
    """`before` is the log's last position before the commit in hand."""

    def __init__(self, ledger: Ledger, before: int) -> None:
        self._ledger = ledger
        self._recorder = ledger.recorder
        self._before = before
        self._first_terms: dict[str, str] | None = None

    def of_account(self, stream: Stream) -> Iterator[Problem]:
        """Check an account that the commit touched, and bring its opening and closing dates up to date."""
        was = stream.opened_on, stream.closed_on
        if stream.reshaped:
            settings = self._in_force((Setting,), events.c.stream == stream.stream, NOT_A_VALUATION)
            openings = [row for row, event in settings if type(event) is AccountOpening]
            closings = [row for row, event in settings if type(event) is AccountClosing]
            for rows, verb in ((openings, "opened"), (closings, "closed")):
                for row in rows[1:]:
                    cause = f"account {stream.account} is already {verb} by {excerpt(rows[0].id)}"
                    yield Problem(row.source, cause, "reverse that event in the same file to replace it")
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
                    r.id for r, e in self._ledger.with_events([*terms.values()]) if getattr(e, "tariff", 0) == tariff
                }
                cause = f"{excerpt(row.id)} still needs terms of tariff {tariff} on {row.date}"
                place = next(each.source for each in reversals if each.reverses in ids)
                yield Problem(place, cause, "post other terms from that date in the same file")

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
                    cause, remedy = (
                        f"has no terms before {first}",
                        f"post its terms from {row.date} or earlier",
                    )
                else:
                    cause = "is no tariff of this book"
                    remedy = f"post its tariff_terms, or {suggestion(tariff, self._terms_from())}"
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
        while rows := self._recorder.select_rows(
            *conditions, events.c.version > after, order=events.c.version, limit=BATCH
        ):
            after = rows[-1].version
            for row in rows:
                if row.position > self._before:
                    yield _misdated(row, stream)
                elif not stranded:
                    stranded = True
                    yield self._stranding(row, stream, AccountOpening if row.date < opened else AccountClosing)

    def _stranding(self, row: Row, stream: Stream, kind: type[Event]) -> Problem:
        """The new opening, closing or reversal is at fault where it leaves a stored event outside."""
        culprit = (self._new_rows(stream.stream, kind) or self._new_rows(stream.stream, Reversal) or [row])[0]
        cause = f"would leave {excerpt(row.id)}, dated {row.date}, outside the life of account {stream.account}"
        if stream.opened_on is None:
            cause = f"{excerpt(row.id)} still needs the opening of account {stream.account}"
        remedy = "mend the opening or closing; if such events never happened, reverse them in the same file"
        return Problem(culprit.source, cause, remedy)


def _misdated(row: Row, stream: Stream) -> Problem:
    if stream.opened_on is None:
        remedy = "check the code, or post its account_opening first or in the same run"
        return Problem(row.source, "is no account of this book", remedy, "account", stream.account)
    if row.date < stream.opened_on:
        cause = f"is before account {stream.account} opened, on {stream.opened_on}"
    else:
        cause = f"is after account {stream.account} closed, on {stream.closed_on}"
    return Problem(row.source, cause, "check the date and the account", "date", row.date)


_Choice = Callable[[Event], tuple[str, Hashable] | None]
_ONE_A_DAY: tuple[_Choice, ...] = (
    lambda e: ("tariff", e.tariff) if isinstance(e, TariffSetting) and sets_tariff(e) else None,
    lambda e: ("strategy", e.strategy) if isinstance(e, StrategySwitch) else None,
    lambda e: ("currency", e.currency) if isinstance(e, CurrencyChange) else None,
    lambda e: (f"link to {e.portfolio}", e.type) if isinstance(e, Linking) else None,
)


def _contradictions(settings: list[Stored]) -> Iterator[Problem]:
    """Two different settings on one day could be told apart only by their order of arrival."""
    seen: dict[tuple[str, str], tuple[Hashable, str]] = {}
    for row, event in settings:
        for what, value in filter(None, (setting(event) for setting in _ONE_A_DAY)):
            first, by = seen.setdefault((what, row.date), (value, row.id))
            if first != value:
                cause = f"{excerpt(by)} sets the account's {what} differently on the same day, {row.date}"
                yield Problem(
                    row.source, cause, "leave out or reverse the one that does not hold, or mend a wrong date"
                )
