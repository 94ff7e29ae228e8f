"""The projections, held against a replay at the position that they say they reflect."""

from collections.abc import Iterator
from contextlib import closing
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import islice, zip_longest
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, column, select, table
from sqlalchemy.exc import DBAPIError

from ledger.account.phase import LONGEST_PERIOD
from ledger.days import Day
from ledger.errors import excerpt
from ledger.phrases import Coded, Phrase, coded, phrase
from ledger.store.faults import Fault, fault
from projections.sql import tables, totals
from projections.sql.account_rows import AccountRows, account_rows
from projections.sql.cut import is_true
from projections.sql.quiet_days import foretells_truly
from projections.sql.tracking import Tracker, UnreadableProjectionsError
from replay.audit.results import FAULTS_SHOWN, Projections
from replay.controls.screen import BOOK_WIDE
from replay.view import View
from replay.workers import Workers

_TABLES = (*tables.PUBLISHED, tables.reach)
# They look ahead only so far from the latest valuation date of the catch-up that last redid the account.
# A cut and an outlook depend on when they were made, so each has a check of its own.
_MAY_DIFFER = {(tables.reach.name, name) for name in ("next_row", "next_settlement", "cut", "outlook")}
_MEND = phrase("`feeledger rebuild` mends the projections")
_MISLEADS = "a wrong outlook"
_NO_RIGHTS = "42501"


class Comparison(NamedTuple):
    projections: Projections
    faults: tuple[Fault, ...] = ()
    warning: Coded | None = None


def compare_projections(view: View, workers: Workers) -> Comparison:
    """The view's transaction keeps the stored rows still while the replay runs. Being behind the log is no fault."""
    try:
        return _compared(view, workers)
    except DBAPIError as error:
        if getattr(error.orig, "sqlstate", None) != _NO_RIGHTS:
            raise
        return Comparison(
            "unchecked",
            warning=coded("projections_unchecked", "this role may not read the projections, so they were not checked"),
        )


def _compared(view: View, workers: Workers) -> Comparison:
    tracker, last = Tracker(view.recorder.connection), view.recorder.head_where().position
    try:
        tracked = tracker.tracked()
    except UnreadableProjectionsError as error:
        return Comparison("differ", (fault("projection", error.message),))
    if tracked is None:
        if not tracker.built():
            return Comparison("absent")
        warning = coded(
            "projections_unchecked",
            "the projections are incomplete or of another version, so they were not checked; refresh them",
        )
        return Comparison("outdated", warning=warning)
    position = tracked.position
    if position > last:
        detail = phrase(
            "the projections reflect position {position}, and the log ends at {last}: it may have been cut short",
            position=position,
            last=last,
        )
        return Comparison("differ", (fault("cut_short", detail, last + 1, position),))
    if (then := view.at(position)).position != position:
        return _differ(phrase("the projections claim a position at which no commit ends"))
    if position > view.position:
        return Comparison(
            "unchecked",
            warning=coded("projections_unchecked", "the projections are later than known_at, so they were not checked"),
        )
    if tracked.through != then.latest:
        return _differ(
            phrase(
                "the projections claim to run through {through}, and replay gives {latest}",
                through=tracked.through,
                latest=then.latest,
            )
        )
    faults = tuple(islice(_faults(then, workers), FAULTS_SHOWN))
    if not faults and not _totals_hold(view.recorder.connection):
        return _differ(phrase("`{name}` is not the sum of the settlements", name=tables.totals.name))
    return Comparison("differ" if faults else "match", faults)


def _totals_hold(connection: Connection) -> bool:
    try:
        return totals.stored(connection) == totals.summed(connection)
    except UnreadableProjectionsError:
        return False


def _differ(detail: Phrase) -> Comparison:
    return Comparison("differ", (fault("projection", phrase("{detail}; {mend}", detail=detail, mend=_MEND)),))


def _faults(view: View, workers: Workers) -> Iterator[Fault]:
    connection, codes = view.recorder.connection, [BOOK_WIDE, *view.openings]
    for each in _TABLES:
        for code in connection.scalars(select(each.c.account).distinct()).all():
            if code != BOOK_WIDE and code not in view.openings:
                yield fault(
                    "projection",
                    phrase(
                        "`{name}` has rows of {code}, which is no account; {mend}",
                        name=each.name,
                        code=excerpt(code),
                        mend=_MEND,
                    ),
                )
    question = partial(_replayed, latest=view.latest.toordinal())
    with closing(each for each in workers.over(view.position, codes, question)) as replayed:
        for account in replayed:
            if not account.rows:
                yield fault(
                    "malformed",
                    phrase("the events of account {code} make a history that no book would take", code=account.code),
                )
            if _MISLEADS in account.rows:
                detail = phrase("what is kept of account {code} for the next day's close is wrong", code=account.code)
                yield from _differ(detail).faults
            for each in _TABLES if account.rows else ():
                if difference := _difference(connection, each, account):
                    yield fault(
                        "projection",
                        phrase(
                            "`{name}`, account {code}: {difference}; {mend}",
                            name=each.name,
                            code=account.code,
                            difference=difference,
                            mend=_MEND,
                        ),
                    )


def _replayed(view: View, code: str, latest: Day) -> list[AccountRows]:
    try:
        (account,) = account_rows(view, code, latest)
        query = select(tables.reach.c.cut, tables.reach.c.outlook).where(tables.reach.c.account == code)
        kept = zip(view.recorder.connection.execute(query).first() or (), (is_true, foretells_truly), strict=False)
        checks = [(text, check) for text, check in kept if text is not None]
        whole = checks and view.account(code, latest + LONGEST_PERIOD)
        if whole and not all(check(text, whole) for text, check in checks):
            account.rows[_MISLEADS] = []
        return [account]
    except (ArithmeticError, LookupError, ValueError, TypeError, AttributeError):
        # A log forged with fresh hashes need not keep the rules that the formulas count on.
        return [AccountRows(code, {})]


def _difference(connection: Connection, stored: Table, account: AccountRows) -> Phrase | None:
    names = stored.columns.keys()
    # Untyped, so that a value comes as the database holds it, however wrong.
    bare = table(stored.name, *map(column, names))
    query = select(bare).where(bare.c.account == account.code)
    rows = connection.execute(query.order_by(*(bare.c[key.name] for key in stored.primary_key))).all()
    for number, (row, due) in enumerate(zip_longest(rows, account.rows[stored.name]), 1):
        if row is None or due is None:
            had, right = len(rows), len(account.rows[stored.name])
            return phrase("it has {had} rows, and replay gives {right}", had=had, right=right)
        for name, value, right in zip(names, row, due, strict=True):
            if not _same(value, right) and (stored.name, name) not in _MAY_DIFFER:
                return phrase(
                    "row {number} has {name} {value}, and replay gives {right}",
                    number=number,
                    name=name,
                    value=excerpt(value),
                    right=excerpt(right),
                )
    return None


def _same(stored: Any, replayed: Any) -> bool:
    if type(stored) is str and isinstance(replayed, Decimal | date):
        return stored == str(replayed)
    return type(stored) is not float and bool(stored == replayed)
