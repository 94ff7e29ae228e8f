"""What the input says of an event beyond its fields. It decides warnings, and is never stored."""

from datetime import date, datetime
from typing import NamedTuple

from ledger.store.posting import Incoming


class Timestamp(NamedTuple):
    """A time with a zone, given where a date was wanted."""

    field: str
    text: str
    moment: datetime
    #: The date as it is written, and as the event has it: the two differ where the rows are shifted.
    days: tuple[date, date]


class Origin(NamedTuple):
    #: Files, or calls, are numbered within a commit, and tables from 1 within a file. Table 0 is none.
    file: int = 0
    table: int = 0
    #: It is a row of a `log`, so some book has taken it already.
    recorded: bool = False
    timestamps: tuple[Timestamp, ...] = ()


Sent = tuple[Incoming, Origin]
