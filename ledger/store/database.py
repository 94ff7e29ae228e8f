"""A book's database: its transactions, and its failures in words that a user can act on."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from sqlalchemy import Connection, Table, inspect
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from ledger.errors import BookError, InputError, printable, refusal
from ledger.events.forms import FIRST_FORMAT, LATEST_FORMAT
from ledger.store import schema
from ledger.store.catalog import LackingRightError

DEFAULT_TIMEOUT = 60.0


class DamagedBookError(BookError):
    """The database answers, but what it holds is not what feeledger wrote. To an audit, that is a finding."""

    def __init__(self, message: str, cause: str = "") -> None:
        super().__init__(message)
        self.cause = cause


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
            if not self._holds_a_book(connection):
                if not create:
                    raise self.missing()
                schema.create(connection)
            yield connection

    def missing(self) -> InputError:
        remedy = "check --book or FEELEDGER_BOOK, or start one with `feeledger init`"
        return refusal(self.name, "there is no book here", remedy)

    def damaged(self, cause: str) -> DamagedBookError:
        remedy = "run `feeledger audit check`, and restore a backup"
        return DamagedBookError(f"{self.name}: the book is damaged ({cause}); {remedy}", cause)

    def busy_message(self) -> str:
        return (
            f"{self.name}: another writer held the book for over {self.timeout:g} s, and nothing was "
            "written; try again, or raise --timeout"
        )

    def is_replica(self, connection: Connection) -> bool:
        """Whether the book is written elsewhere, so that commits already made may not have come here yet."""
        return False

    @abstractmethod
    def insert(self, connection: Connection, table: Table, rows: Sequence[tuple[object, ...]]) -> None:
        """Add whole rows by the fastest way that the database has."""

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
                raise self.damaged("a table, or the record of its format, is missing")
            raise BookError(f"{self.name}: this database is no feeledger book; name a book, or an empty place")
        if not FIRST_FORMAT <= int(version) <= LATEST_FORMAT:
            raise BookError(
                f"{self.name}: the book has format {version}, and this feeledger reads up to format "
                f"{LATEST_FORMAT}; upgrade feeledger"
            )
        return True

    @contextmanager
    def translated(self) -> Iterator[None]:
        """Turn the errors of the driver into `BookError`s."""
        try:
            yield
        except LackingRightError as error:
            raise BookError(f"{self.name}: {printable(str(error))}") from None
        except DBAPIError as error:
            raise self._explained(error.orig or error) from None
        except (SQLAlchemyError, self.driver_error) as error:
            raise self._explained(error) from None
