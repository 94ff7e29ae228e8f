"""Rates that change at rising bounds: the bands of `standard`, and the tiers of `tiered`."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Protocol

from ledger.events.fields import refuse
from ledger.phrases import coded, phrase


class Step(Protocol):
    """The last has no bound."""

    @property
    def up_to(self) -> Decimal | None: ...

    @property
    def rate(self) -> Decimal: ...


def require_rising_bounds(steps: Sequence[Step], term: str) -> None:
    bounds = [step.up_to for step in steps[:-1] if step.up_to is not None]
    if steps and (steps[-1].up_to is not None or len(bounds) < len(steps) - 1):
        refuse(coded("misplaced_bound", "have a misplaced bound"), phrase("give `up_to` on all but the last"), term)
    if any(lower >= upper for lower, upper in pairwise(bounds)):
        refuse(coded("bounds_do_not_rise", "have bounds that do not rise"), phrase("list them by rising `up_to`"), term)
