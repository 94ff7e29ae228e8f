"""A row of `screen`."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

from ledger.account.timeline import Timeline
from ledger.days import Day, as_date
from ledger.phrases import Coded, named
from replay.controls.reviews import key_of
from replay.questions.pivots import pivots

GRAVE, UNUSUAL = named("grave", "grave")[:], named("unusual", "unusual")[:]

named("jump", "jump in value")
named("frozen", "frozen value")
named("overdrawn", "withdrawal above the value")
named("look_alike", "possible duplicate")
named("rate_jump", "jump in a rate or an index")


@dataclass(frozen=True, slots=True)
class Suspicion:
    """`account` is None for a rate or an index. The code of `detail` names the likeliest mistake."""

    account: str | None
    date: dt.date
    suspicion: str
    grade: str
    events: tuple[str, ...]
    detail: str
    key: str
    client: str | None = None
    tariff: str | None = None
    strategy: str | None = None
    reviewed_by: str | None = None
    reviewed_at: dt.datetime | None = None
    review_reason: str | None = None

    table_columns: ClassVar[tuple[str, ...]] = (
        "account",
        "date",
        "suspicion",
        "grade",
        "key",
        "events",
        "reviewed_by",
        "reviewed_at",
        "review_reason",
        "detail",
    )


def suspect(
    timeline: Timeline | None, day: Day, kind: str, grave: bool, events: Iterable[str], detail: Coded
) -> Suspicion:
    """Of the account with that timeline, or of the book."""
    account, ids, date = timeline.opening.account if timeline else None, tuple(dict.fromkeys(events)), as_date(day)
    row = account, date, kind, GRAVE if grave else UNUSUAL, ids, detail, key_of(account, kind, date, *sorted(ids))
    return Suspicion(*row, **pivots(timeline, day)) if timeline else Suspicion(*row)
