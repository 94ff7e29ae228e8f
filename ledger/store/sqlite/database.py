"""Reading, writing and creating a SQLite book, and its failures in words."""

import os
import re
import sqlite3
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import chain, pairwise
from pathlib import Path
from typing import Any
from urllib.parse import quote

from sqlalchemy import Connection, Engine, LargeBinary, NullPool, Table, create_engine, event, make_url
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import ArgumentError

from ledger.disk import sync_folder
from ledger.errors import BookError, printable, refusal
from ledger.phrases import Phrase, coded, phrase
from ledger.store.database import DamagedBookError, Database
from ledger.store.sqlite.driver import Driver, Statement
from ledger.store.sqlite.lists import execute_within_limit

_CACHE_KIB = 96 * 1024
_SCAN_CACHE_KIB = 1024
_VALUES_A_STATEMENT = 999
# Half a batch of events, and within the usual limit since SQLite 3.32.
_VALUES_A_LONG_STATEMENT = 32_500
# Room for the pages that one account's rows lie on, which its neighbours share. More is slower: the
# processor's own cache no longer holds it.
_READ_CACHE_KIB = 12 * 1024
_POLL_SECONDS = 0.02
# A reader waits only while the last connection tidies up, or the first one recovers from a crash.
_READERS_WAIT_SECONDS = 60
_TIDYING_SECONDS = 1
_SIDE_FILES = ("-journal", "-wal", "-shm")

# \\server\share or \\?\UNC\server\share, which a mapped drive resolves to too; but not \\?\C:\.
_ON_A_NETWORK = re.compile(r"[\\/]{2}(?![?.][\\/](?!UNC[\\/]))", re.IGNORECASE).match
_LOCKS_REFUSED = (sqlite3.SQLITE_IOERR_LOCK, sqlite3.SQLITE_IOERR_RDLOCK, sqlite3.SQLITE_IOERR_SHMLOCK)
_KEY_TAKEN = (sqlite3.SQLITE_CONSTRAINT_UNIQUE, sqlite3.SQLITE_CONSTRAINT_PRIMARYKEY)
# SQLite has one code for these, which only a broken table gives, and for its own limits. So the words decide.
_BROKEN_TABLE = re.compile(
    r"no such (table: (?!json_each)|column|index|collation)|table \S+ has (\d+ columns|no column)"
    r"|cannot modify \S+ because it is a view|unsupported file format|Could not decode to UTF-8"
).match
_OF_PROJECTIONS = re.compile(r"\bproject(ed|ion)_").search


