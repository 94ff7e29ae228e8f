"""A sender's events on their way into the book, with the care that `bill`'s own do not need.

A deposit arrives here parsed, with its id and its place in the file. `admit` hands it in a batch to the `Posting`
(`ledger.posting.commit`), which stores it inside an open transaction. Three watchers see each batch go by:

- `Restatements`, for a row with no id that the book has seen before;
- `Lookalikes`, for a flow or a charge that may be there already under another id;
- `Cautions`, for likely mistakes, such as a date far ahead.

They speak once all is in, so that the order of rows does not matter. A refusal undoes the whole post.
"""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from typing import Any

from feeledger.writing.backdating import backdating_warnings
from feeledger.writing.debits import with_bill_replaced
from feeledger.writing.likely_mistakes import Cautions, Stamped
from ledger.notices import Notices
from ledger.phrases import Coded
from ledger.posting.cautions import Strictness
from ledger.posting.commit import Posting
from ledger.posting.incoming import Debit, Incoming, Sent
from ledger.posting.lookalikes import Lookalikes
from ledger.posting.restatements import Restatements
from ledger.posting.trail import Trail
from ledger.spool import Spool
from ledger.store.recorder import BATCH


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


def admit(
    posting: Posting, incoming: Iterable[Sent], notices: Notices, on_batch: Callable[[], None], asked: Strictness
) -> list[Coded]:
    """Add the events and finish the posting. Returns every warning, or raises `InputError`."""
    with (
        closing(Restatements(posting, notices)) as restatements,
        closing(Lookalikes(posting)) as lookalikes,
        Spool[Incoming]() as debits,
        Spool[bytes]() as steps,
        Spool[Stamped]() as stamped,
    ):
        cautions, remaining = Cautions(posting, Trail(steps), stamped), iter(incoming)

        def add(batch: list[Incoming]) -> list[Incoming]:
            new = posting.add_batch(batch)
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
        placed = with_bill_replaced(posting, debits, notices)
        while batch := list(islice(placed, BATCH)):
            add(batch)
        restatements.restore()
        posting.finish()
        cautions.conclude(asked, notices)
        lookalikes.warn(notices)
    return [*notices.lines(), *backdating_warnings(posting)]
