"""A book in one schema of a PostgreSQL database: the first that the `search_path` names.

Each transaction sets the path to that schema alone, so no name can reach another book's table. Behind a
pooler nothing is kept in a session, for each transaction may get another.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from typing import Any, cast
from uuid import uuid4

import psycopg
from sqlalchemy import URL, Connection, Table, create_engine, make_url, text
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from ledger.errors import BookError, InputError, excerpt, printable, refusal
from ledger.phrases import Coded, coded, joined, phrase
from ledger.store import schema
from ledger.store.catalog import misshapen
from ledger.store.database import NO_BOOK, Database
from ledger.store.postgres.search_path import names_on, split_options

_LOCK = "1717921132, hashtext(current_schema())"  # The first key is "feel" in ASCII.
_SHOWN_OPTIONS = ("host", "port", "options")
_ROWS_A_FETCH = 10_000
_RUNS_BEFORE_PREPARING = 5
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
_DEFAULTS = """
    SELECT current_setting('search_path'), (SELECT nspname FROM pg_catalog.pg_namespace WHERE nspname = current_user)
"""
# Unless the path puts them last, temporary tables come first. A schema that is not there gives no row.
_PIN = text("""
    SELECT has_schema_privilege(oid, 'USAGE') AS usable, pg_backend_pid() AS process,
        'GRANT USAGE ON SCHEMA ' || quote_ident(nspname) || ' TO ' || quote_ident(current_user) || ';' AS remedy,
        set_config('search_path', quote_ident(nspname) || ', pg_temp', true)
    FROM pg_catalog.pg_namespace WHERE nspname = CAST(:schema AS name)
""")
_IS_REPLICA = """
    SELECT pg_is_in_recovery() OR EXISTS (SELECT FROM pg_subscription_rel WHERE srrelid = to_regclass('commits'))
