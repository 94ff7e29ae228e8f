"""An account's new rows from a replay of its open period, with the stored ones standing for the rest.

The rows that lie between its cut and its news are worked out again too. If one differs from the stored one, or a
finding may depend on what was cut off, the whole history is replayed.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from sqlalchemy import Select, Table, bindparam, select

from ledger.account import Account
from ledger.account.phase import LONGEST_PERIOD
from ledger.days import FOREVER, Day, as_date
from ledger.events import FeeRecord, Reversal
from ledger.money import exactly
from projections.sql import cut as cuts
from projections.sql import tables
from projections.sql.account_rows import AccountRows, Answers, Kept, account_rows, rows_of
from projections.sql.cut import PASSING, Cut
from projections.sql.reach import moved_from
from replay.controls.checks import breaches
from replay.controls.discrepancies import WRONG_CHARGES, discrepancies
from replay.controls.screen import Suspicion
from replay.controls.verify import SUSPECT, Finding, findings, in_order, suspects, suspicions_of
from replay.questions.beyond import covered_by
from replay.questions.fees import FeeRow, fee_rows
from replay.view import View

_REACH = select(tables.reach).where(tables.reach.c.account == bindparam("code"))


@exactly
def resumed_rows(
    view: View, code: str, latest: Day, after: int, dates: Mapping[str, tuple[Day, Day]]
) -> list[AccountRows]:
    """The stored rows reflect the position `after`. `dates` are those of the news of rates and indices."""
    try:
        rows = _resumed(view, code, covered_by(latest, view.reference.calendar), after, dates)
    except (ArithmeticError, LookupError, ValueError, TypeError, AttributeError):
        rows = None  # What is stored is not what feeledger wrote. A fault of the log itself shows again below.
    return [rows] if rows else account_rows(view, code, latest)


def _resumed(
    view: View, code: str, latest: Day, after: int, dates: Mapping[str, tuple[Day, Day]]
) -> AccountRows | None:
    reach = view.recorder.connection.execute(_REACH, {"code": code}).first()
    if not (reach and (cut := cuts.read(reach.cut))):
        return None
    if not (account := cuts.resumed(view, code, cut, latest + LONGEST_PERIOD)):
        return None
    bearings = list(_bearings(account, cut))
    beyond = min(reach.next_row.toordinal(), max(latest, account.schedule.last_event) + 1)
    since = min([beyond, moved_from(reach, dates), *(day for at, day in bearings if at > after)])
    if min([since, *(day for _, day in bearings)]) < cut.earliest:
        return None
    answers = _answers(view, account, cut, since, latest)
    return answers and rows_of(view, account, latest, answers, cuts.cut_of(account, cut) or cut)


def _bearings(account: Account, cut: Cut) -> Iterator[tuple[int, Day]]:
    """The position of each event since the cut was made, and the first day whose rows it can change."""
    stored, records = account.schedule.history.stored, account.schedule.records
    for _, version, position, event in reversed(stored):
        if version <= cut.version:
            break
        if type(event) is Reversal:
            event = next((entry[3] for entry in stored if entry[3].id == event.reverses), event)
        if not isinstance(event, PASSING):
            yield position, 0
        elif isinstance(event, FeeRecord) and event.period_end is None:
            yield position, next((day for (_, day), own in records.items() if event in own), 0) - 1
        else:
            yield position, min(event.date, event.bears_from() or event.date).toordinal() - 1


def _answers(view: View, account: Account, cut: Cut, since: Day, latest: Day) -> Answers | None:
    """The rows from `since` on are new."""
    fold, code, start, first = account.fold, account.code, cut.start, as_date(since)
    through = max(latest, account.schedule.last_event)
    if any(each.finding in WRONG_CHARGES for each in discrepancies(fold, since, through)):
        return None
    if any(breach.day >= since for breach in breaches(view, fold, through)):
        return None
    old, new = _stored(view, tables.settlements, FeeRow, code, start.settlements), fee_rows(account, 0, through)
    same = [row for row in old if row.date < first]
    if same != [row for row in new if row.date < first]:
        return None
    known, doubts = _stored(view, tables.suspicions, Suspicion, code), suspicions_of(view, fold)
    if _between(known, cut.trusted, cut.screened) != _between(doubts, cut.trusted, cut.screened):
        return None
    doubts = _between(known, 1, cut.screened) + _between(doubts, cut.screened, FOREVER)
    before, found = _stored(view, tables.findings, Finding, code), findings(view, fold, since, through, latest, [])
    kept = [row for row in before if row.date < first and row.finding != SUSPECT]
    # A later success fee may absorb a wrong charge, and a later fee that is not on record may be its cause.
    wrong = {row.difference for row in kept if row.finding in WRONG_CHARGES}
    unbilled = {-row.difference for row in (*before, *found) if row.finding == "missing" and row.difference}
    if wrong and (wrong & unbilled or any(row.fee == "success" and row.date >= first for row in (*old, *new))):
        return None
    stay = Kept(first, start.settlements + len(same), same[-1].date.toordinal() if same else start.last_settled)
    return Answers(new[len(same) :], in_order([*kept, *found, *suspects(doubts)]), doubts, stay)


def _between(rows: list[Suspicion], first: Day, end: Day) -> list[Suspicion]:
    return [row for row in rows if first <= row.date.toordinal() < end]


def _stored(view: View, table: Table, kind: type, code: str, after: int = 0) -> list[Any]:
    return [kind(*row) for row in view.recorder.connection.execute(_query(table, kind), {"code": code, "after": after})]


@cache
def _query(table: Table, kind: type) -> Select[Any]:
    own = table.c.account == bindparam("code"), table.c.number > bindparam("after")
    return select(*tables.columns_for(table, kind)).where(*own).order_by(table.c.number)
