"""A sender's events on their way into a posting, with the care that `bill`'s own do not need."""

from collections.abc import Callable, Iterable
from contextlib import closing
from itertools import islice

from ledger.notices import Notices
from ledger.spool import Spool
from ledger.store.cautions import Strictness
from ledger.store.lookalikes import Lookalikes
from ledger.store.origins import Sent
from ledger.store.posting import Incoming, Posting
from ledger.store.recorder import BATCH
from ledger.store.restatements import Restatements
from ledger.store.trail import Trail
from replay.backdating import backdating_warnings
from replay.cautions import Cautions, Stamped
from replay.debits import Debit, with_bill_replaced


def admit(
    work: Posting, incoming: Iterable[Sent], notices: Notices, on_batch: Callable[[], None], asked: Strictness
) -> list[str]:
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
