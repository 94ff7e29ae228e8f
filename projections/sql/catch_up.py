"""Bringing the projections up to the log, by redoing only the accounts that new events touch."""

import datetime as dt
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import chain, product
from typing import Any, NamedTuple

from eventsourcing.persistence import Tracking
from sqlalchemy import Connection, Row, bindparam, column, select, table

from ledger.days import FOREVER, Day
from ledger.logs import log
from ledger.phrases import phrase
from ledger.spool import Spool, batches
from ledger.store.catalog import require_rights
from ledger.store.database import Database
from ledger.store.schema import stream_of
from projections.sql import quiet_days, tables, totals
from projections.sql.account_rows import AccountRows, Kept, account_rows, as_stored
from projections.sql.open_period import resumed_rows
from projections.sql.reach import moved_from
from projections.sql.reshaping import reshape
from projections.sql.tracking import NAME, Tracked, Tracker, of_another_log
from replay.controls.screen import BOOK_WIDE
from replay.dependencies import news
from replay.questions.beyond import covered_by
from replay.view import View, viewing
from replay.workers import Workers

_ACCOUNTS_A_WRITE = 200
_LATER_SETTLEMENTS = tables.settlements.delete().where(
    tables.settlements.c.account == bindparam("code"), tables.settlements.c.number > bindparam("kept")
)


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
    """`start` is None for a build from nothing. `stale` are the accounts to `redo` whole, and those that are gone.

    Those to `resume` have a cut, and news that may need only their open period; `dates` is as in `News`. Those
    `advanced` need no replay, and each comes with its new row of `accounts` and of `reach`.
    """

    start: Tracked | None
    position: int
    latest: date
    stale: Sequence[str] = ()
    redo: Sequence[str] = ()
    resume: Sequence[str] = ()
    dates: Mapping[str, tuple[Day, Day]] = {}
    advanced: Sequence[AccountRows] = ()

    @property
    def accounts(self) -> int:
        return len(self.redo) + len(self.resume) + len(self.advanced)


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
        if at_most is not None and plan.accounts > at_most:
            return None
        with database.writing(timeout=timeout) as connection:
            _prepare(connection, plan)
            connection.rollback()  # Learn that the book is read-only, or the role lacks a right, before the work.
        with Spool[AccountRows]() as spool:
            kept = _replay(workers, plan, spool)
            with database.writing(timeout=timeout) as connection:
                tracker = Tracker(connection, plan.latest)
                if not rebuild and tracker.tracked() != plan.start:
                    continue  # Another process caught up meanwhile; go on from where it stopped.
                whole = [*plan.stale, *(code for code in plan.resume if code not in kept)]
                since = min((each.since for each in kept.values()), default=date.max)
                with totals.following(connection, plan.start and whole), totals.following(connection, [*kept], since):
                    _clear(connection, plan, whole, kept)
                    _fill(database, connection, chain(spool, plan.advanced))
                tracker.insert_tracking(Tracking(NAME, plan.position))
        replayed = len(plan.redo) + len(plan.resume) - len(kept)
        log(
            "projections_caught_up",
            book=database.name,
            position=plan.position,
            accounts=plan.accounts,
            replayed=replayed,
        )
        return Refresh(plan.position, plan.latest, plan.accounts, plan.start is None, replayed)


def _replay(workers: Workers, plan: _Plan, spool: Spool[AccountRows]) -> dict[str, Kept]:
    """Gives, for each account that was resumed, the settlements that stay as they are stored."""
    latest, kept = plan.latest.toordinal(), {}
    codes = [BOOK_WIDE, *plan.redo] if plan.start is None or BOOK_WIDE in plan.stale else plan.redo
    resumed = partial(resumed_rows, latest=latest, after=plan.start.position if plan.start else 0, dates=plan.dates)
    for rows in chain(
        workers.over(plan.position, codes, partial(account_rows, latest=latest)),
        replace(workers, whole_streams=False).over(plan.position, plan.resume, resumed) if plan.resume else (),
    ):
        spool.append(rows)
        if rows.kept:
            kept[rows.code] = rows.kept
    return kept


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
        return _Plan(start, view.position, view.latest)
    since, latest = news(view, start.position), view.latest
    known = {row.account: row for row in view.recorder.connection.execute(select(tables.reach))}
    streams = {code: stream_of(code) for code in {*known, *view.openings}}
    undated = since.subjects - since.dates.keys()
    whole = {code for code, row in known.items() if undated and not undated.isdisjoint(json.loads(row.subjects))}
    # Whether a client has two accounts on one method depends on the other accounts' terms.
    reshaped = whole | {code for code, stream in streams.items() if stream in since.reshaped}
    clients = {known[code].client for code in reshaped & known.keys()}
    clients |= {view.openings[code].client for code in reshaped & view.openings.keys()}
    whole, touched = reshaped | ({BOOK_WIDE} if since.subjects else set()), set()
    covered = date.fromordinal(covered_by(latest.toordinal(), view.reference.calendar))
    for code, row in known.items():
        if (latest < start.through and row.last_row and row.last_row > latest) or (
            row.client and row.client in clients
        ):
            whole.add(code)
        elif row.next_row <= covered or moved_from(row, since.dates) < FOREVER:
            touched.add(code)
    quiet = known.keys() - whole - touched
    valued = {code: since.valued[streams[code]] for code in quiet if streams[code] in since.valued}
    advanced = list(_advanced(view, known, valued))
    touched |= {code for code, stream in streams.items() if stream in since.streams} - {each.code for each in advanced}
    resume = {code for code in touched - whole if code in known and known[code].cut and code in view.openings}
    stale = (whole | touched) - resume
    redo = sorted(stale & view.openings.keys())
    return _Plan(start, view.position, latest, sorted(stale), redo, sorted(resume), since.dates, advanced)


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


def _clear(connection: Connection, plan: _Plan, whole: list[str], kept: Mapping[str, Kept]) -> None:
    if plan.start is None:
        reshape(connection)
        for each in tables.metadata.tables.values():
            connection.execute(each.delete())
    for codes, own in (
        (whole, tables.PUBLISHED),
        ([*kept], [each for each in tables.PUBLISHED if each is not tables.settlements]),
        ([each.code for each in plan.advanced], [tables.accounts]),
    ):
        for some, each in product(batches(codes, _ACCOUNTS_A_WRITE), (*own, tables.reach)):
            connection.execute(each.delete().where(each.c.account.in_(some)))
    if kept:
        connection.execute(_LATER_SETTLEMENTS, [{"code": code, "kept": each.rows} for code, each in kept.items()])


def _fill(database: Database, connection: Connection, spool: Iterable[AccountRows]) -> None:
    for batch in batches(spool, _ACCOUNTS_A_WRITE):
        for target in (*tables.PUBLISHED, tables.reach):
            rows = [as_stored(row) for each in batch for row in each.rows.get(target.name, ())]
            database.insert(connection, target, rows)
