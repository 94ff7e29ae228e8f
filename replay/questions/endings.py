"""The decisions in force that ended findings: reviews, waivers and corrections."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from sqlalchemy import and_

from ledger.events import FeeCharge, FeeRefund, FeeWaiver, Review
from ledger.events.forms import topics_of
from ledger.events.own_ids import CORRECTED
from ledger.money import exactly, rounded
from ledger.store.schema import events
from replay.view import View


@dataclass(frozen=True, slots=True)
class Ending:
    """`ending` is `reviewed`, `waived` or `corrected`. A refund's `amount` is below 0, and a whole waiver has none.

    A review has only its `key` to tell what it accepted.
    """

    id: str
    position: int
    recorded_at: dt.datetime
    posted_by: str
    ending: str
    reason: str | None
    account: str | None
    fee: str | None = None
    date: dt.date | None = None
    amount: Decimal | None = None
    key: str | None = None


@exactly
def endings(view: View) -> list[Ending]:
    """Latest first. Every refund counts as a correction, and of the charges those that `correct` posted."""
    return sorted(_endings(view), key=lambda each: -each.position)


def _endings(view: View) -> Iterator[Ending]:
    decided = events.c.topic.in_(topics_of(Review, FeeWaiver, FeeRefund))
    # As a range of ids, which their index serves: a semicolon follows the colon.
    charged = and_(events.c.id > CORRECTED, events.c.id < f"{CORRECTED[:-1]};", ~decided)
    rows = [row for where in (decided, charged) for row in view.recorder.select_rows(where, view.recorder.not_voided())]
    for row, event in view.ledger.with_events(rows):
        head = row.id, row.position, dt.datetime.fromisoformat(row.recorded_at), row.posted_by
        if isinstance(event, Review):
            yield Ending(*head, "reviewed", event.reason, event.account, key=event.key)
        elif isinstance(event, FeeWaiver):
            amount = event.amount and rounded(event.amount)
            yield Ending(*head, "waived", event.reason, event.account, event.fee, event.period_end, amount)
        elif isinstance(event, FeeCharge | FeeRefund):
            about = event.account, event.fee, event.period_end or event.date, rounded(-event.sign * event.amount)
            yield Ending(*head, "corrected", event.note or None, *about)
