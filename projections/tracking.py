"""How far in the notification log the projections have got, and by which calculation."""

from datetime import date
from functools import cache
from hashlib import sha256
from operator import index
from pathlib import Path
from typing import NamedTuple

from eventsourcing.persistence import IntegrityError, Tracking, TrackingRecorder
from sqlalchemy import Connection, Table, inspect, select

import ledger
import replay
from ledger.errors import BookError
from projections import tables

NAME = "projections"


@cache
def calculation_version() -> str:
    """A digest of the code that makes the rows, so that no one can forget to raise it."""
    digest = sha256()
    for package in (ledger.__file__, replay.__file__, __file__):
        for file in sorted(Path(package).parent.rglob("*.py")):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


class UnreadableProjectionsError(BookError):
    """A projection holds a value that feeledger did not write."""


def unreadable(table: Table) -> BookError:
    return UnreadableProjectionsError(f"a row of {table.name} cannot be read; run `feeledger rebuild`")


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
        return inspect(self._connection).has_table(tables.tracking.name)

    def tracked(self) -> Tracked | None:
        """None where the projections are not built, or were built by another calculation."""
        present = set(inspect(self._connection).get_table_names())
        if not present >= tables.metadata.tables.keys():
            return None
        columns = tables.tracking.c
        query = select(columns.position, columns.through, columns.calculation)
        try:
            row = self._connection.execute(query.where(columns.calculation == calculation_version())).first()
            return Tracked(index(row.position), row.through, row.calculation) if row else None
        except (ValueError, TypeError):
            raise unreadable(tables.tracking) from None

    def max_tracking_id(self, application_name: str) -> int | None:
        tracked = self.tracked() if application_name == NAME else None
        return tracked.position if tracked else None

    def insert_tracking(self, tracking: Tracking) -> None:
        if self.has_tracking_id(tracking.application_name, tracking.notification_id):
            raise IntegrityError(f"position {tracking.notification_id} is already projected")
        self._connection.execute(tables.tracking.delete())
        row = tracking.application_name, tracking.notification_id, self._through, calculation_version()
        self._connection.execute(tables.tracking.insert().values(row))
