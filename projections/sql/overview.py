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
from itertools import groupby
from operator import attrgetter
from typing import Any

from sqlalchemy import Connection, StaticPool, Text, cast, create_engine, func, select

from ledger.money import ZERO, exactly, rounded
from projections.sql import queries, tables, totals
from projections.sql.account_rows import account_rows, as_stored
from projections.sql.sums import sums_by
from projections.sql.totals import SUMS, DayTotal
from replay.accounting.revenue import RevenueRow, Share, revenue_row
from replay.controls.screen import BOOK_WIDE
from replay.controls.verify import Finding, Sums, Totals, Verified
from replay.workers import Workers

REVENUE = (*SUMS, "outstanding")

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
    vat: Decimal


@dataclass(frozen=True, slots=True)
class MonthTotal:
    """The fees that settled in the month that begins on `month`. `revenue` is `due`, with its VAT, less `waived`."""

    month: date
    due: Decimal
    vat: Decimal
    waived: Decimal
    revenue: Decimal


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
    months: list[MonthTotal]


#: By finding, cause, reviewer and signs: how many there are, their difference, and what has been absorbed.
_Groups = dict[tuple[Any, ...], tuple[int, list[Decimal]]]


@exactly
def summary(connection: Connection, through: date) -> Summary:
    """It reads no settlement."""
    days, columns = totals.stored(connection, through), tables.findings.c
    signs = (cast(columns[name], Text).like("-%") for name in ("difference", "absorbed"))
    keys = columns.finding, columns.cause, columns.reviewed_by, *signs
    groups = sums_by(connection, tables.findings, ["difference", "absorbed"], columns.date <= through, *keys)
    fees, unusual = _fee_totals(days), queries.unusual(connection, date.min, through)
    whole = _totals(through, fees, groups, unusual)
    return Summary(fees, _cause_totals(groups), _accounts(connection, through), whole, _months(days))


def _totals(through: date, fees: list[FeeTotal], groups: _Groups, unusual: int) -> Totals:
    """Those of `verify`. Findings of one name and the same signs add up as one of them would."""
    whole, sums = Totals(), Sums(*(sum((getattr(each, name) for each in fees), ZERO) for name in Sums._fields))
    whole.add(Verified([], sum(each.settlements for each in fees), (), sums, unusual))
    for (finding, _, by, *_), (count, (difference, absorbed)) in groups.items():
        one = Finding(None, None, through, finding, difference=rounded(difference), absorbed=absorbed, reviewed_by=by)
        whole.add(Verified([one], 0))
        whole.reviewed_findings += count - 1 if by else 0
        whole.findings += 0 if by else count - 1
    return whole


@exactly
def revenue(connection: Connection, first: date, last: date) -> list[RevenueRow]:
    """As `Book.revenue` gives it by month and tariff, and last of all the total."""
    settled, found, shares = tables.settlements.c, tables.findings.c, dict[tuple[str, str], list[Share]]()
    known = settled.date.between(first, last) & (settled.status != "blocked")
    stray = found.date.between(first, last) & (found.finding == "unexpected")
    for groups in (
        sums_by(connection, tables.settlements, SUMS, known, settled.date, settled.tariff),
        sums_by(connection, tables.findings, ["charged"], stray, found.date, found.tariff),
    ):
        for (day, tariff), (_, sums) in groups.items():
            whole = (*[ZERO] * (len(SUMS) - len(sums)), *sums)
            shares.setdefault((f"{day:%Y-%m}", tariff or ""), []).append(Share((), whole))
    rows = [revenue_row(("month", "tariff"), (key[0], key[1] or None), shares[key]) for key in sorted(shares)]
    return [*rows, revenue_row((), (), (share for own in shares.values() for share in own))]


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


def _fee_totals(days: list[DayTotal]) -> list[FeeTotal]:
    found = []
    for fee, group in groupby(sorted(days, key=attrgetter("fee")), attrgetter("fee")):
        own, counts = list(group), Counter[str]()
        for day in own:
            counts[day.status] += day.settlements
        found.append(FeeTotal(fee, counts.total(), counts["provisional"], counts["blocked"], **_known_sums(own)))
    return found


def _months(days: list[DayTotal]) -> list[MonthTotal]:
    sums = ((month, _known_sums(list(own))) for month, own in groupby(days, lambda day: day.date.replace(day=1)))
    return [MonthTotal(month, of["due"], of["vat"], of["waived"], of["due"] - of["waived"]) for month, of in sums]


def _known_sums(days: list[DayTotal]) -> dict[str, Decimal]:
    return {name: rounded(sum((getattr(day, name) for day in days if day.status != "blocked"), ZERO)) for name in SUMS}


def _cause_totals(groups: _Groups) -> list[CauseTotal]:
    merged: dict[tuple[str, str | None], tuple[int, Decimal]] = {}
    for (finding, cause, by, *_), (count, (difference, _)) in groups.items():
        if by is None:
            before = merged.get((finding, cause), (0, ZERO))
            merged[finding, cause] = before[0] + count, before[1] + difference
    found = [CauseTotal(*key, count, rounded(difference) or None) for key, (count, difference) in merged.items()]
    return sorted(found, key=lambda total: (-abs(total.difference or ZERO), total.finding, total.cause or ""))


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
        tables.metadata.create_all(self._engine, [*tables.PUBLISHED, tables.totals])
        for account in workers.over(position, [BOOK_WIDE, *codes], partial(account_rows, latest=latest.toordinal())):
            for table in tables.PUBLISHED:
                rows = map(as_stored, account.rows[table.name])
                driver.executemany(f"INSERT INTO {table.name} VALUES ({', '.join('?' * len(table.columns))})", rows)
        driver.commit()
        with self._engine.begin() as connection:
            totals.rebuild(connection)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._lock, self._engine.connect() as connection:
            yield connection
