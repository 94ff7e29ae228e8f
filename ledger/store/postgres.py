"""A book in one schema of a PostgreSQL database: the first on the connection's `search_path`."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any, cast
from uuid import uuid4

import psycopg
from sqlalchemy import URL, Connection, Table, create_engine, make_url
from sqlalchemy.exc import ArgumentError

from ledger.errors import BookBusyError, BookError, InputError, printable, refusal
from ledger.store import schema
from ledger.store.database import Database

_LOCK = "1717921132, hashtext(current_schema())"  # The first key is "feel" in ASCII.
_SHOWN_OPTIONS = ("host", "port", "options")
_ROWS_A_FETCH = 10_000
# An unescaped @ in a password spills the rest of it into the host, the database or the options.
_SPILLED_PASSWORD = re.compile(r"://[^:/]*:[^@]*@.*@", re.DOTALL).search

# With these probes each end notices within a minute that the other has vanished without a word.
_CONNECTION = {
    "connect_timeout": 10,
    "client_encoding": "utf8",
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
}
_WRITERS_SETTINGS = """
    SELECT set_config('tcp_keepalives_idle', '30', true), set_config('tcp_keepalives_interval', '10', true),
        set_config('tcp_keepalives_count', '3', true),
        CASE current_setting('synchronous_commit') WHEN 'off' THEN set_config('synchronous_commit', 'on', true) END
"""
_MAY_WRITE = """
    SELECT current_setting('transaction_read_only') = 'off' AND (
        has_schema_privilege(current_schema(), 'CREATE') OR EXISTS (
            SELECT FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
            WHERE nspname = current_schema() AND relkind = 'r' AND has_table_privilege(pg_class.oid, 'INSERT')))
"""
# Bad data, a broken constraint, a table or column that is gone or of another type, a trigger, corruption.
_DAMAGE = ("22", "23", "42P01", "42703", "42804", "42809", "42883", "P0", "XX")
_RIGHTS = "use a role with the rights in docs/postgresql.md"


class PostgresDatabase(Database):
    driver_error = psycopg.Error

    def __init__(self, location: str, timeout: float) -> None:
        try:
            url = make_url(location).set(drivername="postgresql+psycopg")
            if "@" in f"{url.host}{url.database}" or _SPILLED_PASSWORD(location):
                raise ValueError
            self._engine = create_engine(
                url,
                pool_pre_ping=True,
                max_overflow=-1,
                hide_parameters=True,
                connect_args={name: value for name, value in _CONNECTION.items() if name not in url.query},
            )
        except (ArgumentError, ValueError):
            remedy = "write postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with @ : / in the password as %40 %3A %2F"
            raise refusal("book", "the URL cannot be read", remedy) from None
        shown = {name: value for name, value in url.query.items() if name in _SHOWN_OPTIONS}
        self.name = printable(
            str(URL.create("postgresql", url.username, None, url.host, url.port, url.database, shown))
        )
        self.location, self.timeout = location, timeout
        self._secrets = [str(s) for s in (url.password, url.query.get("password"), url.query.get("sslpassword")) if s]

    def insert(self, connection: Connection, table: Table, rows: Sequence[tuple[object, ...]]) -> None:
        if rows:
            with _driver(connection).cursor() as cursor, cursor.copy(f"COPY {table.name} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)

    @contextmanager
    def stream(self, connection: Connection, query: str) -> Iterator[Iterator[tuple[Any, ...]]]:
        with _driver(connection).cursor(f"feeledger_{uuid4().hex}", binary=True) as cursor:
            cursor.execute(query)
            yield chain.from_iterable(iter(lambda: cursor.fetchmany(_ROWS_A_FETCH), []))

    def missing(self) -> InputError:
        remedy = "check the URL and this role's USAGE on the schema, or start one with `feeledger post FILE`"
        return refusal(self.name, "there is no book here", remedy)

    def wait_for_writers(self) -> None:
        with self.translated(), self._engine.connect() as connection:
            _lock(connection, "pg_advisory_xact_lock_shared", self.timeout)

    def close(self) -> None:
        self._engine.dispose()

    def _table_names(self, connection: Connection) -> set[str]:
        query = "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()"
        # The schema may hold other programs' tables too; only our own names tell whether a book is here.
        return set(connection.exec_driver_sql(query).scalars()) & schema.metadata.tables.keys()

    @contextmanager
    def _read_transaction(self) -> Iterator[Connection]:
        with self._engine.connect() as connection:
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            yield connection

    @contextmanager
    def _write_transaction(self, create: bool, timeout: float) -> Iterator[Connection]:
        with self._engine.connect() as connection:
            # Whatever the server's defaults: see what the last writer committed, and flush before replying.
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
            connection.exec_driver_sql(_WRITERS_SETTINGS)
            # Any role may take the lock, and one that cannot write must not keep writers waiting.
            if connection.exec_driver_sql(_MAY_WRITE).scalar() is False:
                raise BookError(f"{self.name}: the book is read-only to this role or on this server; {_RIGHTS}")
            _lock(connection, "pg_advisory_xact_lock", timeout)
            yield connection
            connection.commit()

    def _explained(self, error: BaseException) -> BookError:
        said = str(error)
        for secret in self._secrets:
            said = said.replace(secret, "***")
        said = " ".join(said.split("\n")[0].split())[:300]
        state = getattr(error, "sqlstate", None) or "08"
        if state == "55P03":
            return BookBusyError(self.busy_message())
        if state in ("42501", "25006"):
            cause = f"this role may not do that ({said}); {_RIGHTS}"
        elif state == "53100":
            cause = "the server's disk is full, and nothing was written; free some space and try again"
        elif state == "3F000":
            cause = "the schema on the search_path does not exist, or this role may not use it; create it"
        elif state == "22P05":
            cause = f"the database's encoding cannot hold this text ({said}); keep the book in a UTF8 database"
        elif state.startswith(("08", "57P", "25P03", "28", "3D")):
            cause = (
                f"the server cannot be reached, or the connection dropped ({said}); check the server and "
                "the URL, and run the command again: posting twice is safe"
            )
        elif state.startswith(_DAMAGE):
            return self.damaged(printable(said))
        else:
            cause = f"the server gave up ({said}), and nothing was written; run the command again, or see its log"
        return BookError(f"{self.name}: {printable(cause)}")


def _driver(connection: Connection) -> psycopg.Connection[Any]:
    return cast(psycopg.Connection[Any], connection.connection.driver_connection)


def _lock(connection: Connection, function: str, timeout: float) -> None:
    connection.exec_driver_sql(f"SET LOCAL lock_timeout = {max(1, int(timeout * 1000))}")
    connection.exec_driver_sql(f"SELECT {function}({_LOCK})")
