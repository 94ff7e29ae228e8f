"""A sound pack's events as a view, so that it can be asked whatever a book is asked."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from functools import cached_property
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import func, select

from ledger.store.application import Ledger
from ledger.store.database import DEFAULT_TIMEOUT
from ledger.store.opening import open_database
from ledger.store.recorder import BATCH, Recorder
from ledger.store.schema import commits, events
from replay.audit.results import OpenedPack
from replay.audit.unpacking import Unpacked
from replay.view import View


class PackView(View):
    """`name` is that of the pack's file."""

    def __init__(self, ledger: Ledger, opened: OpenedPack, name: str) -> None:
        super().__init__(ledger)
        self.opened, self.name = opened, name

    @cached_property
    def latest(self) -> date:
        return self.opened.through or date.min


@contextmanager
def viewing_pack(pack: Unpacked, opened: OpenedPack, name: str) -> Iterator[PackView]:
    """The events go into a temporary book, with gaps where the pack has only hashes."""
    with (
        TemporaryDirectory() as folder,
        closing(open_database(str(Path(folder, "pack.db")), DEFAULT_TIMEOUT)) as database,
    ):
        with database.writing(create=True) as connection:
            rows = pack.rows()
            while batch := list(islice(rows, BATCH)):
                database.insert(connection, events, batch)
            # The events of a commit share its time, which no other commit has.
            last = func.max(events.c.position)
            found = connection.execute(select(last, events.c.recorded_at).group_by(events.c.recorded_at).order_by(last))
            if ends := [(position, at, b"", b"") for position, at in found]:
                ends[-1] = (pack.tree.size, ends[-1][1], pack.tree.root(), b"")
                database.insert(connection, commits, ends)
        with database.reading() as connection:
            yield PackView(Ledger(Recorder(database, connection)), opened, name)
