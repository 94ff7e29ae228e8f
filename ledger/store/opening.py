"""From a book's path or URL to its database."""

import re

from ledger.errors import BookError, refusal
from ledger.phrases import coded, phrase
from ledger.store.database import DEFAULT_TIMEOUT, Database

# Taken for a file's name, these would put their password into messages, and a new book in the wrong place.
_MEANT_FOR_A_SERVER = re.compile(
    r"^\s*postgres(ql)?(\+\w+)?(:|//)|^[^/\\]{2,}:[^\\]*@|(^|\s)(password|dbname|host)\s*=", re.IGNORECASE
).search


def open_database(location: str, timeout: float = DEFAULT_TIMEOUT) -> Database:
    """The database at a SQLite path or a SQLAlchemy URL. Nothing is touched until it is used."""
    scheme, separator, _ = location.partition("://")
    backend = scheme.partition("+")[0] if separator else "sqlite"
    if not separator and _MEANT_FOR_A_SERVER(location):
        remedy = phrase("write postgresql://USER@HOST:PORT/DATABASE, or start a file's path with ./")
        raise refusal("book", coded("bad_location", "is neither a URL nor a plain path"), remedy)
    if backend == "sqlite":
        from ledger.store.sqlite.database import SqliteDatabase

        return SqliteDatabase(location, timeout)
    if backend in ("postgresql", "postgres"):
        try:
            from ledger.store.postgres.database import PostgresDatabase
        except ImportError:
            message = coded("no_driver", "PostgreSQL needs its driver; install feeledger with the `postgres` extra")
            raise BookError(message) from None
        return PostgresDatabase(location, timeout)
    cause = coded("bad_location", "only SQLite and PostgreSQL can hold one")
    raise refusal("book", cause, phrase("give a file's path or a postgresql:// URL"))
