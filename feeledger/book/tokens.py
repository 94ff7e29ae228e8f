"""Who may use the server. Tokens are kept as hashes, in a table beside the log and outside it."""

import re
import secrets
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from hashlib import sha256
from typing import Literal, get_args

from sqlalchemy import Column, Connection, Executable, MetaData, Table, Text, bindparam, select

from feeledger.book.arguments import checked, one_of
from ledger.errors import BookError, excerpt, not_found, refusal
from ledger.events.fields import read_name
from ledger.phrases import Phrase, coded, filled, phrase
from ledger.store.catalog import has_table, require_rights, stored_columns
from ledger.store.database import Database
from ledger.store.schema import Code, timestamp

Role = Literal["reader", "poster"]
ROLES: tuple[Role, ...] = get_args(Role)

#: The prefix lets a secret be told from other text, and kept out of logs.
SECRET = re.compile(r"flt_[A-Za-z0-9_-]{43}")

_metadata = MetaData()
_tokens = Table(
    "tokens",
    _metadata,
    Column("name", Code, nullable=False),
    Column("role", Text, nullable=False),
    Column("created_at", Code, nullable=False),
    Column("revoked_at", Code),
    Column("digest", Code, primary_key=True),
)
_first_serve = Table("first_serve", _metadata, Column("served_at", Code, primary_key=True))

_ACTIVE = _tokens.c.revoked_at.is_(None)
_LISTED = select(_tokens.c.name, _tokens.c.role, _tokens.c.created_at, _tokens.c.revoked_at)
_BY_DIGEST = _LISTED.where(_tokens.c.digest == bindparam("digest"), _ACTIVE)


@dataclass(frozen=True, slots=True)
class Token:
    """`name` is the `posted_by` of whatever its holder posts."""

    name: str
    role: Role
    created_at: datetime
    revoked_at: datetime | None = None


def new_secret() -> str:
    return f"flt_{secrets.token_urlsafe(32)}"


def digest_of(secret: str) -> str:
    """A secret is 256 random bits, so a slow or salted hash would add nothing."""
    return sha256(secret.encode(errors="replace")).hexdigest()


class Tokens:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._table_seen = False

    def create(self, name: str, role: str) -> str:
        """The new token's secret, which is stored nowhere. A revoked token's name may be used again."""
        name, role, secret = checked(read_name, name, "name"), one_of(role, ROLES, "role"), new_secret()
        with self._database.writing() as connection:
            if not self._has_table(connection):
                _tokens.create(connection)
            if connection.execute(_LISTED.where(_tokens.c.name == name, _ACTIVE)).first():
                remedy = phrase("revoke it first, or choose another name")
                raise refusal(_place(name), coded("token_exists", "already exists"), remedy)
            connection.execute(_tokens.insert().values((name, role, _now(), None, digest_of(secret))))
        return secret

    def revoke(self, name: str) -> Token:
        """Revoking twice is safe."""
        named = _tokens.c.name == checked(read_name, name, "name")
        with self._database.writing() as connection:
            if not self._read(connection, _LISTED.where(named)):
                remedy = phrase("`feeledger token list` names them")
                raise not_found(_place(name), coded("unknown_token", "does not exist"), remedy)
            connection.execute(_tokens.update().where(named, _ACTIVE).values(revoked_at=_now()))
            return self._read(connection, _LISTED.where(named).order_by(_tokens.c.revoked_at))[-1]

    def all(self) -> list[Token]:
        with self._database.reading() as connection:
            return self._read(connection, _LISTED.order_by(_tokens.c.name, _tokens.c.created_at))

    def active(self, digest: str) -> Token | None:
        """Read afresh each time, so that a revocation takes effect at once."""
        with self._database.reading() as connection:
            return next(iter(self._read(connection, _BY_DIGEST, digest=digest)), None)

    def note_first_serve(self) -> bool:
        """True once in a book's life; never while the book cannot be written."""
        with self._database.reading() as connection:
            if has_table(connection, _first_serve):
                return False
        first = False
        with suppress(BookError), self._database.writing(timeout=1) as connection:
            if not has_table(connection, _first_serve):
                _first_serve.create(connection)
                connection.execute(_first_serve.insert().values(served_at=_now()))
                first = True
        return first

    def _read(self, connection: Connection, query: Executable, **values: str) -> list[Token]:
        rows = connection.execute(query, values).all() if self._has_table(connection) else []
        return [
            Token(name, role, datetime.fromisoformat(created), revoked and datetime.fromisoformat(revoked))
            for name, role, created, revoked in rows
        ]

    def _has_table(self, connection: Connection) -> bool:
        if not self._table_seen and (columns := stored_columns(connection, [_tokens.name]).get(_tokens.name)):
            if list(columns) != _tokens.columns.keys():
                told = coded(
                    "foreign_table",
                    "{book}: its table `tokens` is another program's; give the book a schema of its own",
                )
                raise BookError(filled(told, book=self._database.name))
            require_rights(connection, phrase("read the tokens"), [_tokens], "SELECT")
            self._table_seen = True
        return self._table_seen


def _place(name: str) -> Phrase:
    return phrase("token {name}", name=excerpt(name))


def _now() -> str:
    return timestamp(datetime.now(UTC))
