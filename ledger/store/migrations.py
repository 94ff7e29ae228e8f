"""The way up from each format of book to the next.

A book is made in the first format, and moves up inside the transaction that needs it. Both databases undo a change
of tables with the rest of a transaction, so a book is always wholly in one format. No step may touch a stored event,
for the hashes cover its bytes: an old payload is upcast as it is read.
"""

from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import Connection

from ledger.events.forms import FIRST_FORMAT, LATEST_FORMAT
from ledger.phrases import coded, phrase
from ledger.store.catalog import LackingRightError, other_owner, require_rights
from ledger.store.schema import book, stored_format

#: For each format, what makes its tables from those of the one before; None where it only adds forms of events.
STEPS: dict[int, Callable[[Connection], None] | None] = {
    2: None,
}
if list(STEPS) != list(range(FIRST_FORMAT + 1, LATEST_FORMAT + 1)):
    raise TypeError(f"each format after the first, up to {LATEST_FORMAT}, needs its step")


@dataclass(frozen=True, slots=True)
class Upgrade:
    """The book was in `from_format` and is in `format`. Its log, which ends at `position`, is as it was."""

    from_format: int
    format: int
    position: int


def format_of(connection: Connection) -> int:
    return int(stored_format(connection) or FIRST_FORMAT)


def move_up(connection: Connection, format: int, *, asked: bool = False) -> None:
    """Under the write lock, bring a book to at least this format: for events about to be stored, or as `asked`."""
    if format == FIRST_FORMAT or format <= (stored := format_of(connection)):
        return
    steps = [step for number in range(stored + 1, format + 1) if (step := STEPS[number])]
    if steps and (owner := other_owner(connection, book)):
        message = coded(
            "not_the_owner",
            "format {format} changes the book's tables, which only their owner may do, and nothing was written; "
            "run `feeledger upgrade` once as {owner}",
            format=format,
            owner=owner,
        )
        raise LackingRightError(message)
    if asked:
        purpose = phrase("move the book to format {format}", format=format)
    else:
        purpose = phrase("move the book to format {format}, which these events need", format=format)
    require_rights(connection, purpose, [book], "UPDATE")
    for step in steps:
        step(connection)
    connection.execute(book.update().where(book.c.name == "format_version").values(value=str(format)))
