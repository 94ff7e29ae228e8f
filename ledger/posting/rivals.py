"""Two valuations of one account, portfolio and date in one file, of which only the later would count."""

import json
from collections.abc import Iterator
from contextlib import closing
from itertools import groupby, islice
from typing import cast

from ledger.errors import Problem
from ledger.events import Valuation
from ledger.posting.cautions import Caution
from ledger.posting.commit import Posting
from ledger.posting.derived_ids import scratch_table
from ledger.posting.trail import Noted, Trail
from ledger.store.recorder import BATCH

_TABLE = "rivals (subject TEXT, number INTEGER, step TEXT, PRIMARY KEY (subject, number))"
_PARTS = "if they are parts of one value, give their sum in one currency, or each its own `portfolio`"


def rival_valuations(work: Posting, trail: Trail) -> Iterator[Caution]:
    """Those in different currencies, in one table and with no ids, go straight to the posting's problems."""
    for _, rivals in groupby(_in_force(work, trail), lambda each: _subject(each[0])):
        last: tuple[Noted, Valuation] | None = None
        unnamed: dict[int, tuple[Noted, Valuation]] = {}
        for step, event in rivals:
            other, before = unnamed.get(step.table, (step, event))
            if step.table and step.derived:
                unnamed[step.table] = step, event
            if step.derived and before.currency != event.currency and (step.new or other.new):
                cause = f"values {_what(event)} in {event.currency}, and {other.place} does so in {before.currency}"
                work.problems.add(Problem(step.place, cause, f"{_PARTS}; if they are one value, keep one"))
            elif (
                step.new and last and _figures(last[1]) != _figures(event) and not (step.recorded and last[0].recorded)
            ):
                cause = f"values {_what(event)} otherwise than {last[0].place}, and only the later would count"
                problem = Problem(step.place, cause, f"{_PARTS}; otherwise keep only the right one")
                yield Caution(problem, step.id, "valuations given twice")
            if step.new:
                last = step, event


def _in_force(work: Posting, trail: Trail) -> Iterator[tuple[Noted, Valuation]]:
    """Rivals together, in the order of their file. A temporary table gathers them in bounded memory."""
    ledger, steps = work.ledger, enumerate(trail.valued_twice())
    with closing(scratch_table(_TABLE)) as table:
        rows = ((_subject(step), number, json.dumps(step)) for number, step in steps)
        table.executemany("INSERT INTO rivals VALUES (?, ?, ?)", rows)
        ordered = (
            Noted(*json.loads(step)) for (step,) in table.execute("SELECT step FROM rivals ORDER BY subject, number")
        )
        while batch := list(islice(ordered, BATCH)):
            ids = {step.id for step in batch}
            ids -= {row.reverses for row in ledger.recorder.reversals_of(ids)}
            stored = {row.id: event for row, event in ledger.with_events([*ledger.recorder.rows_by_id(ids).values()])}
            yield from ((step, cast(Valuation, stored[step.id])) for step in batch if step.id in stored)


def _subject(step: Noted) -> str:
    return f"{step.file}\n{step.account}\n{step.portfolio}\n{step.day}"


def _figures(event: Valuation) -> tuple[object, ...]:
    return event.amount, event.debt, event.reserved, event.currency, event.after_fees


def _what(event: Valuation) -> str:
    return f"portfolio {event.portfolio} of account {event.account} on {event.date}"
