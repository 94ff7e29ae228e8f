"""Two valuations of one account, portfolio and date in one file, of which only the later would count."""

from collections.abc import Iterator
from contextlib import closing
from itertools import chain, groupby
from typing import cast

from ledger.errors import Problem
from ledger.events import Valuation
from ledger.phrases import coded, filled, phrase
from ledger.places import place_in_words
from ledger.posting.cautions import Caution
from ledger.posting.commit import Posting
from ledger.posting.derived_ids import scratch_table
from ledger.posting.trail import Noted, Trail, packed, unpacked
from ledger.spool import batches
from ledger.store.recorder import BATCH

_TABLE = "rivals (subject TEXT, number INTEGER, step BLOB, PRIMARY KEY (subject, number))"
_PARTS = phrase("if they are parts of one value, give their sum in one currency, or each its own `portfolio`")
_KEEP_ONE = phrase("{parts}; if they are one value, keep one", parts=_PARTS)
_KEEP_THE_RIGHT = phrase("{parts}; otherwise keep only the right one", parts=_PARTS)
_IN_TWO_CURRENCIES = coded(
    "valued_in_two_currencies",
    "values portfolio {portfolio} of account {code} on {day} in {currency}, and {place} does so in {other}",
)
_OTHERWISE = coded(
    "valued_twice",
    "values portfolio {portfolio} of account {code} on {day} otherwise than {place}, and only the later would count",
)


def rival_valuations(posting: Posting, trail: Trail) -> Iterator[Caution]:
    """Those in different currencies, in one table and with no ids, go straight to the posting's problems."""
    for _, rivals in groupby(_in_force(posting, trail), lambda each: _subject(each[0])):
        last: tuple[Noted, Valuation] | None = None
        unnamed: dict[int, tuple[Noted, Valuation]] = {}
        for step, event in rivals:
            other, before = unnamed.get(step.table, (step, event))
            if step.table and step.derived:
                unnamed[step.table] = step, event
            if step.derived and before.currency != event.currency and (step.new or other.new):
                cause = filled(
                    _IN_TWO_CURRENCIES, **_what(event, other), currency=event.currency, other=before.currency
                )
                posting.problems.add(Problem(step.place, cause, _KEEP_ONE))
            elif (
                step.new and last and _figures(last[1]) != _figures(event) and not (step.recorded and last[0].recorded)
            ):
                problem = Problem(step.place, filled(_OTHERWISE, **_what(event, last[0])), _KEEP_THE_RIGHT)
                yield Caution(problem, step.id, phrase("valuations given twice"))
            if step.new:
                last = step, event


def _in_force(posting: Posting, trail: Trail) -> Iterator[tuple[Noted, Valuation]]:
    """Rivals together, in the order of their file. A temporary table gathers them in bounded memory."""
    ledger, steps = posting.ledger, trail.valued_twice()
    if not (first := next(steps, None)):
        return
    with closing(scratch_table(_TABLE)) as table:
        rows = ((_subject(step), number, packed([step])) for number, step in enumerate(chain([first], steps)))
        table.executemany("INSERT INTO rivals VALUES (?, ?, ?)", rows)
        ordered = (unpacked(step)[0] for (step,) in table.execute("SELECT step FROM rivals ORDER BY subject, number"))
        for batch in batches(ordered, BATCH):
            ids = {step.id for step in batch}
            ids -= {row.reverses for row in ledger.recorder.reversals_of(ids)}
            stored = {row.id: event for row, event in ledger.with_events([*ledger.recorder.rows_by_id(ids).values()])}
            yield from ((step, cast(Valuation, stored[step.id])) for step in batch if step.id in stored)


def _subject(step: Noted) -> str:
    return f"{step.file}\n{step.account}\n{step.portfolio}\n{step.day}"


def _figures(event: Valuation) -> tuple[object, ...]:
    return event.amount, event.debt, event.reserved, event.currency, event.after_fees


def _what(event: Valuation, rival: Noted) -> dict[str, object]:
    place = place_in_words(rival.place)
    return {"portfolio": event.portfolio, "code": event.account, "day": event.date, "place": place}
