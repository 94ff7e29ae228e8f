"""Answers read from the projections. Ask `is_current` first, in the same transaction."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from sqlalchemy import Connection, Select, Table, func, select, union

from projections.sql import tables
from projections.sql.sums import total
from projections.sql.tracking import Tracker, unreadable
from replay.controls.screen import UNUSUAL, Suspicion
from replay.controls.verify import Finding, Sums, Verified
from replay.questions.beyond import Beyond, month_end
from replay.questions.fees import FeeRow
from replay.view import View

_ROWS_A_FETCH = 2_000


def is_current(view: View, through: date) -> bool:
    """Whether the projections hold exactly what a replay of this view would give, through that date."""
    tracked = Tracker(view.recorder.connection).tracked()
    return tracked is not None and tracked.position == view.position and through <= tracked.through


def fees(view: View, first: date, last: date) -> Iterator[FeeRow | Beyond]:
    yield from (FeeRow(*row) for row in _rows(view, tables.settlements, FeeRow, first, last))
    yield from _beyond(view, last)


def verified(view: View, first: date, last: date) -> Iterator[Verified]:
    count = select(func.count()).where(tables.settlements.c.date.between(first, last))
    connection, columns = view.recorder.connection, tables.settlements.c
    known = columns.date.between(first, last) & (columns.status != "blocked")
    sums = Sums(*total(connection, tables.settlements, list(Sums._fields), known))
    yield Verified([], connection.scalar(count) or 0, _beyond(view, last), sums, unusual(connection, first, last))
    yield from (Verified([Finding(*row)], 0) for row in _rows(view, tables.findings, Finding, first, last))


def suspicions(view: View, first: date, last: date) -> Iterator[Suspicion]:
    return (Suspicion(*row) for row in _rows(view, tables.suspicions, Suspicion, first, last))


def unusual(connection: Connection, first: date, last: date) -> int:
    columns = tables.suspicions.c
    counted = columns.date.between(first, last), columns.grade == UNUSUAL, columns.reviewed_by.is_(None)
    return connection.scalar(select(func.count()).where(*counted)) or 0


def _beyond(view: View, last: date) -> list[Beyond]:
    execute, days = view.recorder.connection.execute, (last + timedelta(1), month_end(last))
    settling = union(
        select(tables.settlements.c.account, tables.settlements.c.date).where(tables.settlements.c.date.between(*days)),
        select(tables.reach.c.account, tables.reach.c.next_settlement).where(
            tables.reach.c.next_settlement.between(*days)
        ),
    ).subquery()
    first = execute(select(settling.c.account, func.min(settling.c.date)).group_by(settling.c.account))
    charged = execute(union(*(_charged_after(table, last) for table in (tables.settlements, tables.findings))))
    return [*(Beyond(*row) for row in first), *(Beyond(account, None, (day,)) for account, _, day in charged)]


def _charged_after(table: Table, last: date) -> Select[Any]:
    charged = table.c.charged.is_not(None) & table.c.charged_kopecks.is_distinct_from(0)
    return select(table.c.account, table.c.fee, table.c.date).where(table.c.date > last, charged)


def _rows(view: View, table: Table, kind: type, first: date, last: date) -> Iterator[Any]:
    query = select(*tables.columns_for(table, kind)).where(table.c.date.between(first, last))
    query = query.order_by(table.c.account, table.c.number).execution_options(yield_per=_ROWS_A_FETCH)
    try:
        with view.recorder.connection.execute(query) as result:
            yield from result
    except (ValueError, TypeError, ArithmeticError, LookupError, AttributeError):
        raise unreadable(table) from None
