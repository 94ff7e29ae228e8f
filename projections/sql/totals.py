"""The settlements summed by date, fee and status, so that a page of the whole book need not read them all."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from sqlalchemy import Connection, select, true

from ledger.money import ZERO, exactly, rounded
from ledger.spool import batches
from projections.sql import tables
from projections.sql.sums import sums_by
from projections.sql.tracking import unreadable

SUMS = ["due", "vat", "waived", "charged"]

_ACCOUNTS_A_READ = 500


class DayTotal(NamedTuple):
    date: date
    fee: str
    status: str
    settlements: int
    due: Decimal
    vat: Decimal
    waived: Decimal
    charged: Decimal


def stored(connection: Connection, through: date = date.max) -> list[DayTotal]:
    query = select(tables.totals).where(tables.totals.c.date <= through)
    try:
        return sorted(DayTotal(*row) for row in connection.execute(query))
    except (ValueError, TypeError, ArithmeticError):
        raise unreadable(tables.totals) from None


def summed(connection: Connection, accounts: Sequence[str] | None = None, since: date = date.min) -> list[DayTotal]:
    """From the settlements themselves, from a date on: of all accounts, or of these."""
    table = tables.settlements
    parts = [true()] if accounts is None else map(table.c.account.in_, batches(accounts, _ACCOUNTS_A_READ))
    keys = table.c.date, table.c.fee, table.c.status
    try:
        groups = [sums_by(connection, table, SUMS, part & (table.c.date >= since), *keys) for part in parts]
    except (ValueError, TypeError, ArithmeticError):
        raise unreadable(table) from None
    return _net([DayTotal._make((*key, count, *sums)) for each in groups for key, (count, sums) in each.items()], [])


def rebuild(connection: Connection) -> None:
    _store(connection, summed(connection))


@contextmanager
def following(connection: Connection, accounts: Sequence[str] | None, since: date = date.min) -> Iterator[None]:
    """Keep up with what is done inside to these accounts' settlements (None for all), from a date on."""
    before = summed(connection, accounts or (), since)
    yield
    if accounts is None:
        rebuild(connection)
    elif (after := summed(connection, accounts, since)) != before:
        _store(connection, _net([*stored(connection), *after], before))


@exactly
def _net(added: list[DayTotal], taken: list[DayTotal]) -> list[DayTotal]:
    figures: dict[tuple[object, ...], list[Decimal]] = {}
    for sign, rows in ((1, added), (-1, taken)):
        for row in rows:
            own = Decimal(row.settlements), row.due, row.vat, row.waived, row.charged
            so_far = figures.get(row[:3], [ZERO] * len(own))
            figures[row[:3]] = [figure + sign * more for figure, more in zip(so_far, own, strict=True)]
    left = ((*key, int(count), *map(rounded, sums)) for key, (count, *sums) in figures.items() if count)
    return sorted(map(DayTotal._make, left))


def _store(connection: Connection, rows: list[DayTotal]) -> None:
    connection.execute(tables.totals.delete())
    if rows:
        values = [row._asdict() | {name: str(getattr(row, name)) for name in SUMS} for row in rows]
        connection.execute(tables.totals.insert(), values)
