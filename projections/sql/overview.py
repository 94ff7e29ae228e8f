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

from sqlalchemy import Connection, StaticPool, Text, cast, create_engine, func, select

from ledger.money import ZERO, exactly, rounded
from projections.sql import queries, tables
from projections.sql.account_rows import account_rows
from projections.sql.sums import sums_by
from replay.controls.screen import BOOK_WIDE
from replay.controls.verify import Finding, Sums, Totals, Verified
from replay.workers import Workers

_OPEN = tables.findings.c.reviewed_by.is_(None)
_FINDINGS = select(*tables.columns_for(tables.findings, Finding)).order_by(*tables.findings.primary_key)


@dataclass(frozen=True, slots=True)
class FeeTotal:
    """One kind of fee over the book. The sums leave out the `blocked` settlements."""

    fee: str
    settlements: int
    provisional: int
    blocked: int
    due: Decimal
    charged: Decimal
    waived: Decimal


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
    """Sums of money are in the book's currency, but for each account's `value`."""

    fees: list[FeeTotal]
    causes: list[CauseTotal]
    accounts: list[AccountLine]
    totals: Totals


@exactly
def summary(connection: Connection, through: date) -> Summary:
    fees, causes = _fee_totals(connection, through), _cause_totals(connection, through)
    return Summary(fees, causes, _accounts(connection, through), _totals(connection, through, fees))


def _totals(connection: Connection, through: date, fees: list[FeeTotal]) -> Totals:
    """Those of `verify`, without reading a finding."""
    table, columns = tables.findings, tables.findings.c
    due, waived, charged = (sum((getattr(each, name) for each in fees), ZERO) for name in Sums._fields)
    totals, timely = Totals(), columns.date <= through
    count = sum(each.settlements for each in fees)
    totals.add(Verified([], count, (), Sums(due, waived, charged), queries.unusual(connection, date.min, through)))
    # Findings of one name and the same signs add up as one of them would.
    signs = (cast(columns[name], Text).like("-%") for name in ("difference", "absorbed"))
    groups = sums_by(
        connection, table, ["difference", "absorbed"], timely, columns.finding, columns.reviewed_by, *signs
    )
    for (finding, by, *_), (count, (difference, absorbed)) in groups.items():
        one = Finding(None, None, through, finding, difference=rounded(difference), absorbed=absorbed, reviewed_by=by)
        totals.add(Verified([one], 0))
        totals.reviewed_findings += count - 1 if by else 0
        totals.findings += 0 if by else count - 1
    return totals


def findings(
    connection: Connection, through: date, finding: str | None, cause: str | None, skip: int, limit: int | None
) -> Iterator[Finding]:
    """The open ones, in the order of `verify`. None is any finding or cause; an empty `cause` is none."""
    columns = tables.findings.c
    query = _FINDINGS.where(columns.date <= through, _OPEN)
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
    groups = sums_by(
        connection, table, ["due", "charged", "waived"], table.c.date <= through, table.c.fee, table.c.status
    )
    totals = []
    for fee in sorted({fee for fee, _ in groups}):
        own = {status: group for (name, status), group in groups.items() if name == fee}
        counts = Counter({status: count for status, (count, _) in own.items()})
        known = [[ZERO] * 3, *(sums for status, (_, sums) in own.items() if status != "blocked")]
        sums = (rounded(sum(column, ZERO)) for column in zip(*known, strict=True))
        totals.append(FeeTotal(fee, counts.total(), counts["provisional"], counts["blocked"], *sums))
    return totals


def _cause_totals(connection: Connection, through: date) -> list[CauseTotal]:
    table = tables.findings
    groups = sums_by(
        connection, table, ["difference"], (table.c.date <= through) & _OPEN, table.c.finding, table.c.cause
    )
    totals = [CauseTotal(key[0], key[1], count, rounded(sums[0]) or None) for key, (count, sums) in groups.items()]
    return sorted(totals, key=lambda total: (-abs(total.difference or ZERO), total.finding, total.cause or ""))


def _accounts(connection: Connection, through: date) -> list[AccountLine]:
    found, columns = tables.findings.c, tables.accounts.c
    counted = select(found.account, func.count()).where(found.date <= through, _OPEN).group_by(found.account)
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
        for account in workers.over(position, [BOOK_WIDE, *codes], partial(account_rows, latest=latest.toordinal())):
            for table in tables.PUBLISHED:
                rows = [[str(v) if isinstance(v, Decimal | date) else v for v in r] for r in account.rows[table.name]]
                driver.executemany(f"INSERT INTO {table.name} VALUES ({', '.join('?' * len(table.columns))})", rows)
        driver.commit()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._lock, self._engine.connect() as connection:
            yield connection
