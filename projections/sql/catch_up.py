"""Bringing the projections up to the log, by redoing only the accounts that new events touch."""

import datetime as dt
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import chain, islice, product
from typing import Any, NamedTuple

from eventsourcing.persistence import Tracking
from sqlalchemy import Connection, Row, column, select, table

from ledger.logs import log
from ledger.phrases import phrase
from ledger.spool import Spool
from ledger.store.catalog import require_rights
from ledger.store.database import Database
from ledger.store.schema import stream_of
from projections.sql import quiet_days, tables, totals
from projections.sql.account_rows import AccountRows, account_rows
from projections.sql.reshaping import reshape
from projections.sql.tracking import NAME, Tracked, Tracker, of_another_log
from replay.controls.screen import BOOK_WIDE
from replay.dependencies import ANY_TARIFF, News, news
from replay.questions.beyond import covered_by
from replay.view import View, viewing
from replay.workers import Workers

_ACCOUNTS_A_WRITE = 200


@dataclass(frozen=True, slots=True)
class Refresh:
    """The projections reflect `position`, through the date `through`; `accounts` were redone to get there.

    Of those, `replayed` needed their whole history.
    """

    position: int
    through: dt.date
    accounts: int
    rebuilt: bool
    replayed: int = 0


class _Plan(NamedTuple):
    """`start` is None for a build from nothing. `stale` holds accounts that are gone, too.

    `advanced` are the accounts that need no replay, each with its new row of `accounts` and of `reach`.
    """

    start: Tracked | None
    position: int
    latest: date
    stale: list[str]
    redo: list[str]
    advanced: Sequence[AccountRows] = ()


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
        if at_most is not None and len(plan.redo) + len(plan.advanced) > at_most:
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
                with totals.following(connection, None if plan.start is None else plan.stale):
                    _clear(connection, plan)
                    _fill(database, connection, chain(spool, plan.advanced))
                tracker.insert_tracking(Tracking(NAME, plan.position))
        count = len(plan.redo) + len(plan.advanced)
        log(
            "projections_caught_up", book=database.name, position=plan.position, accounts=count, replayed=len(plan.redo)
        )
        return Refresh(plan.position, plan.latest, count, plan.start is None, len(plan.redo))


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
    streams = {code: stream_of(code) for code in {*known, *view.openings}}
    users = {code for code, row in known.items() if since.subjects and _is_moved(row, since)}
    # Whether a client has two accounts on one method depends on the other accounts' terms.
    reshaped = {code for code, stream in streams.items() if stream in since.reshaped}
    reshaped |= users if since.subjects - since.dates.keys() else set()
    clients = {known[code].client for code in reshaped & known.keys()}
    clients |= {view.openings[code].client for code in reshaped & view.openings.keys()}
    touched = users | ({BOOK_WIDE} if since.subjects else set())
    covered = date.fromordinal(covered_by(latest.toordinal(), view.reference.calendar))
    for code, row in known.items():
        withdrawn = latest < start.through and row.last_row and row.last_row > latest
        if row.next_row <= covered or withdrawn or (row.client and row.client in clients):
            touched.add(code)
    valued = {code: since.valued[streams[code]] for code in known.keys() - touched if streams[code] in since.valued}
    advanced = list(_advanced(view, known, valued))
    touched |= {code for code, stream in streams.items() if stream in since.streams} - {each.code for each in advanced}
    return _Plan(start, view.position, latest, sorted(touched), sorted(touched & view.openings.keys()), advanced)


def _is_moved(reach: Row[Any], since: News) -> bool:
    """A rate or an index of a later day moves nothing, unless a wrong charge may have been made at that very rate."""
    subjects = json.loads(reach.subjects)
    through = reach.last_row.toordinal() if reach.last_row and ANY_TARIFF in subjects else -1
    dates = (since.dates.get(subject, (0, 0)) for subject in since.subjects.intersection(subjects))
    return any(
        day <= max(reach.as_of, reach.last_row or reach.as_of).toordinal() or before <= through for day, before in dates
    )


def _advanced(view: View, known: Mapping[str, Row[Any]], valued: Mapping[str, list[bytes]]) -> Iterator[AccountRows]:
    # Untyped, since most of each row is only written back.
    bare = table(tables.accounts.name, *map(column, tables.accounts.columns.keys()))
    query = select(bare) if len(valued) > _ACCOUNTS_A_WRITE else select(bare).where(bare.c.account.in_(valued))
    for old in view.recorder.connection.execute(query).mappings().all() if valued else ():
        code = old["account"]
        if code in valued and (reach := known[code]).outlook and (outlook := quiet_days.read(reach.outlook)):
            valuations = view.ledger.mapper.to_valuations(valued[code])
            changed = quiet_days.advance(outlook, valuations, view.reference)
            if changed and changed["as_of"] < reach.next_row:
                rows = {tables.accounts.name: [tuple({**old, **changed}.values())]}
                rows[tables.reach.name] = [(*reach[:-2], changed["as_of"], quiet_days.stored(outlook))]
                yield AccountRows(code, rows)


def _prepare(connection: Connection, plan: _Plan) -> None:
    if plan.start is None:
        reshape(connection)
    require_rights(
        connection, phrase("write the projections"), tables.metadata.tables.values(), "SELECT", "INSERT", "DELETE"
    )


def _clear(connection: Connection, plan: _Plan) -> None:
    if plan.start is None:
        reshape(connection)
        for each in tables.metadata.tables.values():
            connection.execute(each.delete())
    for codes, own in ((plan.stale, tables.PUBLISHED), ([each.code for each in plan.advanced], [tables.accounts])):
        for start, each in product(range(0, len(codes), _ACCOUNTS_A_WRITE), (*own, tables.reach)):
            connection.execute(each.delete().where(each.c.account.in_(codes[start : start + _ACCOUNTS_A_WRITE])))


def _fill(database: Database, connection: Connection, spool: Iterable[AccountRows]) -> None:
    accounts = iter(spool)
    while batch := list(islice(accounts, _ACCOUNTS_A_WRITE)):
        for target in (*tables.PUBLISHED, tables.reach):
            rows = [tuple(map(_stored, row)) for each in batch for row in each.rows.get(target.name, ())]
            database.insert(connection, target, rows)


def _stored(value: object) -> object:
    return str(value) if isinstance(value, Decimal | date) else value
