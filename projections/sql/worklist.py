"""What is left to be done through a date: findings to search and sort, and what a close waits for."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from sqlalchemy import ColumnElement, Connection, Table, Text, cast, false, func, or_, select, true

from ledger.money import ZERO, exactly, rounded
from projections.sql import tables
from projections.sql.sums import sums_by
from replay.controls.screen import Suspicion
from replay.controls.verify import SUSPECT, Finding
from replay.questions.fees import FeeRow

_T = TypeVar("_T")

#: The finding of a fee that is owed and not billed yet.
UNBILLED = "missing"

_FOUND, _DOUBTED, _SETTLED = tables.findings.c, tables.suspicions.c, tables.settlements.c
_ORDERS: dict[str, tuple[ColumnElement[Any], ...]] = {
    "account": (),
    "client": (_FOUND.client.asc().nulls_last(),),
    "oldest": (_FOUND.date,),
    "newest": (_FOUND.date.desc(),),
    "largest": (func.abs(_FOUND.difference_kopecks).desc().nulls_last(),),
    "smallest": (func.abs(_FOUND.difference_kopecks).asc().nulls_last(),),
    "finding": (_FOUND.finding, _FOUND.cause.asc().nulls_last()),
}


@dataclass(frozen=True, slots=True)
class Filter:
    """None takes any, and an empty `cause` those that have none. Each word of `search` is in the account or client."""

    search: str = ""
    fee: str | None = None
    finding: str | None = None
    cause: str | None = None
    tariff: str | None = None
    first: date | None = None
    last: date | None = None
    unbilled: bool | None = None
    keys: Collection[str] | None = None
    reviewed: bool | None = False


class Matched(NamedTuple):
    """The number of findings, and the sums of their differences above and below 0."""

    findings: int
    owed_to_clients: Decimal
    owed_to_firm: Decimal


class Worklist:
    def __init__(self, connection: Connection, through: date) -> None:
        self._connection, self.through = connection, through

    def findings(
        self, wanted: Filter, order: str = "account", skip: int = 0, limit: int | None = None
    ) -> Iterator[Finding]:
        return self._rows(tables.findings, Finding, _matching(wanted), _ORDERS[order], skip, limit)

    @exactly
    def matched(self, wanted: Filter) -> Matched:
        below = cast(_FOUND.difference, Text).like("-%")
        where = _matching(wanted) & (_FOUND.date <= self.through)
        groups = sums_by(self._connection, tables.findings, ["difference"], where, below).values()
        sums = [difference for _, (difference,) in groups]
        over, under = (rounded(sum((max(sign * each, ZERO) for each in sums), ZERO)) for sign in (1, -1))
        return Matched(sum(count for count, _ in groups), over, under)

    def choices(self, name: str) -> list[str]:
        """The values that the open findings have in a column."""
        query = select(_FOUND[name]).where(_FOUND.date <= self.through, _FOUND.reviewed_by.is_(None)).distinct()
        return sorted(filter(None, self._connection.scalars(query)))

    def suspicions(
        self, skip: int = 0, limit: int | None = None, reviewed: bool = False, **equal: object
    ) -> Iterator[Suspicion]:
        """The grave ones first. `equal` are values by column."""
        where: ColumnElement[bool] = _DOUBTED.reviewed_by.is_not(None) if reviewed else _DOUBTED.reviewed_by.is_(None)
        for name, value in equal.items():
            where &= _DOUBTED[name] == value
        return self._rows(tables.suspicions, Suspicion, where, (_DOUBTED.grade,), skip, limit)

    def grades(self) -> dict[str, int]:
        """How many suspicions are open, by grade."""
        return self._counts(tables.suspicions, _DOUBTED.grade, _DOUBTED.reviewed_by.is_(None))

    def unsure(self, skip: int = 0, limit: int | None = None) -> Iterator[FeeRow]:
        """The blocked fees, and then the provisional ones."""
        return self._rows(tables.settlements, FeeRow, _SETTLED.status != "final", (_SETTLED.status,), skip, limit)

    def statuses(self) -> dict[str, int]:
        """How many fees are blocked, and how many provisional."""
        return self._counts(tables.settlements, _SETTLED.status, _SETTLED.status != "final")

    def obstacles(self) -> dict[str, int]:
        """How many of each kind `close` would list. No review ends a fee's being blocked or unbilled."""
        of_the_fee = _FOUND.finding.in_(("blocked", UNBILLED))
        counted = of_the_fee | (_FOUND.reviewed_by.is_(None) & (_FOUND.finding != SUSPECT[:]))
        found = self._counts(tables.findings, _FOUND.finding, counted)
        return {
            "blocked": found.pop("blocked", 0),
            "provisional": self.statuses().get("provisional", 0),
            "suspicions": sum(self.grades().values()),
            "unbilled": found.pop(UNBILLED, 0),
            "findings": sum(found.values()),
        }

    def open_accounts(self) -> list[str]:
        columns = tables.accounts.c
        still = or_(columns.closed_on.is_(None), columns.closed_on > self.through)
        query = select(columns.account).where(columns.opened_on <= self.through, still)
        return list(self._connection.scalars(query.order_by(columns.account)))

    def _counts(self, table: Table, by: ColumnElement[Any], where: ColumnElement[bool]) -> dict[str, int]:
        query = select(by, func.count()).where(where, table.c.date <= self.through).group_by(by)
        return {name: count for name, count in self._connection.execute(query)}  # noqa: C416

    def _rows(
        self,
        table: Table,
        kind: type[_T],
        where: ColumnElement[bool],
        order: tuple[ColumnElement[Any], ...],
        skip: int,
        limit: int | None,
    ) -> Iterator[_T]:
        query = select(*tables.columns_for(table, kind)).where(where, table.c.date <= self.through)
        query = query.order_by(*order, *table.primary_key).offset(skip).limit(limit)
        with self._connection.execute(query.execution_options(yield_per=2_000)) as result:
            yield from (kind(*row) for row in result)


def _matching(wanted: Filter) -> ColumnElement[bool]:
    equal = {"fee": wanted.fee, "finding": wanted.finding, "cause": wanted.cause, "tariff": wanted.tariff}
    words = wanted.search.split()
    if not all(text.isprintable() for text in (*words, *filter(None, equal.values()), *(wanted.keys or ()))):
        return false()  # No name holds such a character, and PostgreSQL refuses some of them.
    where: ColumnElement[bool] = true()
    for name, value in equal.items():
        where &= true() if value is None else _FOUND[name] == (value or None)
    for pattern in map(_in_any_case, words):
        where &= _FOUND.account.regexp_match(pattern) | _FOUND.client.regexp_match(pattern)
    if wanted.first:
        where &= _FOUND.date >= wanted.first
    if wanted.last:
        where &= _FOUND.date <= wanted.last
    if wanted.unbilled is not None:
        where &= _FOUND.finding == UNBILLED if wanted.unbilled else _FOUND.finding != UNBILLED
    if wanted.reviewed is not None:
        where &= _FOUND.reviewed_by.is_not(None) if wanted.reviewed else _FOUND.reviewed_by.is_(None)
    return where if wanted.keys is None else where & _FOUND["key"].in_(wanted.keys)


def _in_any_case(word: str) -> str:
    """Spelled out, since neither SQLite nor a column in byte order knows the cases of Cyrillic letters."""
    return "".join(f"[{each}{each.lower()}{each.upper()}]" if each.isalpha() else re.escape(each) for each in word)
