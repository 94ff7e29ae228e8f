"""The whole book at a glance: SQL over the projections, or over a private copy of them made by replay."""

import sqlite3
import threading
import weakref
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from sqlalchemy import ColumnElement, Connection, StaticPool, Table, create_engine, func, select

from ledger.money import ZERO, exactly, rounded
from projections.sql import tables
from projections.sql.account_rows import account_rows
from replay.controls.verify import Finding
from replay.workers import Workers

_HALF = 10**9
_FINDINGS = select(*tables.columns_for(tables.findings, Finding)).order_by(*tables.findings.primary_key)


@dataclass(frozen=True, slots=True)
class FeeTotal:
    """One kind of fee over the book. `due` leaves out the `blocked` settlements, which have no figure."""

    fee: str
    settlements: int
    provisional: int
    blocked: int
    due: Decimal
    charged: Decimal


@dataclass(frozen=True, slots=True)
class CauseTotal:
    """`difference` is charged less due, and None for findings that are not about a sum."""

    finding: str
    cause: str | None
    count: int
    difference: Decimal | None


@dataclass(frozen=True, slots=True)
class AccountLine:
    account: str
    client: str | None
    tariff: str | None
    method: str | None
    as_of: date
    value: Decimal | None
    currency: str
    status: str
    closed_on: date | None
    findings: int


@dataclass(frozen=True, slots=True)
class Summary:
    """Sums of money are in roubles, but for each account's `value`."""

    fees: list[FeeTotal]
    causes: list[CauseTotal]
    accounts: list[AccountLine]
    due: Decimal
    charged: Decimal
    owed_to_clients: Decimal
    owed_to_firm: Decimal


@exactly
def summary(connection: Connection, through: date) -> Summary:
    fees, causes = _fee_totals(connection, through), _cause_totals(connection, through)
    differences = [total.difference for total in causes if total.difference]
    # A finding's name fixes the sign of its difference, but for a refund where no settlement is.
    signs = _sums(connection, tables.findings, ["difference"], through, tables.findings.c.finding, above_zero=True)
    to_clients = sum((amounts[0] for _, amounts in signs.values()), ZERO)
    return Summary(
        fees,
        causes,
        _accounts(connection, through),
        due=rounded(sum((total.due for total in fees), ZERO)),
        charged=rounded(sum((total.charged for total in fees), ZERO)),
        owed_to_clients=rounded(to_clients),
        owed_to_firm=rounded(to_clients - sum(differences, ZERO)),
    )


def findings(
    connection: Connection, through: date, finding: str | None, cause: str | None, skip: int, limit: int | None
) -> Iterator[Finding]:
    """In the order of `verify`. None is any finding or cause; an empty `cause` is none."""
    columns = tables.findings.c
    query = _FINDINGS.where(columns.date <= through)
    query = query if finding is None else query.where(columns.finding == finding)
    query = query if cause is None else query.where(columns.cause == (cause or None))
    query = query.offset(skip).limit(limit)
    with connection.execute(query.execution_options(yield_per=2_000)) as result:
        yield from (Finding(*row) for row in result)


def findings_of(connection: Connection, accounts: Sequence[str], first: date, last: date) -> list[Finding]:
    columns = tables.findings.c
    query = _FINDINGS.where(columns.account.in_(accounts), columns.date.between(first, last))
    return [Finding(*row) for row in connection.execute(query)]


def _fee_totals(connection: Connection, through: date) -> list[FeeTotal]:
    table = tables.settlements
    groups = _sums(connection, table, ["due", "charged"], through, table.c.fee, table.c.status)
    totals = []
    for fee in sorted({fee for fee, _ in groups}):
        own = {status: group for (name, status), group in groups.items() if name == fee}
        counts = Counter({status: count for status, (count, _) in own.items()})
        due, charged = (rounded(sum(column, ZERO)) for column in zip(*(sums for _, sums in own.values()), strict=True))
        totals.append(FeeTotal(fee, counts.total(), counts["provisional"], counts["blocked"], due, charged))
    return totals


def _cause_totals(connection: Connection, through: date) -> list[CauseTotal]:
    table = tables.findings
    groups = _sums(connection, table, ["difference"], through, table.c.finding, table.c.cause)
    totals = [CauseTotal(key[0], key[1], count, rounded(sums[0]) or None) for key, (count, sums) in groups.items()]
    return sorted(totals, key=lambda total: (-abs(total.difference or ZERO), total.finding, total.cause or ""))


def _sums(
    connection: Connection,
    table: Table,
    names: list[str],
    through: date,
    *keys: ColumnElement[Any],
    above_zero: bool = False,
) -> dict[tuple[Any, ...], tuple[int, list[Decimal]]]:
    """For each group, its number of rows and the exact sums of these columns."""
    timely, kopecks = table.c.date <= through, [table.c[f"{name}_kopecks"] for name in names]
    # In two halves, so that no sum overflows 64 bits.
    halves = [func.coalesce(func.sum(column.op(sign)(_HALF)), 0) for column in kopecks for sign in "/%"]
    query = select(*keys, func.count(), *halves).where(timely, *(column > 0 for column in kopecks if above_zero))
    groups = {}
    for row in connection.execute(query.group_by(*keys)):
        count, *parts = row[len(keys) :]
        sums = [Decimal(int(high) * _HALF + int(low)) / 100 for high, low in zip(parts[::2], parts[1::2], strict=True)]
        groups[tuple(row[: len(keys)])] = count, sums
    for index, (name, column) in enumerate(zip(names, kopecks, strict=True)):
        too_large = select(*keys, table.c[name]).where(timely, column.is_(None), table.c[name].is_not(None))
        for *key, amount in connection.execute(too_large):
            if amount > 0 or not above_zero:
                groups.setdefault(tuple(key), (0, [ZERO] * len(names)))[1][index] += amount
    return groups


def _accounts(connection: Connection, through: date) -> list[AccountLine]:
    found, columns = tables.findings.c, tables.accounts.c
    counted = select(found.account, func.count()).where(found.date <= through).group_by(found.account)
    counts = {account: count for account, count in connection.execute(counted)}  # noqa: C416
    query = select(*(columns[field.name] for field in fields(AccountLine)[:-1])).order_by(columns.account)
    rows: list[tuple[Any, ...]] = [(*row, counts.get(row[0], 0)) for row in connection.execute(query).all()]
    return [AccountLine(*row) for row in rows]


class PrivateProjections:
    """The projections' rows at any position, in a temporary database that goes when this object does."""

    def __init__(self, workers: Workers, position: int, codes: list[str], latest: date) -> None:
        driver = sqlite3.connect("", check_same_thread=False)
        weakref.finalize(self, driver.close)
        self._engine = create_engine(
            "sqlite://", creator=lambda: driver, poolclass=StaticPool, pool_reset_on_return=None
        )
        self._lock = threading.Lock()
        tables.metadata.create_all(self._engine, tables.PUBLISHED)
        for account in workers.over(position, codes, partial(account_rows, latest=latest.toordinal())):
            for table in tables.PUBLISHED:
                rows = [[str(v) if isinstance(v, Decimal | date) else v for v in r] for r in account.rows[table.name]]
                driver.executemany(f"INSERT INTO {table.name} VALUES ({', '.join('?' * len(table.columns))})", rows)
        driver.commit()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._lock, self._engine.connect() as connection:
            yield connection
