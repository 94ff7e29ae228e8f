"""The projections' rows for one account, drawn from replay."""

import json
from collections.abc import Callable, Iterator
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from operator import attrgetter
from typing import Any, NamedTuple

from sqlalchemy import Table

from ledger.account import Account
from ledger.account.phase import LONGEST_PERIOD
from ledger.days import FOREVER, Day, as_date
from ledger.money import exactly
from ledger.phrases import as_data
from ledger.store.schema import timestamp
from projections.sql import tables
from projections.sql.cut import Cut, cut_of, stored
from projections.sql.quiet_days import outlook_of
from replay.controls.checks import breaches
from replay.controls.screen import BOOK_WIDE, Suspicion, screen
from replay.controls.verify import Finding, findings, suspects, suspicions_of
from replay.dependencies import DIAGNOSED, subjects_screened
from replay.questions.beyond import covered_by
from replay.questions.fees import FeeRow, fee_rows
from replay.questions.state import state_row
from replay.view import View

_BIGINT = 2**63


class Kept(NamedTuple):
    """The stored settlements that stay: those before the date `since`, which are so many, and the day of the last."""

    since: date
    rows: int
    last: Day


class AccountRows(NamedTuple):
    """By table name, whole rows in the order of the table's columns. Its settlements follow any that are `kept`."""

    code: str
    rows: dict[str, list[tuple[Any, ...]]]
    kept: Kept | None = None


class Answers(NamedTuple):
    settled: list[FeeRow]
    found: list[Finding]
    doubts: list[Suspicion]
    kept: Kept | None = None


@exactly
def account_rows(view: View, code: str, latest: Day) -> list[AccountRows]:
    """Through the last day that the book's `latest` valuation covers, or the account's last event if that is later."""
    if code == BOOK_WIDE:
        doubts = screen(view, code, 0, FOREVER)
        return [_by_table(code, Answers([], list(suspects(doubts)), doubts), [], {}, [])]
    latest = covered_by(latest, view.reference.calendar)
    account = view.account(code, latest + LONGEST_PERIOD)
    through = max(latest, account.schedule.last_event)
    settled, doubts = fee_rows(account, 0, through), suspicions_of(view, account.fold)
    found = findings(view, account.fold, 0, through, latest, doubts)
    return [rows_of(view, account, latest, Answers(settled, found, doubts), cut_of(account))]


def rows_of(view: View, account: Account, latest: Day, answers: Answers, cut: Cut | None) -> AccountRows:
    schedule, timeline, found = account.schedule, account.schedule.timeline, answers.found
    through = max(latest, schedule.last_event)
    last_settled = answers.settled[-1].date.toordinal() if answers.settled else answers.kept.last if answers.kept else 0
    as_of = max(schedule.last_event, last_settled)
    last_row = max([last_settled, *(row.date.toordinal() for row in found[-1:])])
    coming = [day for _, day in schedule.settlements if day > through][:1]
    next_settlement = as_date(coming[0]) if coming else None
    coming += [breach.day for breach in breaches(view, account.fold, through) if breach.day > through]
    closed = timeline.closing.date if timeline.closing else None
    extra = {"as_of": as_date(as_of), "opened_on": timeline.opening.date, "closed_on": closed}
    diagnosed = any(row.charged is not None and row.difference for row in found)
    reach = (
        account.code,
        timeline.opening.client,
        json.dumps(sorted({*subjects_screened(schedule), *(DIAGNOSED if diagnosed else ())})),
        as_date(last_row) if last_row else None,
        as_date(min([*coming, latest + LONGEST_PERIOD])),
        next_settlement,
        stored(cut),
        as_date(as_of),
        outlook_of(account, as_of),
    )
    return _by_table(account.code, answers, [state_row(account, as_of)], extra, [reach])


def _by_table(code: str, answers: Answers, states: list[Any], extra: dict[str, Any], reach: list[Any]) -> AccountRows:
    own: dict[Table, list[Any]] = dict(zip(tables.PUBLISHED, (states, *answers[:3]), strict=True))
    after, extra = {tables.settlements: answers.kept.rows if answers.kept else 0}, extra | {"account": code}
    rows = {table.name: list(_rows(table, each, extra, after.get(table, 0))) for table, each in own.items()}
    return AccountRows(code, rows | {tables.reach.name: reach}, answers.kept)


def _rows(table: Table, answers: list[Any], extra: dict[str, Any], after: int) -> Iterator[tuple[Any, ...]]:
    for number, answer in enumerate(answers, after + 1):
        values = {name: getattr(answer, name) for name in answer.__slots__} | extra | {"number": number}
        yield tuple([None if (value := values[name]) is None else form(value) for name, form in _forms(table)])


@cache
def _forms(table: Table) -> list[tuple[str, Callable[[Any], object]]]:
    """For each column, the field that it is made from, and how."""
    parts = ((name, *name.rpartition("_")[::2]) for name in table.columns.keys())  # noqa: SIM118
    return [(field, _DERIVED[form]) if form in _DERIVED else (name, _plain) for name, field, form in parts]


def as_stored(row: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple([str(value) if isinstance(value, Decimal | date) else value for value in row])


def _plain(value: object) -> object:
    if isinstance(value, datetime):
        return timestamp(value)
    if isinstance(value, tuple):
        return json.dumps(value, ensure_ascii=False)
    return value[:] if isinstance(value, str) else value  # A slice sheds a phrase's template.


_DERIVED: dict[str, Callable[[Any], object]] = {
    "kopecks": lambda amount: int(amount * 100) if abs(amount * 100) < _BIGINT else None,
    "code": attrgetter("code"),
    "phrase": lambda words: json.dumps(as_data(words), ensure_ascii=False, separators=(",", ":")),
}
