"""A sender's events on their way into a posting, with the care that `bill`'s own do not need."""

from collections.abc import Callable, Iterable
from contextlib import closing
from itertools import islice

from ledger.notices import Notices
from ledger.spool import Spool
from ledger.store.lookalikes import Lookalikes
from ledger.store.posting import Incoming, Posting
from ledger.store.recorder import BATCH
from ledger.store.restatements import Restatements
from replay.backdating import backdating_warnings
from replay.debits import Debit, with_bill_replaced


def admit(work: Posting, incoming: Iterable[Incoming], notices: Notices, on_batch: Callable[[], None]) -> list[str]:
    """Add the events and finish the posting. Returns every warning, or raises `InputError`."""
    lookalikes, remaining = Lookalikes(work), iter(incoming)
    with closing(Restatements(work, notices)) as restatements, Spool[Incoming]() as debits:

        def add(batch: list[Incoming]) -> None:
            new = work.add_batch(batch)
            restatements.note(batch, new)
            lookalikes.note(new)

        while batch := list(islice(remaining, BATCH)):
            if Debit in map(type, batch):
                for debit in (item for item in batch if type(item) is Debit):
                    debits.append(debit)
                batch = [item for item in batch if type(item) is not Debit]
            add(batch)
            on_batch()
        remaining = with_bill_replaced(work, debits, notices)
        while batch := list(islice(remaining, BATCH)):
            add(batch)
        restatements.restore()
    work.finish()
    lookalikes.warn(notices)
    return [*notices.lines(), *backdating_warnings(work)]
