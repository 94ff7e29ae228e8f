"""The closes in force, and whether replay still gives the balances that each kept."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar

from ledger.errors import excerpt
from ledger.money import ZERO, rounded
from ledger.phrases import coded, filled
from replay.accounting.entries import Remark
from replay.questions.log import log
from replay.view import View

_DIFFERS = coded(
    "close_balance_differs",
    "the close of {day} kept {kept} on {name}, and replay now gives {replayed}: "
    "run `feeledger audit check`, and compare that period's journal with the one that was booked",
)


@dataclass(frozen=True, slots=True)
class CloseRow:
    """The book is closed through `date`. `balances` are debits less credits, by the journal's accounts."""

    table_columns: ClassVar = ("date", "id", "position", "recorded_at", "posted_by", "reason")

    date: dt.date
    id: str
    position: int
    recorded_at: dt.datetime
    posted_by: str
    reason: str | None
    balances: Mapping[str, Decimal]


def closes(view: View) -> list[CloseRow]:
    """Earliest first."""
    found = view.ledger.closes()
    logged = {row.position: row for row in log(view, (), ids=[close.id for _, close in found])} if found else {}
    return [
        CloseRow(
            close.date,
            close.id,
            row.position,
            logged[row.position].recorded_at,
            row.posted_by,
            close.reason or None,
            {each.name: rounded(each.amount) for each in close.balances},
        )
        for row, close in found
    ]


def differences(close: CloseRow, replayed: Mapping[str, Decimal]) -> Iterator[Remark]:
    """A close that was posted with no balances has nothing to differ from."""
    for name in sorted({*close.balances, *replayed}) if close.balances else ():
        kept, now = (rounded(each.get(name, ZERO)) for each in (close.balances, replayed))
        if kept != now:
            yield Remark(filled(_DIFFERS, day=close.date, kept=kept, name=excerpt(name), replayed=now))
