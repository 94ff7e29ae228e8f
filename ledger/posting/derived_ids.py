"""Ids for events that came without one: `2024-12-31:A-17:9f2c4b7d1e0a5c33`, then `…:2` for an equal row.

The date and the account come first, so that a file's ids lie close together in the index. The digest
is of the parsed event, so it is the same from any format or dialect. Books keep these ids
for ever: a change here would make every old file post twice.
"""

import sqlite3
from decimal import Decimal
from functools import cache
from hashlib import sha256
from unicodedata import normalize

from ledger.days import iso_date
from ledger.events import Calendar, Event, FxRate, IndexValue, TariffTerms, canonical
from ledger.events.usual import UsualValuation
from ledger.money import ROUBLE, plain
from ledger.posting.incoming import Derived

#: The id that an event is parsed and digested with, before it has its own.
UNNAMED = "-"

_COUNTS_IN_MEMORY = 250_000
_OWNER_LENGTH = 40
#: What stands for the account in the id of a book-wide event, if not its type.
_NAMED_BY: dict[type[Event], str] = {TariffTerms: "tariff", FxRate: "currency", IndexValue: "index"}


def numbered(id: str, count: int) -> str:
    return id if count == 1 else f"{id}:{count}"


def renamed(event: Event, id: str) -> Event:
    return event.model_copy(update={"id": id})


class IdMaker:
    """Names the events of one file. Equal rows are counted in a temporary database once they are many."""

    def __init__(self) -> None:
        self._counts: dict[str, int] = {}
        self._overflow: sqlite3.Connection | None = None

    def name(self, event: Event, place: str, identity: str | None = None) -> Derived:
        """Name a newly parsed event, by its content or by the sender's own `identity` of it."""
        digest = sha256((identity or _content(event)).encode()).hexdigest()[:16]
        owner = event.owner() or getattr(event, _NAMED_BY.get(type(event), "type"))
        id = f"{iso_date(event.date)}:{'bank' if identity else owner[:_OWNER_LENGTH]}:{digest}"
        # A figure given twice is one figure; `Restatements` sees to one that comes back after another.
        _set_id(event, id if event.subject() is not None else numbered(id, self._count(id)))
        return Derived(event, place)

    def close(self) -> None:
        self._counts = {}
        if self._overflow:
            self._overflow.close()
            self._overflow = None

    def _count(self, id: str) -> int:
        count = self._counts.get(id, 0)
        if not count and self._overflow:
            (count,) = self._overflow.execute("SELECT count FROM seen WHERE id = ?", (id,)).fetchone() or (0,)
        self._counts[id] = count + 1
        if len(self._counts) >= _COUNTS_IN_MEMORY:
            self._overflow = self._overflow or scratch_table("seen (id TEXT PRIMARY KEY, count INTEGER)")
            self._overflow.executemany("REPLACE INTO seen VALUES (?, ?)", sorted(self._counts.items()))
            self._counts.clear()
        return count + 1


def _set_id(event: Event | UsualValuation, id: str) -> None:
    """The one place that changes a frozen event, which no one else holds yet. It takes 0.1 µs, and `renamed` 1.8."""
    if isinstance(event, UsualValuation):
        event.id = id
    else:
        object.__setattr__(event, "id", id)


def _content(event: Event | UsualValuation) -> str:
    """A line for each field that is not at its default. Stored ids depend on this very spelling."""
    if isinstance(event, UsualValuation):
        currency = "" if event.currency == ROUBLE else f"currency={event.currency}\n"
        return f"account={event.account}\namount={event.plain_amount}\n{currency}type=valuation"
    if type(event) in (TariffTerms, Calendar):
        return canonical.payload(event).decode()
    # Saving a file again may change a note's line ends, its spaces and its accents' form.
    note = event.note and " ".join(normalize("NFC", event.note).split())
    return "\n".join(
        [
            f"{name}={plain(value) if type(value) is Decimal else value}"
            for name, default in _digested(type(event))
            if (value := note if name == "note" else getattr(event, name)) is not default and value != default
        ]
    )


@cache
def _digested(model: type[Event]) -> list[tuple[str, object]]:
    fields = ((name, field) for name, field in sorted(model.model_fields.items()) if name not in ("id", "date"))
    return [(name, None if name == "type" or field.is_required() else field.default) for name, field in fields]


def scratch_table(definition: str) -> sqlite3.Connection:
    """A table in a temporary file, which goes when the connection closes."""
    connection = sqlite3.connect("")
    connection.execute("PRAGMA journal_mode = OFF")
    connection.execute("PRAGMA cache_size = -32768")
    connection.execute(f"CREATE TABLE {definition} WITHOUT ROWID")
    return connection
