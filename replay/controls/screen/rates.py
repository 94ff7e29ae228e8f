"""`rate_jump`: a rate or an index that moves by over half in a step."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from math import log
from typing import Any
from weakref import WeakKeyDictionary

from ledger.events import FxRate, IndexValue
from ledger.money import exactly
from ledger.phrases import Coded, coded, filled, phrase
from ledger.reference import Dated, Reference
from replay.controls.screen import limits
from replay.controls.screen.suspicion import Suspicion, suspect
from replay.dependencies import subject_of

#: Two figures are alike if neither is over half as large again as the other.
_NEAR = log(1.5)
#: By the power of ten: central banks quote weak currencies per so many units.
_UNITS = {1: phrase("ten"), 2: phrase("a hundred"), 3: phrase("a thousand"), 4: phrase("ten thousand")}
_KEPT: WeakKeyDictionary[Reference, dict[str, list[Suspicion]]] = WeakKeyDictionary()


@exactly
def of_book(reference: Reference) -> dict[str, list[Suspicion]]:
    """By subject, as `replay.dependencies` spells it. The answer is shared: do not change it."""
    if (found := _KEPT.get(reference)) is None:
        series: list[Dated[Any]] = [*reference.rates.values(), *reference.indices.values()]
        jumps = {subject_of(each.events[0]) or "": list(_jumps(each.events)) for each in series}
        found = _KEPT[reference] = {subject: rows for subject, rows in sorted(jumps.items()) if rows}
    return found


def _jumps(events: Sequence[FxRate | IndexValue]) -> Iterator[Suspicion]:
    """A wrong figure and the step that undoes it are one suspicion."""
    figures = [each.rate if isinstance(each, FxRate) else each.value for each in events]
    logs, back = [log(each) for each in figures], 0
    for index, (old, new) in enumerate(pairwise(figures), 1):
        if index > back and abs(new - old) * 2 > old:
            earlier, later, move = events[index - 1], events[index], logs[index] - logs[index - 1]
            days = limits.weekdays(earlier.date.toordinal(), later.date.toordinal())
            grave = days <= limits.IN_DAYS or abs(move) > limits.grave_limit(days, rising=move > 0)
            following = range(index + 1, min(index + (limits.REACH if grave else 1) + 1, len(events)))
            undoing = (each for each in following if _undoes(logs, index, each))
            back = next(undoing, 0)
            ids = [each.id for each in (earlier, later, *(events[back - 1 : back + 1] if back else ()))]
            detail = _mistake(later, old, new, events[back].date if back else None)
            yield suspect(None, later.date.toordinal(), "rate_jump", grave, ids, detail)


def _undoes(logs: Sequence[float], index: int, later: int) -> bool:
    """It comes back in one step, and to near where it was."""
    left = abs(logs[later] - logs[index - 1])
    return left < _NEAR and left * 2 < abs(logs[later] - logs[later - 1])


def _mistake(event: FxRate | IndexValue, old: Decimal, new: Decimal, back: date | None) -> Coded:
    if isinstance(event, FxRate):
        size = phrase("the {currency} rate goes from {old} to {new}", currency=event.currency, old=old, new=new)
    else:
        size = phrase("the index {index} goes from {old} to {new}", index=event.index, old=old, new=new)
    if back:
        size = phrase("{size}, and is back on {back}", size=size, back=back)
    move = log(new / old)
    power = round(move / log(10))
    units = _UNITS.get(abs(power)) if abs(move - power * log(10)) < _NEAR else None
    if isinstance(event, FxRate) and abs(log(new * old)) < min(_NEAR, abs(move) / 4):
        template = coded("rate_inverted", "{size}: one of the two looks inverted; post the price of one unit")
    elif units and isinstance(event, FxRate) and power > 0:
        template = coded("rate_per_many", "{size}: it looks quoted per {units} units; post the rate for one unit")
        return filled(template, size=size, units=units)
    elif units and isinstance(event, FxRate) and not back:
        template = coded(
            "rate_per_many", "{size}: the one before looks quoted per {units} units; post the rate for one unit"
        )
        return filled(template, size=size, units=units)
    elif units:
        template = coded(
            "wrong_scale", "{size}: the decimal point looks misplaced, or the series rebased; post the right figures"
        )
    elif back:
        template = coded("spike", "{size}: it is a spike, and may be of another series; post the right figure")
    else:
        template = coded(
            "rate_moved", "{size}: one of the two may be mistyped, or of another series; post the right figure"
        )
    return filled(template, size=size)
