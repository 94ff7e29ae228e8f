"""The rows that questions answer with. Money is a `Decimal` of two places, a return one of six, in percent."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

Status = Literal["final", "provisional", "blocked"]


@dataclass(frozen=True, slots=True)
class FeeRow:
    """One settlement. `due` is None where it is blocked, and `charged` where nothing is on record."""

    account: str
    fee: str
    date: dt.date
    period_start: dt.date
    due: Decimal | None
    charged: Decimal | None
    status: Status
    reason: str | None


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


@dataclass(frozen=True, slots=True)
class ReturnsRow:
    """`from_` is the column `from`."""

    account: str
    from_: dt.date
    to: dt.date
    currency: str
    status: Status
    reason: str | None
    absolute_net: Decimal | None = None
    absolute_gross: Decimal | None = None
    twr_net: Decimal | None = None
    twr_gross: Decimal | None = None
    cagr_net: Decimal | None = None
    cagr_gross: Decimal | None = None
    average_nav: Decimal | None = None
    money_weighted: Decimal | None = None


@dataclass(frozen=True, slots=True)
class LogRow:
    """An event as recorded. `event` is its posted form; `superseded_by` is what voided or restated it."""

    position: int
    recorded_at: dt.datetime
    posted_by: str
    source: str
    status: Literal["active", "voided", "restated"]
    superseded_by: str | None
    event: Mapping[str, Any]


#: What `log` says of an event beside its own fields, and so what is dropped when a log is posted back.
RECORDED = ("position", "status", "superseded_by", "recorded_at", "posted_by", "source")


@dataclass(frozen=True, slots=True)
class Finding:
    account: str
    fee: str | None
    date: dt.date
    finding: str
    due: Decimal | None
    charged: Decimal | None
    difference: Decimal | None
    cause: str | None
    detail: str | None


@dataclass(frozen=True, slots=True)
class Change:
    """`before` and `after` are None where the settlement did not exist, or was blocked."""

    account: str
    fee: str
    date: dt.date
    before: Decimal | None
    after: Decimal | None
    events: tuple[str, ...]
    detail: str | None


@dataclass(frozen=True, slots=True)
class Allocation:
    kind: str
    fee: str
    amount: Decimal
    status: Status
    reason: str | None


@dataclass(frozen=True, slots=True)
class Step:
    """One line of a derivation: `symbol = formula = figures = value`.

    `events` are the ids behind it. `see` names the settlement, as a fee and a date, whose own
    explanation derives it. `value` has as many places as a reader needs to reach the kopeck.
    """

    name: str
    symbol: str
    formula: str
    figures: str
    value: Decimal
    unit: str
    events: tuple[str, ...]
    readings: tuple[str, ...]
    notes: tuple[str, ...]
    see: tuple[str, dt.date] | None


@dataclass(frozen=True, slots=True)
class DayRow:
    """One day behind a fee: the value that it was billed or measured on, and how that came about."""

    date: dt.date
    value: Decimal
    figures: str
    events: tuple[str, ...]
    hwm: Decimal | None = None
    inv: Decimal | None = None
    pnl: Decimal | None = None


@dataclass(frozen=True, slots=True)
class ChargeRow:
    """A charge or a refund, on the date that the money moved. A refund's `amount` is below 0."""

    date: dt.date
    type: str
    fee: str
    period_end: dt.date
    amount: Decimal
    interest: Decimal | None
    correction: bool
    id: str


@dataclass(frozen=True, slots=True)
class Explanation:
    """`why` says why the fee settles on that date, and `causes` are the ids of the events that decide it.

    `terms` are the `tariff_terms` events used, and `events` all others that a step names, in posted form.
    `charges` add up to `charged`.
    """

    account: str
    fee: str
    date: dt.date
    period_start: dt.date
    method: str
    currency: str
    due: Decimal | None
    charged: Decimal | None
    status: Status
    reason: str | None
    position: int
    why: str
    causes: tuple[str, ...]
    readings: tuple[str, ...]
    terms: tuple[Mapping[str, Any], ...]
    steps: tuple[Step, ...]
    days: tuple[DayRow, ...]
    events: tuple[Mapping[str, Any], ...]
    charges: tuple[ChargeRow, ...] = ()


@dataclass(frozen=True, slots=True)
class BillLine:
    """`outcome` is `billed`, or why the fee is held: `provisional`, `blocked` or `disputed`."""

    account: str
    fee: str
    date: dt.date
    amount: Decimal | None
    outcome: str
    reason: str | None


@dataclass(frozen=True, slots=True)
class Bill:
    """`posted` and `held` count `charges` and `holds`; `total` is the sum of the charges."""

    posted: int
    held: int
    position: int
    total: Decimal
    dry_run: bool
    charges: tuple[BillLine, ...]
    holds: tuple[BillLine, ...]


@dataclass(frozen=True, slots=True)
class Receipt:
    """What a post did. `position` is the book's last; after a dry run, the one that it still has.

    `understood` says in words how each file was read, and a dry run's `preview` holds its first events.
    """

    posted: int
    skipped: int
    position: int
    dry_run: bool = False
    warnings: tuple[str, ...] = ()
    understood: tuple[str, ...] = ()
    preview: tuple[Mapping[str, Any], ...] = ()


@dataclass(frozen=True, slots=True)
class Refresh:
    """The projections reflect `position`, through the date `through`; `accounts` were redone to get there."""

    position: int
    through: dt.date
    accounts: int
    rebuilt: bool


@dataclass(frozen=True, slots=True)
class Report:
    """What a document was drawn from. `root` is the log's at `position`, in hexadecimal.

    `blocked` says, for each figure that the document could not give, which it is and why.
    """

    account: str
    kind: str
    from_: dt.date
    to: dt.date
    position: int
    root: str
    blocked: tuple[str, ...]
