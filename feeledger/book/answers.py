"""Answers that are worked out as they are read, so that a whole book is never in memory."""

from collections import deque
from collections.abc import Callable, Iterator
from datetime import date
from typing import Any, Generic, TypeVar, get_args, get_origin, get_type_hints

from replay.controls.verify import Finding, Totals, Verified
from replay.questions.beyond import Beyond, LeftOut

_T = TypeVar("_T")


class Rows(Generic[_T]):
    """The rows of one question, at one `position` and `through` one date. Iterate, or pass to `list`.

    Each pass replays anew and gives the same rows, whatever has been posted since.
    """

    def __init__(
        self,
        position: int,
        through: date | None,
        produce: Callable[[], Iterator[_T | Beyond]],
        by_default: bool = False,
    ) -> None:
        self.position = position
        self.through = through
        self._produce, self._by_default = produce, by_default
        self._warnings: tuple[str, ...] | None = None if by_default else ()

    def __iter__(self) -> Iterator[_T]:
        left_out = LeftOut(self.through or date.min)
        for item in self._produce():
            if isinstance(item, Beyond):
                left_out.add(item)
            else:
                yield item
        if self._warnings is None:
            self._warnings = tuple(left_out.warnings())

    @property
    def warnings(self) -> tuple[str, ...]:
        """What lies beyond a `through` that was not given. Free after a pass over the rows; before, it makes one."""
        if self._warnings is None:
            deque(self, 0)
        return self._warnings or ()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} at position {self.position}: iterate, or pass to list()>"


class Findings(Rows[Finding]):
    """The rows of `verify`, and their `totals`, which are in `currency`."""

    def __init__(
        self,
        position: int,
        through: date,
        produce: Callable[[], Iterator[Verified]],
        by_default: bool = False,
        reviewed: bool = False,
        currency: str = "RUB",
    ) -> None:
        super().__init__(position, through, self._findings, by_default)
        self.currency = currency
        self._verified, self._reviewed = produce, reviewed
        self._totals: Totals | None = None

    def _findings(self) -> Iterator[Finding | Beyond]:
        totals = Totals()
        for verified in self._verified():
            totals.add(verified)
            yield from (each for each in verified.findings if self._reviewed or not each.reviewed_by)
            yield from verified.beyond
        self._totals = totals

    @property
    def totals(self) -> Totals:
        """Free after a whole pass over the rows; before one, it makes that pass."""
        while self._totals is None:
            deque(self, 0)
        return self._totals


def with_beyond(rows: Rows[_T]) -> Iterator[_T | Beyond]:
    """One pass that also gives what the warnings are made of, for a reader that takes only some of the rows."""
    return (item for item in rows._produce() if rows._by_default or not isinstance(item, Beyond))


def result_type(method: Callable[..., object]) -> Any:
    return get_type_hints(method)["return"]


def row_type(result: Any) -> type | None:
    """`FeeRow` for `Rows[FeeRow]` or a class that extends it; None for a result that is one object."""
    for hint in (result, *getattr(result, "__orig_bases__", ())):
        if get_origin(hint) is Rows:
            kind: type = get_args(hint)[0]
            return kind
    return None
