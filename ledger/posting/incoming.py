"""An event on its way in, and what the input says of it beyond its fields."""

from collections.abc import Iterable
from datetime import date, datetime
from operator import itemgetter
from typing import NamedTuple

from ledger.events import Event
from ledger.events.usual import in_full


class Incoming(NamedTuple):
    """An event, and where it came from: `march.csv, row 14`. The place is stored as its source.

    A reader's valuation may be a `UsualValuation`, which has only what posting needs of its model.
    """

    event: Event
    place: str

    def repeats(self, first: Event) -> bool:
        """Whether this is the event that already has its id, and no conflict with it."""
        return in_full(self.event) == in_full(first)


def kinds_in(batch: Iterable[Incoming]) -> set[type[Event]]:
    """Far quicker than a look at each event, for what most batches have none of."""
    return set(map(type, map(itemgetter(0), batch)))


class Derived(Incoming):
    """An event whose id was made from its content."""

    __slots__ = ()

    def repeats(self, first: Event) -> bool:
        """A note may be spelled otherwise: its id already stands for its words, or for a bank's payment."""
        event, first = in_full(self.event), in_full(first)
        return event == first or event.model_copy(update={"note": first.note}) == first


class Debit(Incoming):
    """A `fee_charge` that is a debit at the bank."""

    __slots__ = ()


class Timestamp(NamedTuple):
    """A time with a zone, given where a date was wanted."""

    field: str
    text: str
    moment: datetime
    #: The date as it is written, and as the event has it: the two differ where the rows are shifted.
    days: tuple[date, date]


class Origin(NamedTuple):
    """It decides warnings, and is never stored."""

    #: Files, or calls, are numbered within a commit, and tables from 1 within a file. Table 0 is none.
    file: int = 0
    table: int = 0
    #: It is a row of a `log`, so some book has taken it already.
    recorded: bool = False
    timestamps: tuple[Timestamp, ...] = ()
    #: It is a table's row that names no currency.
    bare: bool = False
    #: The currency that the input gives for an event which has no field for one.
    unit: str | None = None


Sent = tuple[Incoming, Origin]
