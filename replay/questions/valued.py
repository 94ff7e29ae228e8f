"""Which accounts have a value for the end of a period."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from sqlalchemy import select

from ledger.days import as_date
from ledger.errors import MissingData
from ledger.events import Valuation
from ledger.events.forms import topics_of
from ledger.store.schema import events, stream_of
from replay.view import View


def not_valued(view: View, codes: Iterable[str], through: date) -> tuple[date, list[str]]:
    """The last working day by `through`, and the accounts that have no valuation from it to then."""
    needed = through
    with suppress(MissingData):
        needed = as_date(view.reference.calendar.before(through.toordinal() + 1))
    query = select(events.c.stream).where(
        events.c.topic.in_(topics_of(Valuation)),
        events.c.date.between(str(needed), str(through)),
        events.c.position + 0 <= view.position,
        view.recorder.not_voided(),
    )
    valued = set(view.recorder.connection.scalars(query))
    return needed, [code for code in codes if stream_of(code) not in valued]
