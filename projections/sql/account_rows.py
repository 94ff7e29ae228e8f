"""The projections' rows for one account, drawn from replay."""

import json
from collections.abc import Iterator
from dataclasses import fields
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Table

from ledger.account.phase import LONGEST_PERIOD
from ledger.days import FOREVER, Day, as_date
from ledger.money import exactly
from ledger.phrases import as_data
from ledger.store.schema import timestamp
from projections.sql import tables
from projections.sql.quiet_days import outlook_of
from replay.controls.checks import breaches
from replay.controls.screen import BOOK_WIDE, screen
from replay.controls.verify import findings, suspects, suspicions_of
from replay.dependencies import DIAGNOSED, subjects_screened
from replay.questions.beyond import covered_by
from replay.questions.fees import fee_rows
from replay.questions.state import state_row
from replay.view import View

_BIGINT = 2**63


class AccountRows(NamedTuple):
    """By table name, whole rows in the order of the table's columns."""

    code: str
    rows: dict[str, list[tuple[Any, ...]]]


@exactly
def account_rows(view: View, code: str, latest: Day) -> list[AccountRows]:
    """Through the last day that the book's `latest` valuation covers, or the account's last event if that is later."""
    if code == BOOK_WIDE:
        doubts = screen(view, code, 0, FOREVER)
        return [_by_table(code, {tables.findings: list(suspects(doubts)), tables.suspicions: doubts}, {}, [])]
    latest = covered_by(latest, view.reference.calendar)
    account = view.account(code, latest + LONGEST_PERIOD)
    fold, schedule, timeline = account.fold, account.schedule, account.schedule.timeline
    through = max(latest, schedule.last_event)
    settled, doubts = fee_rows(account, 0, through), suspicions_of(view, fold)
    found = findings(view, fold, 0, through, latest, doubts)
    as_of = max([schedule.last_event, *(row.date.toordinal() for row in settled[-1:])])
    coming = [day for _, day in schedule.settlements if day > through][:1]
    next_settlement = as_date(coming[0]) if coming else None
    coming += [breach.day for breach in breaches(view, fold, through) if breach.day > through]
    closed = timeline.closing.date if timeline.closing else None
    extra = {"as_of": as_date(as_of), "opened_on": timeline.opening.date, "closed_on": closed}
    diagnosed = any(row.charged is not None and row.difference for row in found)
    reach = (
        code,
        timeline.opening.client,
        json.dumps(sorted({*subjects_screened(schedule), *(DIAGNOSED if diagnosed else ())})),
        max([row.date for row in settled[-1:]] + [row.date for row in found[-1:]], default=None),
        as_date(min([*coming, latest + LONGEST_PERIOD])),
        next_settlement,
        as_date(as_of),
        outlook_of(account, as_of),
    )
    answers: dict[Table, list[Any]] = {tables.accounts: [state_row(account, as_of)], tables.settlements: settled}
    return [_by_table(code, answers | {tables.findings: found, tables.suspicions: doubts}, extra, [reach])]


def _by_table(code: str, answers: dict[Table, list[Any]], extra: dict[str, Any], reach: list[Any]) -> AccountRows:
    rows = {each.name: list(_rows(each, answers.get(each, []), extra | {"account": code})) for each in tables.PUBLISHED}
    return AccountRows(code, rows | {tables.reach.name: reach})


def _rows(table: Table, answers: list[Any], extra: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
    names = table.columns.keys()
    for number, answer in enumerate(answers, 1):
        values: dict[str, Any] = (
            {field.name: getattr(answer, field.name) for field in fields(answer)} | extra | {"number": number}
        )
        yield tuple(_plain(values[name]) if name in values else _derived(name, values) for name in names)


def _plain(value: object) -> object:
    if isinstance(value, datetime):
        return timestamp(value)
    if isinstance(value, tuple):
        return json.dumps(value, ensure_ascii=False)
    return value[:] if isinstance(value, str) else value  # A slice sheds a phrase's template.


def _derived(column: str, values: dict[str, Any]) -> object:
    name, _, form = column.rpartition("_")
    if (value := values[name]) is None:
        return None
    if form == "kopecks":
        return int(value * 100) if abs(value * 100) < _BIGINT else None
    return value.code if form == "code" else json.dumps(as_data(value), ensure_ascii=False, separators=(",", ":"))
