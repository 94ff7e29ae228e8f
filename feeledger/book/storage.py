"""`Book`'s side for the store itself: its format, and its `eventsourcing` application."""

from feeledger.book.base import BookBase
from ledger.events.forms import LATEST_FORMAT
from ledger.logs import log
from ledger.store.following import BookApplication
from ledger.store.migrations import Upgrade, format_of, move_up
from ledger.store.recorder import Recorder


class Storage(BookBase):
    @property
    def application(self) -> BookApplication:
        """The book as a read-only `eventsourcing` application, with its `notification_log` and `repository`."""
        return BookApplication(self._database)

    def upgrade(self) -> Upgrade:
        """Move the book to the latest format now, which older releases then cannot read. It adds no event."""
        with self._database.writing() as connection:
            done = Upgrade(format_of(connection), LATEST_FORMAT, Recorder(self._database, connection).position)
            move_up(connection, done.format, asked=True)
        log("upgraded", book=self.name, from_format=done.from_format, format=done.format)
        return done
