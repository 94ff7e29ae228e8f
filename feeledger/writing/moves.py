"""Which fees a dry run would move.

Under the write lock its rows are only copied out. They are replayed afterwards, on top of the book as the run found it.
"""

import datetime as dt
from calendar import monthrange
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple, cast

from ledger.account.charges import net
from ledger.account.schedule import Schedule
from ledger.events import AccountOpening, Reversal
from ledger.events.fields import FIRST_YEAR
from ledger.events.forms import topics_of
from ledger.events.history import History, StoredEntry
from ledger.money import ZERO, exactly, rounded
from ledger.phrases import Phrase, filled, phrase
from ledger.posting.commit import Posting
from ledger.posting.stream_index import StreamIndex
from ledger.reference import Reference
from ledger.store.database import Database
from ledger.store.mapper import EventMapper
from ledger.store.schema import BOOK_STREAM, VALUATION, stream_of
from replay.dependencies import subject_of, subjects_used
from replay.questions.changes import Change, changes_in
from replay.view import View, viewing

#: A version, a position, a topic (None for a valuation) and a payload.
_Stored = tuple[int, int, str | None, str]
_FALL = phrase("In all they would fall by {sum} {currency}.")


@dataclass(frozen=True, slots=True)
class Move:
    """A fee that would move. A side is None where there is no such settlement, or it is blocked; `detail` says which.

    `difference` is None where a side is blocked. `charged` is None for a fee that would have no charge on record.
    """

    account: str
    fee: str
    date: dt.date
    before: Decimal | None
    after: Decimal | None
    difference: Decimal | None
    charged: Decimal | None
    closed: bool
    detail: str | None


@dataclass(frozen=True, slots=True)
class Moves:
    """The fees up to `through` that would move, and their totals, in `currency`.

    `billed` and `closed` count those with a charge and those of a closed period. `blocked` counts those with no
    difference to give, which `difference` leaves out.
    """

    through: dt.date
    currency: str
    accounts: int
    difference: Decimal
    billed: int
    closed: int
    blocked: int
    rows: tuple[Move, ...]

    def in_words(self) -> list[Phrase]:
        if self.through.year == FIRST_YEAR:  # The book has no account.
            return [phrase("No fee would move.")]
        if not self.rows:
            return [phrase("No fee up to {day} would move.", day=self.through)]
        if self.difference:
            total = phrase("In all they would rise by {sum} {currency}.") if self.difference > 0 else _FALL
        else:
            total = phrase("Their total would stay as it is.")
        counts = {
            phrase("Already charged, so that the charge may need correcting: {count}."): self.billed,
            phrase("In a closed period, so that the journal will show an adjustment: {count}."): self.closed,
            phrase("Blocked before or after, and so not in that total: {count}."): self.blocked,
        }
        fees = phrase("Fees up to {day} that would move: {count}; their accounts: {accounts}.")
        return [
            filled(fees, day=self.through, count=len(self.rows), accounts=self.accounts),
            filled(total, sum=self.difference.copy_abs(), currency=self.currency),
            *(filled(line, count=count) for line, count in counts.items() if count),
        ]


class Unposted(NamedTuple):
    """What a dry run stored after `since`, by stream, before it was undone."""

    since: int
    rows: Mapping[str, list[_Stored]]
    opened: list[str]
    through: dt.date
    closed: dt.date


def unposted(work: Posting) -> Unposted:
    """Call once the posting is finished."""
    ledger, since = work.ledger, 0 if work.created else work.before
    rows, opened, openings = dict[str, list[_Stored]](), list[str](), topics_of(AccountOpening)
    for batch in ledger.recorder.scan(since):
        for row in batch:
            topic = None if row.topic == VALUATION else row.topic
            rows.setdefault(row.stream, []).append((row.version, row.position, topic, row.payload))
        opened += [e.owner() or "" for _, e in ledger.with_events([row for row in batch if row.topic in openings])]
    after, closed = View(ledger), ledger.closed_through() or dt.date.min
    latest = max(after.latest, after.at(work.before).latest)
    # A month's last valuation is often a few days before the fees that rest on it.
    month_end = latest.replace(day=monthrange(latest.year, latest.month)[1])
    charged = dt.date.fromisoformat(StreamIndex(ledger.recorder).last_charge() or str(latest))
    return Unposted(since, rows, opened, min(max(month_end, charged, closed), after.recorded_on), closed)


@exactly
def moves(database: Database, added: Unposted) -> Moves:
    mapper = EventMapper(database)

    # A dry run of a first post leaves no book to read.
    with viewing(database, added.since) if added.since else nullcontext() as view:

        def history(stream: str) -> History:
            stored = cast(Iterator[Any], view.ledger.events.get(stream)) if view else ()
            return History([*stored, *_entries(mapper, stream, added.rows.get(stream, []))])

        reference = Reference(history(BOOK_STREAM))
        earlier, subjects, found = reference.known_at(added.since), _subjects(reference, added.since), list[Move]()
        for code in sorted({*added.opened, *(view.openings if view else ())}):
            touched = (stream := stream_of(code)) in added.rows
            if not (touched or subjects):
                continue
            own = history(stream)
            schedule = Schedule(own, reference, 0) if own.of(AccountOpening) else None
            if touched or (schedule and not subjects.isdisjoint(subjects_used(schedule))):
                changes = changes_in(code, own, reference, earlier, added.since, 0, added.through.toordinal(), False)
                moved = (_move(change, schedule, added.closed) for change in changes)
                found += [move for move in moved if move.difference != 0 or move.charged]
    return Moves(
        added.through,
        reference.currency,
        accounts=len({move.account for move in found}),
        difference=rounded(sum((move.difference or ZERO for move in found), ZERO)),
        billed=sum(move.charged is not None for move in found),
        closed=sum(move.closed for move in found),
        blocked=sum(move.difference is None for move in found),
        rows=tuple(found),
    )


def _entries(mapper: EventMapper, stream: str, rows: list[_Stored]) -> list[StoredEntry]:
    events = mapper.for_replay([row[2] for row in rows], [row[3] for row in rows])
    return [(stream, version, position, event) for (version, position, *_), event in zip(rows, events, strict=True)]


def _subjects(reference: Reference, since: int) -> set[str]:
    """The book-wide subjects of what is added, and of what that voids."""
    entries = reference.history.entries
    voided = {e.event.reverses for e in entries if e.position > since and isinstance(e.event, Reversal)}
    return {name for e in entries if (e.position > since or e.event.id in voided) and (name := subject_of(e.event))}


def _move(change: Change, schedule: Schedule | None, closed: dt.date) -> Move:
    records = schedule and schedule.records.get((change.fee, change.date.toordinal()))
    code, sides = getattr(change.detail, "code", None), (change.before, change.after)
    absent = code in ("settlement_new", "settlement_gone")
    difference = None if sides.count(None) > absent else rounded((change.after or ZERO) - (change.before or ZERO))
    charged = rounded(net(records)) if records else None
    return Move(
        change.account, change.fee, change.date, *sides, difference, charged, change.date <= closed, change.detail
    )
