"""Exact sums over the projections, on either database."""

from decimal import Decimal
from typing import Any

from sqlalchemy import ColumnElement, Connection, Table, func, select

from ledger.money import ZERO, exactly

_HALF = 10**9


@exactly
def sums_by(
    connection: Connection, table: Table, names: list[str], where: ColumnElement[bool], *keys: ColumnElement[Any]
) -> dict[tuple[Any, ...], tuple[int, list[Decimal]]]:
    """For each group, its number of rows and the sums of these columns."""
    hundredths = [table.c[f"{name}_kopecks"] for name in names]
    # In two halves, so that no sum overflows 64 bits.
    halves = [func.coalesce(func.sum(column.op(sign)(_HALF)), 0) for column in hundredths for sign in "/%"]
    too_large = [func.count(table.c[name]) - func.count(column) for name, column in zip(names, hundredths, strict=True)]
    groups, left_out = {}, False
    for row in connection.execute(
        select(*keys, func.count(), sum(too_large[1:], too_large[0]), *halves).where(where).group_by(*keys)
    ):
        count, lacking, *parts = row[len(keys) :]
        sums = [Decimal(int(high) * _HALF + int(low)) / 100 for high, low in zip(parts[::2], parts[1::2], strict=True)]
        groups[tuple(row[: len(keys)])] = count, sums
        left_out |= bool(lacking)
    for index, (name, column) in enumerate(zip(names, hundredths, strict=True) if left_out else ()):
        query = select(*keys, table.c[name]).where(where, column.is_(None), table.c[name].is_not(None))
        for *key, amount in connection.execute(query):
            groups[tuple(key)][1][index] += amount
    return groups


def total(connection: Connection, table: Table, names: list[str], where: ColumnElement[bool]) -> list[Decimal]:
    return sums_by(connection, table, names, where).get((), (0, [ZERO] * len(names)))[1]
