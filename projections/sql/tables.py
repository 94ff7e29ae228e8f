"""The projections' tables. docs/projections.md describes them for BI tools."""

import json
from dataclasses import fields
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any, cast

from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Date,
    Dialect,
    Integer,
    MetaData,
    Numeric,
    Table,
    Text,
    TypeDecorator,
    func,
    literal_column,
)
from sqlalchemy.types import TypeEngine

from ledger.phrases import Phrase, from_data
from ledger.store.schema import Code
from replay.questions.pivots import PIVOTS


class Money(TypeDecorator[Decimal]):
    """NUMERIC on PostgreSQL. SQLite would make that a float, so there it is text."""

    impl = Text
    cache_ok = True

    def load_dialect_impl(self, dialect: Dialect) -> TypeEngine[Any]:
        return dialect.type_descriptor(Numeric() if dialect.name == "postgresql" else Text())

    def process_result_value(self, value: Any, dialect: Dialect) -> Decimal | None:
        return None if value is None else Decimal(value)


class StoredPhrase(TypeDecorator[Phrase]):
    """A phrase's code, template and parameters, as JSON."""

    impl = Text
    cache_ok = True

    def process_result_value(self, value: Any, dialect: Dialect) -> Phrase | None:
        return None if value is None else _phrase_from(value)


@lru_cache(maxsize=4096)  # Many accounts have the same reason.
def _phrase_from(text: str) -> Phrase:
    return cast(Phrase, from_data(json.loads(text)))


class Moment(TypeDecorator[datetime]):
    """A time in UTC, spelled as the log spells it."""

    impl = Text
    cache_ok = True

    def process_result_value(self, value: Any, dialect: Dialect) -> datetime | None:
        return None if value is None else datetime.fromisoformat(value)


class Ids(TypeDecorator[tuple[str, ...]]):
    """A JSON array."""

    impl = Text
    cache_ok = True

    def process_result_value(self, value: Any, dialect: Dialect) -> tuple[str, ...]:
        return tuple(json.loads(value))


def _review() -> list[Column[Any]]:
    return [Column("reviewed_by", Text), Column("reviewed_at", Moment), Column("review_reason", Text)]


def _coded(name: str) -> list[Column[Any]]:
    return [Column(f"{name}_code", Text), Column(f"{name}_phrase", StoredPhrase)]


def _pivots() -> list[Column[Any]]:
    return [Column(name, Text) for name in PIVOTS]


def columns_for(table: Table, kind: type) -> list[ColumnElement[Any]]:
    """The columns that give a row of that dataclass, with its words as phrases. An empty account is none."""
    rest = (table.c.get(f"{field.name}_phrase", table.c[field.name]) for field in fields(kind)[1:])
    return [func.nullif(table.c.account, literal_column("''")), *rest]


def _sums(*names: str) -> list[Column[Any]]:
    """Each sum twice: as a decimal, and in whole hundredths, which SQLite too can add up exactly."""
    return [
        *(Column(name, Money) for name in names),
        *(Column(f"{name}_kopecks", BigInteger) for name in names),
    ]


metadata = MetaData()

accounts = Table(
    "projected_accounts",
    metadata,
    Column("account", Code, primary_key=True),
    Column("as_of", Date, nullable=False),
    Column("client", Text),
    Column("tariff", Text),
    Column("method", Text),
    Column("strategy", Text),
    Column("currency", Text, nullable=False),
    Column("value", Money),
    Column("period_start", Date),
    Column("retained_success_fee", Money),
    Column("hwm", Money),
    Column("inv", Money),
    Column("pnl", Money),
    Column("status", Text, nullable=False),
    Column("reason", Text),
    Column("opened_on", Date, nullable=False),
    Column("closed_on", Date),
    *_coded("reason"),
)

settlements = Table(
    "projected_settlements",
    metadata,
    Column("account", Code, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("fee", Text, nullable=False),
    Column("date", Date, nullable=False),
    Column("period_start", Date, nullable=False),
    *_sums("due", "charged"),
    Column("status", Text, nullable=False),
    Column("reason", Text),
    *_coded("reason"),
    *_sums("vat", "waived"),
    *_pivots(),
)

findings = Table(
    "projected_findings",
    metadata,
    Column("account", Code, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("fee", Text),
    Column("date", Date, nullable=False),
    Column("finding", Text, nullable=False),
    *_sums("due", "charged", "difference"),
    Column("cause", Text),
    Column("detail", Text),
    *_coded("detail"),
    Column("key", Text),
    *_pivots(),
    *_sums("waived", "absorbed"),
    *_review(),
)

suspicions = Table(
    "projected_suspicions",
    metadata,
    Column("account", Code, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("date", Date, nullable=False),
    Column("suspicion", Text, nullable=False),
    Column("grade", Text, nullable=False),
    Column("events", Ids, nullable=False),
    Column("detail", Text),
    *_coded("detail"),
    Column("key", Text),
    *_pivots(),
    *_review(),
)

#: What would make an account's rows out of date.
reach = Table(
    "projection_reach",
    metadata,
    Column("account", Code, primary_key=True),
    Column("client", Text),
    Column("subjects", Text, nullable=False),
    Column("last_row", Date),
    Column("next_row", Date, nullable=False),
    Column("next_settlement", Date),
    Column("cut", Text),
    Column("as_of", Date),
    Column("outlook", Text),
)

#: The settlements summed up. See `projections.sql.totals`.
totals = Table(
    "projection_totals",
    metadata,
    Column("date", Date, primary_key=True),
    Column("fee", Code, primary_key=True),
    Column("status", Code, primary_key=True),
    Column("settlements", Integer, nullable=False),
    *(Column(name, Money, nullable=False) for name in ("due", "vat", "waived", "charged")),
)

tracking = Table(
    "projection_tracking",
    metadata,
    Column("application_name", Code, primary_key=True),
    Column("position", BigInteger, nullable=False),
    Column("through", Date, nullable=False),
    Column("calculation", Text, nullable=False),
)

PUBLISHED = (accounts, settlements, findings, suspicions)
