"""The events as recorded, with the voided and the restated ones marked."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from heapq import merge
from typing import Any, Literal

from ledger.events import Event, Reversal
from ledger.events.canonical import full_form
from ledger.phrases import named, phrase
from ledger.store.recorder import BATCH
from ledger.store.schema import Row, events, stream_of
from ledger.store.sources import place_and_reason
from replay.view import View

named("active", "in force")
named("voided", "voided")
named("restated", "restated")

_STREAMS_KEPT = 200_000


#: What `log` says of an event beside its own fields, and so what is dropped when a log is posted back.
RECORDED = ("position", "status", "superseded_by", "recorded_at", "posted_by", "source", "late")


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
    #: Why it was posted into a closed period.
    late: str | None = None


def log(view: View, codes: Sequence[str], after: int = 0, ids: Sequence[str] = ()) -> Iterator[LogRow]:
    """In order of position: the events of these accounts, or with these ids, or else all."""

    @lru_cache(maxsize=_STREAMS_KEPT)
    def superseded(stream: str) -> dict[str, Event]:
        return view.ledger.history(stream).superseded()

    for rows in _batches(view, codes, after, ids):
        for row, event in view.ledger.with_events(rows):
            ended = superseded(row.stream).get(row.id)
            place, late = place_and_reason(row.source)
            yield LogRow(
                position=row.position,
                recorded_at=_moment(view, row),
                posted_by=row.posted_by,
                source=place,
                status="active" if ended is None else "voided" if isinstance(ended, Reversal) else "restated",
                superseded_by=ended.id if ended else None,
                event=full_form(event),
                late=late,
            )


def _moment(view: View, row: Row) -> datetime:
    try:
        return datetime.fromisoformat(row.recorded_at)
    except (ValueError, TypeError):
        raise view.recorder.database.damaged(
            phrase("the time of position {position} cannot be read", position=row.position)
        ) from None


def _batches(view: View, codes: Sequence[str], after: int, ids: Sequence[str]) -> Iterator[list[Row]]:
    later, streams = events.c.position + 0 > after, {stream_of(code) for code in codes}
    if ids:
        rows = view.recorder.rows_by_id([id for id in ids if id.isprintable()]).values()
        yield sorted(row for row in rows if row.position > after and (not codes or row.stream in streams))
    elif codes:
        merged = list(merge(*(sorted(view.recorder.select_rows(events.c.stream == s, later)) for s in streams)))
        yield from (merged[start : start + BATCH] for start in range(0, len(merged), BATCH))
    else:
        yield from view.recorder.scan(after)
