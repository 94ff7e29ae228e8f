"""A sender's events on their way into the book, with the care that `bill`'s own do not need.

A deposit arrives here parsed, with its id and its place in the file. `post` hands it in a batch to the `Posting`
(`ledger.posting.commit`), which stores it inside an open transaction. Four watchers see each batch go by:

- `Restatements`, for a row with no id that the book has seen before;
- `Lookalikes`, for a flow or a charge that may be there already under another id;
- `Cautions`, for likely mistakes, such as a date far ahead;
- `Suspects`, for a valuation, flow or rate that `screen` would call grave.

They speak once all is in, so that the order of rows does not matter. A refusal undoes the whole post.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, NamedTuple

from feeledger.writing.backdating import backdating_warnings
from feeledger.writing.closed_fees import closed_fee_warnings
from feeledger.writing.debits import with_bill_replaced
from feeledger.writing.facts import only_facts, refuse_overrides
from feeledger.writing.likely_mistakes import Cautions, Stamped
from feeledger.writing.moves import Moves, moves, unposted
from feeledger.writing.suspect import Suspects
from ledger.errors import refusal
from ledger.events import PeriodClose
from ledger.events.canonical import posted_form
from ledger.logs import log
from ledger.phrases import Coded, coded, phrase
from ledger.posting.cautions import Strictness
from ledger.posting.closed import LoggedClose
from ledger.posting.commit import Posting, posting
from ledger.posting.incoming import Debit, Incoming, Sent, kinds_in
from ledger.posting.lookalikes import Lookalikes
from ledger.posting.own_currency import OtherCurrency, OwnCurrency
from ledger.posting.restatements import Restatements
from ledger.posting.trail import Trail
from ledger.spool import Spool, batches
from ledger.store.database import Database
from ledger.store.recorder import BATCH

if TYPE_CHECKING:
    from feeledger.readers.context import ReadContext

_PREVIEWED = 10
# In the book's currency; in that of the first settings; in that of the last; and once more for another writer's sake.
_READINGS = 4


class Reading(NamedTuple):
    """One pass over a post's input. `events` is called once, under the write lock."""

    context: "ReadContext"
    events: Callable[[OwnCurrency], Iterator[Sent]]
    on_batch: Callable[[], None] = lambda: None


class Request(NamedTuple):
    """What a caller asks of a post, whatever its input. `Book.post` says what each means."""

    poster: str
    dry_run: bool
    strictness: Strictness
    late: str | None
    facts_only: bool
    changes: bool


@dataclass(frozen=True, slots=True)
class Receipt:
    """What a post did. `position` is the book's last; after a dry run, the one that it still has.

    `understood` says in words how each file was read, and a dry run's `preview` holds its first events.
    `changes`, if they were asked for, are the fees that it would move.
    """

    posted: int
    skipped: int
    position: int
    dry_run: bool = False
    warnings: tuple[str, ...] = ()
    understood: tuple[str, ...] = ()
    preview: tuple[Mapping[str, Any], ...] = ()
    changes: Moves | None = None


def start_book(database: Database, poster: str, settings: Iterable[Incoming]) -> Receipt:
    """Make a book that holds these settings, unless there is one."""
    with posting(database, poster, create=True, dry_run=False) as work:
        if not work.created:
            remedy = phrase("name another place with --book, or post a book_settings event to change this one")
            raise refusal(database.name, coded("book_exists", "there is a book here already"), remedy)
        work.add(settings)
        work.finish()
    return Receipt(work.posted, work.skipped, work.ledger.recorder.position)


def post(
    database: Database,
    begin: Callable[[str | None], AbstractContextManager[Reading]],
    currency: str | None,
    request: Request,
) -> Receipt:
    """Commit the input's events, all or none.

    `begin` reads it from the start, in a currency. None is the book's own, for input of which nothing is read ahead.
    """
    poster, dry_run, asked, late, facts_only, changes = request
    if facts_only:
        refuse_overrides(asked, late, changes)
    if changes and not dry_run:
        remedy = phrase("ask for a dry run too; once events are posted, `changes` tells which fees they moved")
        raise refusal("changes", coded("needs_a_dry_run", "is for a dry run only"), remedy)
    for attempt in range(_READINGS):
        try:
            with (
                begin(currency) as (read, events, on_batch),
                posting(database, poster, create=True, dry_run=dry_run, late=late) as work,
            ):
                work.problems, work.unread = read.problems, read.unread
                read.currency = work.currency.read_in(currency, guessed=not attempt)
                sent = only_facts(events(work.currency), work) if facts_only else events(work.currency)
                first = list(islice(sent, _PREVIEWED if dry_run else 0))
                warnings = tuple(_admit(work, chain(first, sent), read, on_batch, asked))
                added = unposted(work) if changes else None
        except OtherCurrency as other:
            currency = other.currency
            continue
        position = work.before if dry_run else work.ledger.recorder.position
        preview = tuple(posted_form(item.event, read.currency) for item, _ in first)
        moved = added and moves(database, added)
        log("posted", book=database.name, posted=work.posted, skipped=work.skipped, position=position, dry_run=dry_run)
        return Receipt(work.posted, work.skipped, position, dry_run, warnings, tuple(read.understood), preview, moved)
    cause = coded("currency_unsettled", "the book's currency kept changing while the input was read")
    raise refusal(database.name, cause, phrase("post the book's settings first, by themselves"))


def _admit(
    work: Posting, incoming: Iterable[Sent], read: "ReadContext", on_batch: Callable[[], None], asked: Strictness
) -> list[Coded]:
    """Add the events and finish the posting. Returns every warning, or raises `InputError`."""
    notices = read.notices
    with (
        closing(Restatements(work, notices)) as restatements,
        closing(Lookalikes(work)) as lookalikes,
        Spool[Incoming]() as debits,
        Spool[bytes]() as steps,
        Spool[Stamped]() as stamped,
    ):
        cautions, suspects = Cautions(work, Trail(steps), stamped), Suspects(work)

        def add(batch: list[Incoming]) -> list[Incoming]:
            new = work.add_batch(batch)
            restatements.note(batch, new)
            lookalikes.note(new)
            suspects.note(batch, new)
            return new

        for sent in batches(incoming, BATCH):
            # A bank debit waits for the rest, since an account's debits are matched to its charges together.
            items = [item for item, _ in sent]
            if Debit in map(type, items):
                held = [each for each in sent if type(each[0]) is Debit]
                for debit, _ in held:
                    debits.append(debit)
                cautions.note_timestamps(held)
                sent = [each for each in sent if type(each[0]) is not Debit]
                items = [item for item, _ in sent]
            if PeriodClose in kinds_in(items):
                items = [LoggedClose(*i) if at.recorded and type(i.event) is PeriodClose else i for i, at in sent]
            cautions.note(sent, add(items))
            on_batch()
        for batch in batches(with_bill_replaced(work, debits, notices) if len(debits) else (), BATCH):
            add(batch)
        restatements.restore()
        work.finish()
        cautions.conclude(asked, notices, read.doubts)
        lookalikes.warn(notices)
        suspects.warn(notices)
    return [*notices.lines(), *backdating_warnings(work), *closed_fee_warnings(work)]
