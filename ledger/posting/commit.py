"""The one write path. Files, requests and `bill` all become a `Posting`: one commit, whole or not at all.

1. `posting` takes the book's write lock, and opens a transaction.
2. `Posting.add_batch` skips an event that the book already has, and refuses its id if the content differs. A new one
   takes the next version of its account's stream, and goes to the store through `Ledger.append`.
3. `Posting.finish` checks the rules between events (`consistency`) and those of closed periods (`closed`), and seals
   the log's new end.
4. The transaction commits as the block ends. Any problem before that undoes all of it.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from itertools import islice
from typing import NamedTuple

from ledger.days import iso_date
from ledger.errors import Problem, Problems, excerpt
from ledger.events import Calendar, Event, FeeCharge, PeriodClose, Reversal, TariffTerms, canonical
from ledger.events.usual import VALUATIONS
from ledger.phrases import Phrase, coded, joined, phrase
from ledger.places import at_position, place_in_words
from ledger.posting.closed import ClosedDays, LateRecorder, LoggedClose, Unexcused, late_reason
from ledger.posting.consistency import Consistency
from ledger.posting.incoming import Incoming, kinds_in
from ledger.posting.own_currency import OwnCurrency
from ledger.posting.stream_index import Stream, StreamIndex
from ledger.posting.unread import Unread
from ledger.reference.official_calendar import official_calendars
from ledger.spool import Spool, batches
from ledger.store.application import Ledger
from ledger.store.database import Database
from ledger.store.mapper import Pending
from ledger.store.recorder import BATCH, Recorder
from ledger.store.schema import Row

_A_DAY = timedelta(1)


class Backdated(NamedTuple):
    """The earliest new event of a stream that bears on a day no later than a stored charge's."""

    day: date
    id: str
    place: str