class SqliteDatabase(Database):
    """Each transaction has a connection of its own, so threads and books share nothing."""

    driver_error = sqlite3.Error

    def __init__(self, location: str, timeout: float) -> None:
        try:
            path = make_url(location).database if "://" in location else location
        except (ArgumentError, ValueError):
            path = None
        if not path or path == ":memory:" or "\0" in path:
            cause = coded("bad_location", "a SQLite book must be a file")
            raise refusal("book", cause, phrase("give its path, such as book.db"))
        self.path = Path(os.path.realpath(os.path.expanduser(path)))
        self.location, self.name, self.timeout = str(self.path), printable(path), timeout
        self._engines: dict[tuple[Path, str, float], Engine] = {}

    def insert(self, connection: Connection, table: Table, rows: Sequence[tuple[object, ...]]) -> None:
        driver = _driver(connection)
        # Few sizes of statement, as each is parsed once and then kept.
        short, long = (values // len(table.columns) for values in (_VALUES_A_STATEMENT, _VALUES_A_LONG_STATEMENT))
        allowed = driver.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER) >= _VALUES_A_LONG_STATEMENT
        in_long = len(rows) // long * long if allowed else 0
        cuts = [*range(0, in_long, long), *range(in_long, len(rows), short), len(rows)]
        statements = [_insertion(table, rows[start:end]) for start, end in pairwise(cuts)]
        try:
            if in_long:
                driver.execute_meanwhile(statements)
            else:
                for statement in statements:
                    driver.execute(*statement)
        except UnicodeDecodeError:
            raise self._garbled() from None

    @contextmanager
    def stream(self, connection: Connection, query: str) -> Iterator[Iterator[tuple[Any, ...]]]:
        driver = _driver(connection)
        # A scan reads each page once, so a large cache would only cost memory and time.
        driver.execute(f"PRAGMA cache_size = -{_SCAN_CACHE_KIB}")
        with closing(driver.execute(query)) as rows:
            yield rows
        driver.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")

    def wait_for_writers(self) -> None:
        if self._exists() and self._writable():
            with self.writing() as connection:
                connection.rollback()

    def close(self) -> None:
        self._engines.clear()

    def _table_names(self, connection: Connection) -> set[str]:
        return set(connection.exec_driver_sql("SELECT name FROM sqlite_master WHERE type = 'table'").scalars())

    def _beside(self, purpose: str) -> Path:
        """A file that is ours to delete, under a name that no one would give to a book or a backup."""
        return self.path.with_name(f".{self.path.name}.feeledger-{purpose}")

    def _exists(self) -> bool:
        if os.path.isdir(self.path):
            raise self.error(coded("not_a_book", "this is a folder, not a book; name a file in it"))
        try:
            return self.path.stat().st_size > 0
        except FileNotFoundError:
            return False
        except OSError as error:
            message = coded("book_unreachable", "cannot be reached ({said}); check the path", said=error.strerror)
            raise self.error(message) from None

    def _writable(self) -> bool:
        if _ON_A_NETWORK(self.location):
            return False
        # Root may write anything, but a file with no write bit was made so on purpose.
        marked = self.path.stat().st_mode & 0o222
        return bool(marked) and os.access(self.path, os.W_OK) and os.access(self.path.parent, os.W_OK)

    def _connect(self, path: Path, options: str, wait: float) -> Connection:
        def driver() -> sqlite3.Connection:
            # Slashes are escaped too: SQLite would take what follows two of them for a host, and refuse it.
            uri = f"file:{quote(os.fsencode(path), safe='')}?{options}"
            made = sqlite3.connect(
                uri, timeout=wait, isolation_level=None, check_same_thread=False, uri=True, factory=Driver
            )
            try:
                made.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
                made.execute("PRAGMA synchronous = FULL")
                made.execute("PRAGMA fullfsync = ON")  # Or on macOS a commit may get only as far as the drive's cache.
            except sqlite3.Error:
                made.close()
                raise
            except UnicodeDecodeError:
                made.close()
                raise self._garbled() from None
            return made

        if (path, options, wait) not in self._engines:
            engine = create_engine("sqlite://", creator=driver, poolclass=NullPool)
            event.listen(engine, "handle_error", self._on_error)
            event.listen(engine, "do_execute", execute_within_limit)
            self._engines[path, options, wait] = engine
        return self._engines[path, options, wait].connect()

    def _on_error(self, context: ExceptionContext) -> None:
        if isinstance(context.original_exception, UnicodeDecodeError):
            raise self._garbled() from None

    def _garbled(self) -> BookError:
        """SQLite's complaint about a broken schema quotes its bytes, and the driver then fails to decode it."""
        return self.damaged(phrase("the definitions of its tables cannot be read"))

    @contextmanager
    def _read_transaction(self) -> Iterator[Connection]:
        if not self._exists():
            raise self.missing()
        # Reading a WAL file makes side files, which a reader without write rights cannot make or
        # must not leave behind. With none there, no one has the book open, so it is read as it lies.
        writable, before = self._writable(), self.path.stat()
        at_rest = not writable and not self._may_have_commits_beside()
        if not at_rest and _ON_A_NETWORK(self.location):
            raise self._stranded(phrase("it lies in a network folder, where SQLite's locks do not work"))
        options = "mode=rw" if writable else f"mode=ro&immutable={at_rest:d}"
        try:
            with self._connect(self.path, options, max(self.timeout, _READERS_WAIT_SECONDS)) as connection:
                connection.exec_driver_sql(f"PRAGMA cache_size = -{_READ_CACHE_KIB}")
                connection.exec_driver_sql("BEGIN")
                yield connection
        except Exception:
            # Pages that changed under the reader look like damage, which they are not.
            if at_rest:
                self._require_unchanged(before)
            raise
        if at_rest:
            self._require_unchanged(before)

    def _may_have_commits_beside(self) -> bool:
        try:
            return os.path.getsize(f"{self.path}-wal") > 0 or os.path.exists(f"{self.path}-shm")
        except FileNotFoundError:
            return False

    def _stranded(self, why: Phrase) -> BookError:
        message = coded(
            "wal_unreadable",
            "its newest commits may be in {file}-wal, which cannot be read here, as {why}; while no one has the book "
            "open, copy both {file} and {file}-wal to a local folder that you can write, and use that copy. Never "
            "delete the -wal",
            file=self.path.name,
            why=why,
        )
        return self.error(message)

    def _require_unchanged(self, before: os.stat_result) -> None:
        if self.path.stat().st_mtime_ns != before.st_mtime_ns:
            message = coded("book_changed", "the book was written while it was read without locks; run this again")
            raise self.error(message)

    @contextmanager
    def _write_transaction(self, create: bool, timeout: float) -> Iterator[Connection]:
        with ExitStack() as stack:
            if create and not self._exists():
                stack.enter_context(self._creation_lock(timeout))
                if not self._exists():
                    yield stack.enter_context(self._new_file())
                    return
                stack.close()
            if not self._exists():
                raise self.missing()
            if _ON_A_NETWORK(self.location):
                message = coded(
                    "book_read_only",
                    "the book can only be read, as it lies in a network folder, where SQLite's locks do not work; "
                    "`feeledger copy` it to a local disk, or to PostgreSQL if several machines need it",
                )
                raise self.error(message)
            if not self._writable():
                message = coded("book_read_only", "the book or its folder is read-only; make it writable to post")
                raise self.error(message)
            connection = stack.enter_context(self._connect(self.path, "mode=rw", max(timeout, _TIDYING_SECONDS)))
            connection.exec_driver_sql(f"PRAGMA busy_timeout = {int(timeout * 1000)}")
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            if connection.in_transaction():
                connection.commit()
                # A book restored from a dump has lost the mode in which readers block no writer.
                # The commit stands whatever happens here, and the next one tries again.
                with suppress(sqlite3.Error):
                    _driver(connection).executescript("PRAGMA busy_timeout = 0; PRAGMA journal_mode = WAL")

    @contextmanager
    def _new_file(self) -> Iterator[Connection]:
        """Build the book under another name, and give it its own only once it is whole."""
        if self.path.name.endswith(_SIDE_FILES) and os.path.isfile(str(self.path).rpartition("-")[0]):
            cause = coded("bad_location", "is the name of another database's side file")
            raise refusal(self.name, cause, phrase("choose another name"))
        draft = self._beside("draft")
        files = [Path(f"{draft}{suffix}") for suffix in ("", *_SIDE_FILES)]
        try:
            # A log left by a deleted book of this name would be replayed into the new one.
            for file in (*files, *(Path(f"{self.path}{suffix}") for suffix in _SIDE_FILES)):
                file.unlink(missing_ok=True)
            with self._connect(draft, "mode=rwc", 0) as connection:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                yield connection
                if not connection.in_transaction():
                    return
                connection.commit()
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            draft.replace(self.path)
            sync_folder(self.path.parent)
        finally:
            for file in files:
                file.unlink(missing_ok=True)

    @contextmanager
    def _creation_lock(self, timeout: float) -> Iterator[None]:
        lock, deadline = self._beside("lock"), time.monotonic() + timeout
        try:
            while (handle := _try_lock(lock)) is None:
                if time.monotonic() > deadline:
                    raise self.busy()
                time.sleep(_POLL_SECONDS)
        except OSError as error:
            message = coded(
                "book_not_created",
                "the book cannot be created ({said}); check that its folder exists and is writable",
                said=error.strerror,
            )
            raise self.error(message) from None
        try:
            yield
        finally:
            if sys.platform != "win32":
                lock.unlink(missing_ok=True)
            os.close(handle)

    def _explained(self, error: BaseException) -> BookError:
        code, said = getattr(error, "sqlite_errorcode", 0), printable(str(error)[:200])
        match code & 0xFF:
            case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
                return self.busy()
            case sqlite3.SQLITE_CORRUPT:
                return self.found_damaged(said)
            case kind if kind in (sqlite3.SQLITE_CONSTRAINT, sqlite3.SQLITE_MISMATCH) or _BROKEN_TABLE(said):
                if not _OF_PROJECTIONS(said):
                    return self.found_damaged(said, code in _KEY_TAKEN)
                cause = coded(
                    "projections_altered",
                    "a table of the projections was altered ({said}); undo that, or run `feeledger rebuild`",
                    said=said,
                )
                return DamagedBookError(self.named(cause), cause)
            case sqlite3.SQLITE_NOTADB:
                cause = coded("not_a_book", "this file is no feeledger book; check --book or FEELEDGER_BOOK")
            case sqlite3.SQLITE_FULL:
                cause = coded("disk_full", "the disk is full, and nothing was written; free some space and try again")
            case kind if kind == sqlite3.SQLITE_PROTOCOL or code in _LOCKS_REFUSED:
                cause = coded(
                    "locks_refused",
                    "its disk refused SQLite's locks, as a network's may; keep the book on a local disk",
                )
            case sqlite3.SQLITE_IOERR:
                cause = coded(
                    "disk_failed", "the disk refused a read or write; check that it has space and works, and try again"
                )
            case sqlite3.SQLITE_READONLY | sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_PERM:
                if self._lacks_its_index():
                    return self._stranded(phrase("the folder is read-only and has no -shm file"))
                cause = coded(
                    "book_unreachable",
                    "the book cannot be opened ({said}); check the rights on the file and its folder",
                    said=said,
                )
            case _:
                cause = coded(
                    "database_failed",
                    "SQLite {version} could not do this ({said}), which is no sign of harm to the book; try again, "
                    "then with a newer SQLite, and report it if it lasts",
                    version=sqlite3.sqlite_version,
                    said=said,
                )
        return self.error(cause)

    def _lacks_its_index(self) -> bool:
        """SQLite reads a `-wal` only through its index, the `-shm`, which it must make if there is none."""
        readable = all(os.access(f"{self.path}{suffix}", os.R_OK) for suffix in ("", "-wal"))
        return readable and not os.path.exists(f"{self.path}-shm") and not os.access(self.path.parent, os.W_OK)


