"""Copying a book: its log exactly as it is, checked on the way, in one transaction at each end."""

from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import Connection, select

from ledger.errors import refusal
from ledger.phrases import coded, phrase
from ledger.store import schema
from ledger.store.database import Database
from ledger.store.migrations import move_up
from ledger.store.recorder import BATCH, Head, Recorder
from ledger.store.recount import Recount
from ledger.store.scan import whole_log


@dataclass(frozen=True, slots=True)
class Copy:
    """The new book `target` ends at `position`, where its tree has this `root`, in hex."""

    target: str
    position: int
    root: str


def copy_book(source: Recorder, target: Database, whole: bool, progress: Callable[[int, int], None] | None) -> Copy:
    """Copy what the recorder sees. With `whole`, nothing may follow that in the source.

    The index of streams is worked out afresh, so a copy also mends everything but the log itself.
    """
    if not whole and not source.position:
        cause = coded("before_first_commit", "is before the book's first commit, so there is nothing to copy")
        raise refusal("known_at", cause, phrase("give a later one"))
    recount = Recount()
    with target.writing(create=True) as connection:
        if any(connection.scalar(select(table.c.position).limit(1)) is not None for table in schema.APPEND_ONLY):
            cause = coded("book_exists", "holds a book, which a copy never overwrites")
            raise refusal(target.name, cause, phrase("name a new file or schema"))
        rows: list[schema.Row] = []
        heads: list[Head] = []
        with whole_log(source.database, source.connection, None if whole else source.position) as (scan, chunks):
            for chunk in chunks:
                rows += recount.add_chunk(chunk)
                heads += [chunk.head] if chunk.head else []
                if len(rows) >= BATCH:
                    _flush(target, connection, rows, heads)
                    if progress:
                        progress(scan.tree.size, source.position)
        _flush(target, connection, rows, heads)
        target.insert(connection, schema.streams, list(recount.rows()))
        move_up(connection, recount.format)  # Last, so that a step finds all that it may fill its tables from.
        if connection.dialect.name == "postgresql":  # Or its planner would take the new tables for empty.
            connection.exec_driver_sql("ANALYZE events, commits, streams")
    return Copy(target.name, scan.tree.size, scan.tree.root().hex())


def _flush(target: Database, connection: Connection, rows: list[schema.Row], heads: list[Head]) -> None:
    # Events first: SQLite's triggers refuse one that a commit already covers.
    target.insert(connection, schema.events, rows)
    target.insert(connection, schema.commits, heads)
    rows.clear()
    heads.clear()