class Posting:
    """Add events in any order; `finish` checks the whole, and raises `InputError` with every problem."""

    def __init__(self, ledger: Ledger, posted_by: str, reversals: Spool[Incoming], closed: ClosedDays) -> None:
        self.ledger = ledger
        self.closed = closed
        self.problems = Problems()
        self.posted = self.skipped = 0
        #: The log's last position before this commit.
        self.before = ledger.recorder.position
        #: By account code, or under None for the book's own stream.
        self.backdated: dict[str | None, Backdated] = {}
        #: What the input held but could not give, and so what is not reported as missing as well.
        self.unread = Unread()
        #: The accounts of the fee charges that the commit voids.
        self.charges_reversed: set[str] = set()
        #: Whether the book came into being for this posting.
        self.created = False
        #: The earliest date of the terms that the commit adds or voids.
        self.terms_from: str | None = None
        self.currency = OwnCurrency(ledger, self.before)
        self._posted_by = posted_by
        self._index = StreamIndex(ledger.recorder)
        self._reversals = reversals
        self._reversals_taken = 0
        self._closes: list[Incoming] = []
        self._charged: dict[str, str] = {}
        self._terms_reversed = False

    def add(self, incoming: Iterable[Incoming]) -> None:
        for batch in batches(incoming, BATCH):
            self.add_batch(batch)

    def add_batch(self, batch: list[Incoming]) -> list[Incoming]:
        """Add up to `BATCH` events, and return those that were stored as new. Reversals and closes wait."""
        if kinds_in(batch).isdisjoint((Reversal, PeriodClose)):
            return self._append(self._new(batch))
        # A reversal joins the stream of the event it voids, which may still be to come.
        others: list[Incoming] = []
        new: list[Incoming] = []
        for item in batch:
            if (kind := type(item.event)) is Reversal:
                self._reversals.append(item)
            elif kind is not PeriodClose:
                others.append(item)
            elif type(item) is LoggedClose:
                new += self._append(self._new(others))
                others = []
                self._close([item])
            else:
                self._closes.append(item)
        return new + self._append(self._new(others))

    def had(self, stream: str) -> bool:
        """Whether a stream that this posting added to was in the book before."""
        return self._index.loaded[stream].stored_version > 0

    def reach(self) -> dict[str, str]:
        """For the stream of each account that the commit touched, the earliest date of what it adds or voids."""
        return {each.stream: min(each.earliest, each.earliest_voided) for each in self._index.touched() if each.account}

    def finish(self) -> None:
        if self._closes:
            self._close(sorted(self._closes, key=lambda item: item.event.date))
        for batch in self._waiting_reversals():
            self._reverse(self._new(batch))
        for problem in self.closed.problems():
            self.problems.add(problem)
        for problem in self.currency.problems():
            self.problems.add(problem)
        consistency = Consistency(self.ledger, self.before)
        for problem in consistency.of_accounts([stream for stream in self._index.touched() if stream.account]):
            if not self.unread.explains(problem):
                self.problems.add(problem)
        for problem in consistency.of_reversed_terms() if self._terms_reversed else ():
            self.problems.add(problem)
        self.problems.raise_if_any()
        self._index.save()
        self.ledger.recorder.seal()

    def _waiting_reversals(self) -> Iterator[list[Incoming]]:
        waiting = islice(self._reversals, self._reversals_taken, None)
        self._reversals_taken = len(self._reversals)
        return batches(waiting, BATCH)

    def _close(self, closes: list[Incoming]) -> None:
        """A close knows what is stored before it, so the reversals so far go first, if their events are in."""
        early: list[Incoming] = []
        for batch in self._waiting_reversals():
            ids = [event.reverses for event, _ in batch if isinstance(event, Reversal)]
            stored = self.ledger.recorder.rows_by_id(ids)
            self._reverse(self._new([item for item, id in zip(batch, ids, strict=True) if id in stored]))
            early += [item for item, id in zip(batch, ids, strict=True) if id not in stored]
        for item in early:
            self._reversals.append(item)
        for batch in batches(closes, BATCH):
            if self._append(self._new(batch)):
                self.closed.note_added()

    def _new(self, batch: list[Incoming]) -> list[Incoming]:
        """Those whose ids are not yet taken. A repeat is counted; other content is a conflict."""
        ids = [item.event.id for item in batch]
        stored = [*self.ledger.recorder.rows_by_id(ids).values()]
        if not stored and len(set(ids)) == len(ids):
            return batch
        known: dict[str, tuple[Event, str | Row]] = {
            row.id: (event, row.source if row.position > self.before else row)
            for row, event in self.ledger.with_events(stored)
        }
        new = []
        for id, item in zip(ids, batch, strict=True):
            first = known.get(id)
            if first is None:
                known[id] = item
                new.append(item)
            elif item.repeats(first[0]):
                self.skipped += 1
            else:
                self.problems.add(_conflict(*first, item))
        return new

    def _append(self, batch: list[Incoming]) -> list[Incoming]:
        accounts = [item.event.owner() for item in batch]
        streams, pending, closed = self._index.of_accounts(accounts), [], self.closed
        for code, item in zip(accounts, batch, strict=True):
            event, place = item.event, item.place
            stream, day = streams[code] if code else self._index.shared(event), iso_date(event.date)
            if stream.stored_version:
                self._note_backdated(stream, event, event.id, place)
            stream.version += 1
            if day < stream.earliest:
                stream.earliest = day
            if not isinstance(event, VALUATIONS):
                self._note_other(stream, event, day, place)
            elif day > stream.latest:
                stream.latest = day
            pending.append(
                Pending(stream.stream, stream.version, event, closed.source(item) if closed.through else place)
            )
        self._store(pending)
        return batch

    def _note_other(self, stream: Stream, event: Event, day: str, place: str) -> None:
        if not event.may_follow_closing:
            stream.latest = max(stream.latest, day)
        if event.reshapes:
            stream.reshaped = True
        elif type(event) is FeeCharge:
            stream.last_charge = max(stream.last_charge or "", day, str(event.period_end or ""))
        elif stream.account is None:
            self._note_book_wide(event, place, voided=False)

    def _reverse(self, batch: list[Incoming]) -> None:
        recorder = self.ledger.recorder
        reversals = [(event, place) for event, place in batch if isinstance(event, Reversal)]
        ids = [reversal.reverses for reversal, _ in reversals]
        targets = {row.id: (row, event) for row, event in self.ledger.with_events([*recorder.rows_by_id(ids).values()])}
        voided = {row.reverses: row.id for row in recorder.reversals_of(ids)}
        self._index.load({row.stream: None for row, _ in targets.values()})
        own, pending = {reversal.id for reversal, _ in reversals}, []
        for item, (reversal, place) in zip(batch, reversals, strict=True):
            row, target = targets.get(reversal.reverses, (None, None))
            if reversal.reverses in own or isinstance(target, Reversal):
                cause = coded("reverses_reversal", "is itself a reversal")
                remedy = phrase("post the original event again under a new id")
            elif row is None or target is None:
                cause = coded("unknown_event", "is no event of this book")
                remedy = coded("see_log", "check the id with `feeledger log`")
            elif row.id in voided:
                cause = coded("already_reversed", "is already reversed by {id}", id=excerpt(voided[row.id]))
                remedy = phrase("leave this reversal out")
            else:
                voided[row.id] = reversal.id
                stream = self._index.loaded[row.stream]
                if row.position <= self.before:
                    self._note_backdated(stream, target, reversal.id, place)
                stream.version += 1
                stream.reshaped |= target.reshapes
                stream.earliest_voided = min(stream.earliest_voided, row.date)
                self._note_book_wide(target, place, voided=True)
                self._terms_reversed |= type(target) is TariffTerms
                if type(target) is FeeCharge and row.position <= self.before:
                    self.charges_reversed.add(target.account)
                elif type(target) is PeriodClose and row.position <= self.before:
                    self.closed.note_voided(target, place)
                pending.append(Pending(row.stream, stream.version, reversal, self.closed.source(item, target)))
                continue
            problem = Problem(place, cause, remedy, "reverses", reversal.reverses)
            if not self.unread.explains(problem):
                self.problems.add(problem)
        self._store(pending)

    def _store(self, pending: list[Pending]) -> None:
        if pending:
            self.ledger.append(pending, self._posted_by)
            self.posted += len(pending)

    def _note_book_wide(self, event: Event, place: str, voided: bool) -> None:
        self.currency.note(event, place, voided)
        if type(event) is TariffTerms:
            self.terms_from = min(self.terms_from or "9999", str(event.date))

    def _charged_through(self, stream: Stream) -> str:
        """A stream's `last_charge` as the commit found it; for the book's own stream, the latest of all."""
        if stream.stream not in self._charged:
            self._charged[stream.stream] = (stream.last_charge if stream.account else self._index.last_charge()) or ""
        return self._charged[stream.stream]

    def _note_backdated(self, stream: Stream, event: Event, id: str, place: str) -> None:
        if iso_date(day := first_day_moved(event)) <= self._charged_through(stream):
            backdated = Backdated(day, id, place)
            self.backdated[stream.account] = min(self.backdated.get(stream.account, backdated), backdated)