def _insertion(table: Table, rows: Sequence[tuple[object, ...]]) -> Statement:
    """The driver looks for an adapter of each None and each `bytes`, which takes as long as binding five strings."""
    values: list[Any] = [*chain.from_iterable(rows)]
    marks, width = list[str](), len(table.columns)
    for number, column in reversed([*enumerate(table.columns)]):
        if column.nullable and values[number::width].count(None) == len(rows):
            del values[number::width]
            width -= 1
            marks.append("NULL")
            continue
        if isinstance(column.type, LargeBinary) and not column.nullable:
            values[number::width] = map(bytearray, values[number::width])
        marks.append("?")
    row = f"({','.join(reversed(marks))})"
    # OR ROLLBACK spares SQLite a journal for each statement, which would double the time. A failure
    # undoes the whole transaction in any case.
    return f"INSERT OR ROLLBACK INTO {table.name} VALUES {','.join([row] * len(rows))}", values


def _driver(connection: Connection) -> Driver:
    driver: Driver | None = connection.connection.driver_connection
    if driver is None:
        raise sqlite3.InterfaceError("the connection is closed")
    return driver


def _try_lock(path: Path) -> int | None:
    """A handle that holds the lock, which the system frees if this process dies."""
    if sys.platform == "win32":
        try:
            return os.open(path, os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
        except FileExistsError:
            return None
    import fcntl

    handle = os.open(path, os.O_CREAT | os.O_RDWR, 0o666)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if os.path.samestat(os.fstat(handle), path.stat()):  # Its last holder may have just removed it.
            return handle
    except (BlockingIOError, FileNotFoundError):
        pass
    os.close(handle)
    return None
