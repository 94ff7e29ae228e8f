"""A book in one schema of a PostgreSQL database: the first on the connection's `search_path`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, cast

import psycopg
from sqlalchemy import URL, Connection, Table, create_engine, make_url
from sqlalchemy.exc import ArgumentError

from ledger.errors import BookBusyError, BookError, printable, refusal
from ledger.store import schema
from ledger.store.database import Database

_LOCK = "1717921132, hashtext(current_schema())"  # The first key is "feel" in ASCII.
_CONNECT_SECONDS = 10
_SHOWN_OPTIONS = ("host", "port", "options")


class PostgresDatabase(Database):
    driver_error = psycopg.Error

    def __init__(self, location: str, timeout: float) -> None:
        try:
            url = make_url(location).set(drivername="postgresql+psycopg")
            # An unescaped @ or / in a password spills the rest of it into the host or the database.
            if "@" in f"{url.host}{url.database}":
                raise ValueError
            options = {"connect_timeout": _CONNECT_SECONDS, "client_encoding": "utf8"}
            self._engine = create_engine(
                url,
                pool_pre_ping=True,
                max_overflow=-1,
                hide_parameters=True,
                connect_args={name: value for name, value in options.items() if name not in url.query},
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
            driver = cast(psycopg.Connection[Any], connection.connection.driver_connection)
            with driver.cursor() as cursor, cursor.copy(f"COPY {table.name} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)

    def wait_for_writers(self) -> None:
        with self._translated(), self._engine.connect() as connection:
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
            connection.exec_driver_sql(
                "SELECT set_config('synchronous_commit', 'on', true) "
                "WHERE current_setting('synchronous_commit') = 'off'"
            )
            _lock(connection, "pg_advisory_xact_lock", timeout)
            yield connection
            connection.commit()

    def _explained(self, error: BaseException) -> BookError:
        said = " ".join(str(error).split("\n")[0].split())[:300]
        for secret in self._secrets:
            said = said.replace(secret, "***")
        state = getattr(error, "sqlstate", None) or "08"
        if state == "55P03":
            return BookBusyError(self.busy_message())
        if state in ("42501", "25006"):
            cause = f"this role may not do that ({said}); use a role with the rights in docs/postgresql.md"
        elif state == "53100":
            cause = "the server's disk is full, and nothing was written; free some space and try again"
        elif state == "3F000":
            cause = "the schema on the search_path does not exist, or this role may not use it; create it"
        elif state.startswith(("08", "57", "53", "28", "3D")):
            cause = (
                f"the server cannot be reached, or the connection dropped ({said}); check the server and "
                "the URL, and run the command again: posting twice is safe"
            )
        else:
            return self.damaged(printable(said))
        return BookError(f"{self.name}: {printable(cause)}")


def _lock(connection: Connection, function: str, timeout: float) -> None:
    connection.exec_driver_sql(f"SET LOCAL lock_timeout = {max(1, int(timeout * 1000))}")
    connection.exec_driver_sql(f"SELECT {function}({_LOCK})")
