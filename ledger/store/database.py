"""A book's database: its transactions, and its failures in words that a user can act on."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from eventsourcing.persistence import IntegrityError
from sqlalchemy import Connection, Table, inspect
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from ledger.errors import BookBusyError, BookError, InputError, printable, refusal
from ledger.events.forms import FIRST_FORMAT, LATEST_FORMAT
from ledger.phrases import Coded, Phrase, coded, filled, phrase
from ledger.store import schema
from ledger.store.catalog import LackingRightError

DEFAULT_TIMEOUT = 60.0
NO_BOOK = coded("no_book", "there is no book here")


class DamagedBookError(BookError):
    """The database answers, but what it holds is not what feeledger wrote. To an audit, that is a finding."""

    def __init__(self, message: Coded, cause: Phrase | None = None) -> None:
        super().__init__(message)
        self.cause = cause or message


class KeyTakenError(DamagedBookError, IntegrityError):
    """A stream's version, an id or a position is taken: to `eventsourcing`, a conflict.

    A posting checks them all under the write lock, so only rows that feeledger did not write can be in its way.
    """


class Database(ABC):
    """`location` reaches the book and may hold a password; `name` is the same, fit to be shown."""

    location: str
    name: str
    timeout: float
    driver_error: type[Exception]

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One consistent view of the book, which blocks no writer."""
        with self.translated(), self._read_transaction() as connection:
            if not self._holds_a_book(connection):
                raise self.missing()
            yield connection

    @contextmanager
    def writing(self, *, create: bool = False, timeout: float | None = None) -> Iterator[Connection]:
        """The write lock and one transaction, committed unless the block raises or rolls it back.

        With `create`, a book that is not there comes into being in the same transaction, or not at all.
        """
        wait = self.timeout if timeout is None else timeout
        with self.translated(), self._write_transaction(create, wait) as connection:
            if new := not self._holds_a_book(connection):
                if not create:
                    raise self.missing()
                schema.create_tables(connection)
            yield connection
            if new and connection.in_transaction():
                schema.create_triggers(connection)  # Last: SQLite's would add a quarter to the time of each insert.

    def missing(self) -> InputError:
        return refusal(self.name, NO_BOOK, phrase("check --book or FEELEDGER_BOOK, or start one with `feeledger init`"))

    def named(self, message: Coded) -> Coded:
        """The message after the book's name, with its own code and parameters, and others' text made printable."""
        given = {name: printable(each) if type(each) is str else each for name, each in message.parameters.items()}
        template = "{book}: {message}"  # The same in every language.
        return coded(message.code, template, **given, book=self.name, message=filled(message, **given))

    def error(self, message: Coded) -> BookError:
        return BookError(self.named(message))

    def damaged(self, cause: Phrase, kind: type[DamagedBookError] = DamagedBookError) -> DamagedBookError:
        message = coded(
            "book_damaged",
            "the book is damaged ({cause}); run `feeledger audit check`, and restore a backup",
            cause=cause,
        )
        return kind(self.named(message), cause)

    def found_damaged(self, said: str, key_taken: bool = False) -> DamagedBookError:
        """Damage in the database's own words."""
        return self.damaged(phrase("{said}", said=printable(said)), KeyTakenError if key_taken else DamagedBookError)

    def busy(self) -> BookBusyError:
        message = coded(
            "book_busy",
            "another writer held the book for over {seconds} s, and nothing was written; try again, or raise --timeout",
            seconds=format(self.timeout, "g"),
        )
        return BookBusyError(self.named(message))

    def is_replica(self, connection: Connection) -> bool:
        """Whether the book is written elsewhere, so that commits already made may not have come here yet."""
        return False

    @abstractmethod
    def insert(self, connection: Connection, table: Table, rows: Sequence[tuple[object, ...]]) -> None:
        """Add whole rows by the fastest way that the database has. The connection's next use may raise its failure."""

    @abstractmethod
    def stream(self, connection: Connection, query: str) -> AbstractContextManager[Iterator[tuple[Any, ...]]]:
        """A query's rows straight from the driver, of which only a few are in memory at once."""

    @abstractmethod
    def wait_for_writers(self) -> None:
        """Return once any write now under way has ended."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _read_transaction(self) -> AbstractContextManager[Connection]: ...

    @abstractmethod
    def _write_transaction(self, create: bool, timeout: float) -> AbstractContextManager[Connection]: ...

    @abstractmethod
    def _explained(self, error: BaseException) -> BookError:
        """The driver's error, as a cause and a remedy."""

    def _table_names(self, connection: Connection) -> set[str]:
        return set(inspect(connection).get_table_names())

    def _holds_a_book(self, connection: Connection) -> bool:
        """False for an empty database. Anything else that is not a book of a known format is refused."""
        names = self._table_names(connection)
        if not names:
            return False
        version = None
        if schema.book.name in names and schema.commits.name in names:
            version = schema.stored_format(connection)
        if version is None or not str(version).isdecimal():
            if len(names & schema.metadata.tables.keys()) >= len(schema.metadata.tables) - 1:
                raise self.damaged(phrase("a table, or the record of its format, is missing"))
            raise self.error(coded("not_a_book", "this database is no feeledger book; name a book, or an empty place"))
        if not FIRST_FORMAT <= int(version) <= LATEST_FORMAT:
            message = coded(
                "unknown_format",
                "the book has format {format}, and this feeledger reads up to format {latest}; upgrade feeledger",
                format=int(version),
                latest=LATEST_FORMAT,
            )
            raise self.error(message)
        return True

    @contextmanager
    def translated(self) -> Iterator[None]:
        """Turn the errors of the driver into `BookError`s."""
        try:
            yield
        except LackingRightError as error:
            raise self.error(error.message) from None
        except DBAPIError as error:
            raise self._explained(error.orig or error) from None
        except (SQLAlchemyError, self.driver_error) as error:
            raise self._explained(error) from None
