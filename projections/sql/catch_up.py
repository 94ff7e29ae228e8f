"""Bringing the projections up to the log, by redoing only the accounts that new events touch."""

import datetime as dt
import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import NamedTuple

from eventsourcing.persistence import Tracking
from sqlalchemy import Connection, select

from ledger.logs import log
from ledger.phrases import phrase
from ledger.spool import Spool
from ledger.store.catalog import require_rights
from ledger.store.database import Database
from ledger.store.schema import stream_of
from projections.sql import tables
from projections.sql.account_rows import AccountRows, account_rows
from projections.sql.reshaping import reshape
from projections.sql.tracking import NAME, Tracked, Tracker, of_another_log
from replay.controls.screen import BOOK_WIDE
from replay.dependencies import news
from replay.view import View, viewing
from replay.workers import Workers

_ACCOUNTS_A_WRITE = 200


@dataclass(frozen=True, slots=True)
class Refresh:
    """The projections reflect `position`, through the date `through`; `accounts` were redone to get there."""

    position: int
    through: dt.date
    accounts: int
    rebuilt: bool


class _Plan(NamedTuple):
    """`start` is None for a build from nothing. `stale` holds accounts that are gone, too."""

    start: Tracked | None
    position: int
    latest: date
    stale: list[str]
    redo: list[str]


def catch_up(
    workers: Workers, *, rebuild: bool = False, at_most: int | None = None, timeout: float | None = None
) -> Refresh | None:
    """None, with nothing done, if over `at_most` accounts are out of date.

    The replay holds no lock. Its rows and the position they reflect are then written in one transaction.
    """
    database = workers.database
    while True:
        with viewing(database, cache=workers.cache) as view:
            plan = _plan(view, rebuild)
        if plan.start and plan.start.position == plan.position:
            return Refresh(plan.position, plan.latest, 0, False)
        if at_most is not None and len(plan.redo) > at_most:
            return None
        with database.writing(timeout=timeout) as connection:
            _prepare(connection, plan)
            connection.rollback()  # Learn that the book is read-only, or the role lacks a right, before the work.
        with Spool[AccountRows]() as spool:
            codes = [BOOK_WIDE, *plan.redo] if plan.start is None or BOOK_WIDE in plan.stale else plan.redo
            for rows in workers.over(plan.position, codes, partial(account_rows, latest=plan.latest.toordinal())):
                spool.append(rows)
            with database.writing(timeout=timeout) as connection:
                tracker = Tracker(connection, plan.latest)
                if not rebuild and tracker.tracked() != plan.start:
                    continue  # Another process caught up meanwhile; go on from where it stopped.
                _clear(connection, plan)
                _fill(database, connection, spool)
                tracker.insert_tracking(Tracking(NAME, plan.position))
        log("projections_caught_up", book=database.name, position=plan.position, accounts=len(plan.redo))
        return Refresh(plan.position, plan.latest, len(plan.redo), plan.start is None)


def _plan(view: View, rebuild: bool) -> _Plan:
    start = None if rebuild else Tracker(view.recorder.connection).tracked()
    if start is None:
        return _Plan(None, view.position, view.latest, [], list(view.openings))
    if start.position > view.position:
        raise of_another_log(
            phrase(
                "the projections reflect position {position}, and the log ends at {last}",
                position=start.position,
                last=view.position,
            )
        )
    if start.position == view.position:
        return _Plan(start, view.position, view.latest, [], [])
    since, latest = news(view, start.position), view.latest
    known = {row.account: row for row in view.recorder.connection.execute(select(tables.reach))}
    touched = {code for code in {*known, *view.openings} if stream_of(code) in since.streams}
    users = {code for code, row in known.items() if since.subjects.intersection(json.loads(row.subjects))}
    # Whether a client has two accounts on one method depends on the other accounts' terms.
    reshaped = users | {code for code in touched if stream_of(code) in since.reshaped}
    touched |= users | ({BOOK_WIDE} if since.subjects else set())
    clients = {known[code].client for code in reshaped & known.keys()}
    clients |= {view.openings[code].client for code in reshaped & view.openings.keys()}
    for code, row in known.items():
        withdrawn = latest < start.through and row.last_row and row.last_row > latest
        if row.next_row <= latest or withdrawn or (row.client and row.client in clients):
            touched.add(code)
    return _Plan(start, view.position, latest, sorted(touched), sorted(touched & view.openings.keys()))


def _prepare(connection: Connection, plan: _Plan) -> None:
    if plan.start is None:
        reshape(connection)
    require_rights(
        connection, phrase("write the projections"), tables.metadata.tables.values(), "SELECT", "INSERT", "DELETE"
    )


def _clear(connection: Connection, plan: _Plan) -> None:
    if plan.start is None:
        reshape(connection)
        for table in tables.metadata.tables.values():
            connection.execute(table.delete())
    for start in range(0, len(plan.stale), _ACCOUNTS_A_WRITE):
        for table in (*tables.PUBLISHED, tables.reach):
            connection.execute(table.delete().where(table.c.account.in_(plan.stale[start : start + _ACCOUNTS_A_WRITE])))


def _fill(database: Database, connection: Connection, spool: Iterable[AccountRows]) -> None:
    accounts = iter(spool)
    while batch := list(islice(accounts, _ACCOUNTS_A_WRITE)):
        for table in (*tables.PUBLISHED, tables.reach):
            rows = [tuple(map(_stored, row)) for each in batch for row in each.rows[table.name]]
            database.insert(connection, table, rows)


def _stored(value: object) -> object:
    return str(value) if isinstance(value, Decimal | date) else value
