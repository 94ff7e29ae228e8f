"""How far in the notification log the projections have got, and by which calculation."""

from datetime import date
from operator import index
from typing import NamedTuple

from eventsourcing.persistence import IntegrityError, Tracking, TrackingRecorder
from sqlalchemy import Connection, Table, select

from ledger.errors import BookError
from ledger.phrases import Phrase, coded, phrase
from ledger.store.catalog import has_table, misshapen
from ledger.store.schema import commits
from projections.sql import tables
from replay.calculation import calculation_version

NAME = "projections"


class UnreadableProjectionsError(BookError):
    """A projection holds a value that feeledger did not write."""


def unreadable(table: Table) -> BookError:
    message = coded(
        "projections_unreadable", "a row of {table} cannot be read; run `feeledger rebuild`", table=table.name
    )
    return UnreadableProjectionsError(message)


def of_another_log(cause: Phrase) -> BookError:
    """They are not rebuilt unasked, for they may be the only sign that events were lost."""
    message = coded(
        "projections_of_another_log",
        "{cause}: events may have been lost or replaced; hold the log against a checkpoint or a backup, and if it "
        "is right, run `feeledger rebuild`; until then `--replay` answers from the log",
        cause=cause,
    )
    return UnreadableProjectionsError(message)


class Tracked(NamedTuple):
    position: int
    through: date
    calculation: str


class Tracker(TrackingRecorder):
    """`through` is the book's latest valuation date at the position to be recorded."""

    def __init__(self, connection: Connection, through: date = date.min) -> None:
        self._connection = connection
        self._through = through

    def built(self) -> bool:
        return has_table(self._connection, tables.tracking)

    def tracked(self, application_name: str = NAME) -> Tracked | None:
        """None where the projections are not built, or were built by another calculation."""
        if misshapen(self._connection, tables.metadata.tables.values()):
            return None
        columns = tables.tracking.c
        query = select(columns.position, columns.through, columns.calculation)
        query = query.where(columns.application_name == application_name)
        try:
            row = self._connection.execute(query.where(columns.calculation.startswith(calculation_version()))).first()
            if row is None:
                return None
            position = index(row.position)
            # A log that was cut short and has grown again reaches the same position with other events.
            if self._stamp(position) not in (None, row.calculation):
                cause = phrase(
                    "the projections were made from other events than the log's first {position}", position=position
                )
                raise of_another_log(cause)
            return Tracked(position, row.through, row.calculation)
        except (ValueError, TypeError):
            raise unreadable(tables.tracking) from None

    def max_tracking_id(self, application_name: str) -> int | None:
        tracked = self.tracked(application_name)
        return tracked.position if tracked else None

    def insert_tracking(self, tracking: Tracking) -> None:
        if self.has_tracking_id(tracking.application_name, tracking.notification_id):
            raise IntegrityError(f"position {tracking.notification_id} is already projected")
        own = tables.tracking.c.application_name == tracking.application_name
        self._connection.execute(tables.tracking.delete().where(own))
        stamp = self._stamp(tracking.notification_id) or calculation_version()
        row = tracking.application_name, tracking.notification_id, self._through, stamp
        self._connection.execute(tables.tracking.insert().values(row))

    def _stamp(self, position: int) -> str | None:
        """The calculation and the log that rows of this position come from; None past the log's end."""
        query = select(commits.c.root).where(commits.c.position >= position).order_by(commits.c.position)
        root = self._connection.scalar(query.limit(1))
        return None if root is None else f"{calculation_version()}-{bytes.hex(root)[:16]}"
