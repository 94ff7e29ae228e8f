"""Who may use the server. Tokens are kept as hashes, in a table beside the log and outside it."""

import json
import re
import secrets
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from hashlib import sha256
from typing import Literal, get_args

from sqlalchemy import Column, Connection, Executable, MetaData, Table, Text, bindparam, column, select, table

from feeledger.book.arguments import checked, one_of
from ledger.errors import BookError, excerpt, not_found, refusal
from ledger.events.fields import read_name
from ledger.phrases import Phrase, coded, filled, phrase
from ledger.store.catalog import has_table, require_rights, stored_columns
from ledger.store.database import Database
from ledger.store.schema import Code, timestamp
from replay.view import viewing

Role = Literal["reader", "poster", "feeder"]
ROLES: tuple[Role, ...] = get_args(Role)
MOST_ACCOUNTS = 1_000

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
#: The first limited token adds this column. Until then the table is as the first release needs it.
_with_accounts = table(_tokens.name, column("digest"), column("accounts"))

#: The stored role of a reader of some accounts.
_LIMITED = "limited"
#: The first release lets the holder of any digest that it finds read everything. It cannot find one that begins so.
_NARROW = "narrow:"

_ACTIVE = _tokens.c.revoked_at.is_(None)
_LISTED = select(_tokens)
_BY_DIGEST = _LISTED.where(_tokens.c.digest.in_([bindparam("digest"), bindparam("narrow")]), _ACTIVE)


@dataclass(frozen=True, slots=True)
class Token:
    """`name` is the `posted_by` of whatever its holder posts. A reader with `accounts` sees only those."""

    name: str
    role: Role
    created_at: datetime
    revoked_at: datetime | None = None
    accounts: tuple[str, ...] | None = None


def new_secret() -> str:
    return f"flt_{secrets.token_urlsafe(32)}"


def digest_of(secret: str) -> str:
    """A secret is 256 random bits, so a slow or salted hash would add nothing."""
    return sha256(secret.encode(errors="replace")).hexdigest()


class Tokens:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._table_seen = False

    def create(self, name: str, role: str, accounts: Sequence[str] | None = None) -> str:
        """The new token's secret, which is stored nowhere. A revoked token's name may be used again.

        `accounts` limit a reader to those, which must exist.
        """
        name, role, secret = checked(read_name, name, "name"), one_of(role, ROLES, "role"), new_secret()
        codes = None if accounts is None else self._codes(role, [accounts] if isinstance(accounts, str) else accounts)
        digest = (_NARROW if codes or role == "feeder" else "") + digest_of(secret)
        with self._database.writing() as connection:
            if not self._has_table(connection):
                _tokens.create(connection)
            if connection.execute(_LISTED.where(_tokens.c.name == name, _ACTIVE)).first():
                remedy = phrase("revoke it first, or choose another name")
                raise refusal(_place(name), coded("token_exists", "already exists"), remedy)
            connection.execute(_tokens.insert().values((name, _LIMITED if codes else role, _now(), None, digest)))
            if codes:
                if not _has_accounts(connection):
                    connection.exec_driver_sql("ALTER TABLE tokens ADD COLUMN accounts TEXT")
                own = _with_accounts.update().where(_with_accounts.c.digest == digest)
                connection.execute(own.values(accounts=json.dumps(codes, ensure_ascii=False)))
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
            found = self._read(connection, _BY_DIGEST, digest=digest, narrow=_NARROW + digest)
        # A role of some later release may allow less than any of ours.
        return next((token for token in found if token.role in ROLES), None)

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

    def _codes(self, role: str, accounts: Sequence[str]) -> list[str]:
        if role != "reader":
            cause = coded("not_applicable", "applies to a reader only")
            raise refusal("account", cause, phrase("leave it out, or give the role reader"))
        if not 0 < len(set(accounts)) <= MOST_ACCOUNTS:
            remedy = phrase("name 1 to {most} accounts", most=MOST_ACCOUNTS)
            raise refusal("account", coded("out_of_range", "is out of range"), remedy)
        with viewing(self._database) as view:
            return view.codes(checked(read_name, code, "account") for code in accounts)

    def _read(self, connection: Connection, query: Executable, **values: str) -> list[Token]:
        rows = connection.execute(query, values).all() if self._has_table(connection) else []
        return [
            Token(
                name,
                "reader" if role == _LIMITED else role,
                datetime.fromisoformat(created),
                revoked and datetime.fromisoformat(revoked),
                _accounts(connection, digest) if role == _LIMITED else None,
            )
            for name, role, created, revoked, digest in rows
        ]

    def _has_table(self, connection: Connection) -> bool:
        if not self._table_seen and (columns := stored_columns(connection, [_tokens.name]).get(_tokens.name)):
            if [name for name in columns if name != "accounts"] != _tokens.columns.keys():
                told = coded(
                    "foreign_table",
                    "{book}: its table `tokens` is another program's; give the book a schema of its own",
                )
                raise BookError(filled(told, book=self._database.name))
            require_rights(connection, phrase("read the tokens"), [_tokens], "SELECT")
            self._table_seen = True
        return self._table_seen


def _has_accounts(connection: Connection) -> bool:
    return "accounts" in stored_columns(connection, [_tokens.name])[_tokens.name]


def _accounts(connection: Connection, digest: str) -> tuple[str, ...]:
    """None at all, if the column was dropped to go back to the first release."""
    query = select(_with_accounts.c.accounts).where(_with_accounts.c.digest == digest)
    return tuple(json.loads((_has_accounts(connection) and connection.scalar(query)) or "[]"))


def _place(name: str) -> Phrase:
    return phrase("token {name}", name=excerpt(name))


def _now() -> str:
    return timestamp(datetime.now(UTC))
