"""An account's value and running figures at the end of a day."""

import datetime as dt
from dataclasses import dataclass, fields
from decimal import Decimal

from ledger.account import Account
from ledger.account.fold import Status
from ledger.days import Day, as_date
from replay.view import View


@dataclass(frozen=True, slots=True)
class StateRow:
    """An account at the end of the day `on`, after that day's settlements, in its own currency."""

    account: str
    on: dt.date
    client: str | None
    tariff: str | None
    method: str | None
    strategy: str | None
    currency: str
    value: Decimal | None
    period_start: dt.date | None
    retained_success_fee: Decimal | None
    hwm: Decimal | None
    inv: Decimal | None
    pnl: Decimal | None
    status: Status
    reason: str | None


def state(view: View, code: str, day: Day) -> list[StateRow]:
    account = view.account(code, day)
    return [state_row(account, day)] if account.schedule.timeline.opened <= day else []


def state_row(account: Account, day: Day) -> StateRow:
    timeline, found = account.schedule.timeline, account.state_on(as_date(day))
    span, figures = timeline.on(day), {field.name: getattr(found, field.name) for field in fields(found)}
    return StateRow(
        account.code, as_date(day), timeline.opening.client, span.tariff, span.method, span.strategy, **figures
    )
