"""A sender's events on their way into the book, with the care that `bill`'s own do not need.

A deposit arrives here parsed, with its id and its place in the file. `post` hands it in a batch to the `Posting`
(`ledger.posting.commit`), which stores it inside an open transaction. Three watchers see each batch go by:

- `Restatements`, for a row with no id that the book has seen before;
- `Lookalikes`, for a flow or a charge that may be there already under another id;
- `Cautions`, for likely mistakes, such as a date far ahead.

They speak once all is in, so that the order of rows does not matter. A refusal undoes the whole post.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

from feeledger.writing.backdating import backdating_warnings
from feeledger.writing.debits import with_bill_replaced
from feeledger.writing.likely_mistakes import Cautions, Stamped
from ledger.errors import refusal
from ledger.events.canonical import posted_form
from ledger.notices import Notices
from ledger.phrases import Coded, coded, phrase
from ledger.posting.cautions import Strictness
from ledger.posting.commit import Posting, posting
from ledger.posting.incoming import Debit, Incoming, Sent
from ledger.posting.lookalikes import Lookalikes
from ledger.posting.restatements import Restatements
from ledger.posting.trail import Trail
from ledger.spool import Spool
from ledger.store.database import Database
from ledger.store.recorder import BATCH

if TYPE_CHECKING:
    from feeledger.readers.context import ReadContext

_PREVIEWED = 10


@dataclass(frozen=True, slots=True)
class Receipt:
    """What a post did. `position` is the book's last; after a dry run, the one that it still has.

    `understood` says in words how each file was read, and a dry run's `preview` holds its first events.
    """

    posted: int
    skipped: int
    position: int
    dry_run: bool = False
    warnings: tuple[str, ...] = ()
    understood: tuple[str, ...] = ()
    preview: tuple[Mapping[str, Any], ...] = ()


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
    poster: str,
    read: "ReadContext",
    events: Iterator[Sent],
    on_batch: Callable[[], None],
    dry_run: bool,
    asked: Strictness,
) -> Receipt:
    """Commit the events that `read` is making, all or none."""
    with posting(database, poster, create=True, dry_run=dry_run) as work:
        work.problems, work.unread = read.problems, read.unread
        first = list(islice(events, _PREVIEWED if dry_run else 0))
        warnings = _admit(work, chain(first, events), read.notices, on_batch, asked)
    position = work.before if dry_run else work.ledger.recorder.position
    preview = tuple(posted_form(item.event) for item, _ in first)
    return Receipt(work.posted, work.skipped, position, dry_run, tuple(warnings), tuple(read.understood), preview)


def _admit(
    work: Posting, incoming: Iterable[Sent], notices: Notices, on_batch: Callable[[], None], asked: Strictness
) -> list[Coded]:
    """Add the events and finish the posting. Returns every warning, or raises `InputError`."""
    with (
        closing(Restatements(work, notices)) as restatements,
        closing(Lookalikes(work)) as lookalikes,
        Spool[Incoming]() as debits,
        Spool[bytes]() as steps,
        Spool[Stamped]() as stamped,
    ):
        cautions, remaining = Cautions(work, Trail(steps), stamped), iter(incoming)

        def add(batch: list[Incoming]) -> list[Incoming]:
            new = work.add_batch(batch)
            restatements.note(batch, new)
            lookalikes.note(new)
            return new

        while sent := list(islice(remaining, BATCH)):
            # A bank debit waits for the rest, since an account's debits are matched to its charges together.
            if held := [each for each in sent if type(each[0]) is Debit]:
                for debit, _ in held:
                    debits.append(debit)
                cautions.note_timestamps(held)
                sent = [each for each in sent if type(each[0]) is not Debit]
            cautions.note(sent, add([item for item, _ in sent]))
            on_batch()
        placed = with_bill_replaced(work, debits, notices)
        while batch := list(islice(placed, BATCH)):
            add(batch)
        restatements.restore()
        work.finish()
        cautions.conclude(asked, notices)
        lookalikes.warn(notices)
    return [*notices.lines(), *backdating_warnings(work)]
