"""What a post leaves wrong with the takeovers that it bears on."""

from collections.abc import Iterator, Mapping

from ledger.account.schedule import Schedule
from ledger.days import as_date
from ledger.errors import Problem, excerpt
from ledger.events import Takeover
from ledger.events.forms import topics_of
from ledger.events.history import Entry, History
from ledger.fees.high_water_mark.terms import HighWaterMarkTerms
from ledger.notices import Notices
from ledger.phrases import Coded, coded, phrase
from ledger.places import place_in_words
from ledger.posting.commit import Posting
from ledger.posting.stream_index import ACCOUNTS_AT_ONCE
from ledger.spool import batches
from ledger.store.schema import NOT_A_VALUATION, Row, events
from replay.view import View


def check_takeovers(posting: Posting, view: View, units: Mapping[str, str], notices: Notices) -> None:
    """Warn of each that blocks fees. `units` are the currencies that rows gave for their figures, by the event's id."""
    for row, takeover in _borne_on(posting):
        schedule = _schedule(view, row, takeover)
        currency = schedule.timeline.on(takeover.date.toordinal()).currency
        has_figures = (takeover.hwm, takeover.inv, takeover.pnl) != (None, None, None)
        if has_figures and (unit := units.get(takeover.id, currency)) != currency:
            cause = coded(
                "wrong_currency",
                "gives its figures in {currency}, but account {code} is measured in {other}",
                currency=unit,
                code=takeover.account,
                other=currency,
            )
            posting.problems.add(Problem(row.source, cause, phrase("give them in {currency}", currency=currency)))
        elif flaw := schedule.takeover_flaw or _lacking_earlier_value(schedule, takeover):
            line = coded(
                "flawed_takeover",
                "{place}: {id} blocks fees of account {code}, because {reason}",
                id=excerpt(takeover.id),
                place=place_in_words(row.source),
                code=takeover.account,
                reason=flaw,
            )
            notices.add(line, phrase("takeovers that block fees"))


def _borne_on(posting: Posting) -> Iterator[tuple[Row, Takeover]]:
    """Only events up to its date can mend or spoil a takeover, so a daily post finds none."""
    recorder, reach = posting.ledger.recorder, posting.reach()
    in_force = (events.c.topic.in_(topics_of(Takeover)), recorder.not_voided())
    rows = set(recorder.select_rows(*in_force, events.c.date >= posting.terms_from) if posting.terms_from else ())
    for some in batches(reach, ACCOUNTS_AT_ONCE):
        since = events.c.date >= min(map(reach.__getitem__, some))
        found = recorder.select_rows(*in_force, since, events.c.stream.in_(some), NOT_A_VALUATION)
        rows.update(row for row in found if row.date >= reach[row.stream])
    return ((row, event) for row, event in posting.ledger.with_events(sorted(rows)) if isinstance(event, Takeover))


def _schedule(view: View, row: Row, takeover: Takeover) -> Schedule:
    """Of the account as it stood on the takeover's date."""
    # The `|| ''` keeps the planner on the index of streams.
    standing = (events.c.date + "" <= row.date, events.c.reverses.is_(None), view.recorder.not_voided())
    rows = sorted(view.recorder.select_rows(events.c.stream == row.stream, *standing))
    history = History(Entry(row.stream, at.version, at.position, event) for at, event in view.ledger.with_events(rows))
    return Schedule(history, view.reference, 0, terms_end=takeover.date.toordinal())


def _lacking_earlier_value(schedule: Schedule, takeover: Takeover) -> Coded | None:
    """A high-water mark's profit runs from the value brought into the last working day."""
    span, before = schedule.timeline.on(day := takeover.date.toordinal()), schedule.reference.calendar.before
    if not (span.terms and isinstance(span.terms.terms, HighWaterMarkTerms)):
        return None
    eve = before(before(day + 1))
    if all(each.known_from <= eve for each in schedule.holdings.portfolios if each.name in span.portfolios):
        return None
    return coded(
        "takeover_lacks_earlier_value",
        "its profit runs from its value at the end of {day}, which the book lacks: post that valuation (in a table of "
        "opening positions, as `earlier_value` and `earlier_date`), and every flow since",
        day=as_date(eve),
    )