"""
# A corrupt page, a corrupt index, stored bytes that are no text.
_CORRUPTION = ("XX001", "XX002", "22021")
_KEY_TAKEN = "23505"
_OWN_KEYS = {f"{name}_pkey" for name in schema.metadata.tables} | {
    "commits_recorded_at_key",
    *(index.name for index in schema.events.indexes),
}
_TABLES = schema.metadata.tables.values()
_NAME_A_SCHEMA = phrase("name the book's schema first in the URL, as in ?options=-csearch_path=fees")
_RIGHTS = phrase("use a role with the rights in docs/postgresql.md")


class PostgresDatabase(Database):
    driver_error = psycopg.Error

    def __init__(self, location: str, timeout: float) -> None:
        try:
            url = make_url(location).set(drivername="postgresql+psycopg")
            if "@" in f"{url.host}{url.database}" or _SPILLED_PASSWORD(location):
                raise ValueError
            # The path is not sent with the other options, which a pooler may refuse, or drop without a word.
            options = url.normalized_query.get("options")
            self._path, others = split_options(options[-1] if options else "")
            arguments: dict[str, object] = {name: value for name, value in _CONNECTION.items() if name not in url.query}
            arguments |= {"options": others} if options else {}
            self._engine = create_engine(
                url,
                pool_pre_ping=True,
                max_overflow=-1,
                hide_parameters=True,
                connect_args=arguments | {"prepare_threshold": None},
            )
        except (ArgumentError, ValueError):
            remedy = phrase(
                "write postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with @ : / in the password as %40 %3A %2F"
            )
            raise refusal("book", coded("bad_location", "the URL cannot be read"), remedy) from None
        shown = {name: value for name, value in url.query.items() if name in _SHOWN_OPTIONS}
        self.name = printable(
            str(URL.create("postgresql", url.username, None, url.host, url.port, url.database, shown))
        )
        self.location, self.timeout = location, timeout
        self._schema: str | None = None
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
        return refusal(self.name, NO_BOOK, phrase("check the URL and its schema, or start one with `feeledger init`"))

    def is_replica(self, connection: Connection) -> bool:
        return bool(connection.exec_driver_sql(_IS_REPLICA).scalar())

    def wait_for_writers(self) -> None:
        with self.translated(), self._read_transaction() as connection:
            if self.is_replica(connection):  # A URL with several hosts, or a balancer, may lead to either.
                raise self.error(
                    coded("on_a_replica", "a replica cannot see a write under way; ask the primary server")
                )
            _lock(connection, "pg_advisory_xact_lock_shared", self.timeout)

    def close(self) -> None:
        self._engine.dispose()

    def _table_names(self, connection: Connection) -> set[str]:
        query = "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()"
        # The schema may hold other programs' tables too; only our own names tell whether a book is here.
        names = set(connection.exec_driver_sql(query).scalars()) & schema.metadata.tables.keys()
        if 0 < len(names) < len(_TABLES) and len(misshapen(connection, _TABLES)) == len(_TABLES):
            raise self.error(coded("not_a_book", "this schema is no feeledger book; name a book, or an empty schema"))
        return names

    @contextmanager
    def _read_transaction(self) -> Iterator[Connection]:
        with self._engine.connect() as connection:
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            self._pin(connection)
            yield connection

    @contextmanager
    def _write_transaction(self, create: bool, timeout: float) -> Iterator[Connection]:
        with self._engine.connect() as connection:
            # Whatever the server's defaults: see what the last writer committed, and flush before replying.
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
            self._pin(connection, create)
            connection.exec_driver_sql(_WRITERS_SETTINGS)
            # Any role may take the lock, and one that cannot write must not keep writers waiting.
            if connection.exec_driver_sql(_MAY_WRITE).scalar() is False:
                message = coded(
                    "book_read_only", "the book is read-only to this role or on this server; {remedy}", remedy=_RIGHTS
                )
                raise self.error(message)
            _lock(connection, "pg_advisory_xact_lock", timeout)
            yield connection
            connection.commit()

    def _pin(self, connection: Connection, create: bool = False) -> None:
        """Confine the transaction to the book's schema. PostgreSQL would pass over one that it cannot use."""
        name = self._schema or self._named_schema(connection)
        found, driver = connection.execute(_PIN, {"schema": name}).first(), _driver(connection)
        if found and found.usable:
            self._schema = name
            # A prepared statement belongs to a session. A pooler, having no one session, makes up a process id.
            driver.prepare_threshold = _RUNS_BEFORE_PREPARING if found.process == driver.info.backend_pid else None
            return
        if found:
            cause = coded("lacking_right", "this role may not use the schema {schema}", schema=excerpt(name))
            remedy = phrase("have its owner run `{statement}`", statement=printable(found.remedy))
        else:
            cause = coded("no_schema", "the schema {schema} does not exist", schema=excerpt(name))
            remedy = phrase("{remedy}; for a new book, create it", remedy=_NAME_A_SCHEMA)
        if create:
            raise self.error(cast(Coded, joined([cause, remedy])))
        raise refusal(
            self.name, cause if found else coded("no_book", "there is no book here: {cause}", cause=cause), remedy
        )

    def _named_schema(self, connection: Connection) -> str:
        """By the URL; failing that by PGOPTIONS or a service file; failing those by the server's defaults."""
        default, own = connection.exec_driver_sql(_DEFAULTS).one()
        paths = self._path, split_options(_driver(connection).info.options)[0], default
        path = next(each for each in paths if each is not None)
        # "$user" begins PostgreSQL's own default, and stands for nothing unless the role has a schema of its name.
        names: list[str] = [own if name == "$user" else name for name in names_on(path) if own or name != "$user"]
        if not names or not names[0] or names[0].startswith("pg_"):
            cause = coded("no_schema", "the search_path {path} starts with no schema for a book", path=excerpt(path))
            raise refusal(self.name, cause, _NAME_A_SCHEMA)
        return names[0]

    def _is_damage(self, error: BaseException, state: str) -> bool:
        """Most errors of data or of names may as well come of a request, a projection, or someone's own trigger."""
        if state in _CORRUPTION:
            return True
        if state == _KEY_TAKEN:
            return cast(psycopg.Error, error).diag.constraint_name in _OWN_KEYS
        if state.startswith(("22", "23", "42")):
            with suppress(SQLAlchemyError, InputError), self._read_transaction() as connection:
                return 0 < len(misshapen(connection, _TABLES)) < len(_TABLES)
        return False

    def _explained(self, error: BaseException) -> BookError:
        said = str(error)
        for secret in self._secrets:
            said = said.replace(secret, "***")
        said = " ".join(said.split("\n")[0].split())[:300]
        state = getattr(error, "sqlstate", None) or ("22" if isinstance(error, psycopg.DataError) else "08")
        if state == "55P03":
            return self.busy()
        if state in ("42501", "25006"):
            cause = coded("lacking_right", "this role may not do that ({said}); {remedy}", said=said, remedy=_RIGHTS)
        elif state == "53100":
            cause = coded(
                "disk_full", "the server's disk is full, and nothing was written; free some space and try again"
            )
        elif "unsupported startup parameter" in said:  # PgBouncer's words, which come with no code.
            cause = coded(
                "pooler_refused",
                "a pooler refuses a setting ({said}); keep only search_path in the URL's options, unset "
                "PGOPTIONS, and give the rest to the role with ALTER ROLE … SET",
                said=said,
            )
        elif state == "2BP01":
            cause = coded(
                "dependent_view",
                "a view or the like stands on a table that must change ({said}); drop it, and make it anew after",
                said=said,
            )
        elif state == "22P05":
            cause = coded(
                "database_encoding",
                "the database's encoding cannot hold this text ({said}); keep the book in a UTF8 database",
                said=said,
            )
        elif state.startswith(("08", "57P", "25P03", "28", "3D")):
            cause = coded(
                "book_unreachable",
                "the server cannot be reached, or the connection dropped ({said}); check the server and "
                "the URL, and run the command again: posting twice is safe",
                said=said,
            )
        elif self._is_damage(error, state):
            return self.found_damaged(said, state == _KEY_TAKEN)
        elif state.startswith(("22", "23", "42", "P0")):
            cause = coded(
                "database_refused",
                "the server refused ({said}), and nothing was written; check the values given, and any table, "
                "trigger or constraint that others have added to the book's schema or dropped from it",
                said=said,
            )
        else:
            cause = coded(
                "database_failed",
                "the server gave up ({said}), and nothing was written; run the command again, or see its log",
                said=said,
            )
        return self.error(cause)


def _driver(connection: Connection) -> psycopg.Connection[Any]:
    return cast(psycopg.Connection[Any], connection.connection.driver_connection)


def _lock(connection: Connection, function: str, timeout: float) -> None:
    connection.exec_driver_sql(f"SET LOCAL lock_timeout = {max(1, int(timeout * 1000))}")
    connection.exec_driver_sql(f"SELECT {function}({_LOCK})")