@contextmanager
def posting(
    database: Database, posted_by: str, *, create: bool, dry_run: bool, late: str | None = None
) -> Iterator[Posting]:
    """Take the write lock for one commit. The block must end with `finish`; a dry run is then undone.

    `late` is the reason for any of its events that fall in a closed period. Without one they are refused.
    """
    late = late_reason(late)
    with database.writing(create=create) as connection, Spool[Incoming]() as reversals, Spool[Unexcused]() as unexcused:
        ledger = Ledger((LateRecorder if late else Recorder)(database, connection))
        if created := not ledger.recorder.position:
            calendars = Posting(ledger, "feeledger", reversals, ClosedDays(ledger, None, unexcused))
            calendars.add(Incoming(calendar, "built-in calendar") for calendar in official_calendars())
            calendars.finish()
        begun = Posting(ledger, posted_by, reversals, ClosedDays(ledger, late, unexcused))
        begun.created = created
        yield begun
        if ledger.recorder.position != ledger.recorder.head.position:
            raise RuntimeError("a posting ended without `finish`")
        if dry_run:
            connection.rollback()


def first_day_moved(event: Event) -> date:
    """Where the event cannot tell, a calendar may move its whole year, and a charge only what comes after it."""
    if day := event.bears_from():
        return day
    return event.date.replace(month=1, day=1) if isinstance(event, Calendar) else event.date + _A_DAY


def _conflict(first: Event, origin: str | Row, second: Incoming) -> Problem:
    """`origin` is the first one's place in this commit's input, or its row from an earlier commit."""
    place = place_in_words(at_position(origin.position) if isinstance(origin, Row) else origin)
    changed = [_difference(*each) for each in canonical.differences(first, second.event)]
    cause = coded("conflict", "is taken ({place}) with other {fields}", place=place, fields=joined(changed, ", ") or "")
    remedy = phrase("if it is another event, give it a new id; if it corrects that one, reverse that one as well")
    return Problem(second.place, cause, remedy, "id", second.event.id, conflict=True)


def _difference(field: str, *values: object) -> Phrase:
    old, new = (phrase("none") if value is None else excerpt(value) for value in values)
    return phrase("{name} ({old} there, {new} here)", name=field, old=old, new=new)
