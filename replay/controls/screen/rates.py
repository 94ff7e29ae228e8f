"""`rate_jump`: a rate or an index that moves by over half in a step."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any
from weakref import WeakKeyDictionary

from ledger.events import FxRate, IndexValue
from ledger.phrases import coded
from ledger.reference import Dated, Reference
from replay.controls.screen.suspicion import Suspicion, suspect
from replay.dependencies import subject_of

_KEPT: WeakKeyDictionary[Reference, dict[str, list[Suspicion]]] = WeakKeyDictionary()


def of_book(reference: Reference) -> dict[str, list[Suspicion]]:
    """By subject, as `replay.dependencies` spells it. The answer is shared: do not change it."""
    if (found := _KEPT.get(reference)) is None:
        series: list[Dated[Any]] = [*reference.rates.values(), *reference.indices.values()]
        jumps = {subject_of(each.events[0]) or "": list(_jumps(each.events)) for each in series}
        found = _KEPT[reference] = {subject: rows for subject, rows in sorted(jumps.items()) if rows}
    return found


def _jumps(events: Sequence[FxRate | IndexValue]) -> Iterator[Suspicion]:
    for earlier, later in pairwise(events):
        old, new = (each.rate if isinstance(each, FxRate) else each.value for each in (earlier, later))
        if abs(new - old) * 2 > old:
            detail = coded("rate_moved", "it goes from {old} to {new}", old=old, new=new)
            yield suspect(None, later.date.toordinal(), "rate_jump", True, (earlier.id, later.id), detail)
