"""Answers that are worked out as they are read, so that a whole book is never in memory."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Generic, TypeVar

from replay.rows import Finding
from replay.verify import Totals, Verified

_T = TypeVar("_T")


class Rows(Generic[_T]):
    """The rows of one question, at one `position` and `through` one date. Iterate, or pass to `list`.

    Each pass replays anew and gives the same rows, whatever has been posted since.
    """

    def __init__(self, position: int, through: date | None, produce: Callable[[], Iterator[_T]]) -> None:
        self.position = position
        self.through = through
        self._produce = produce

    def __iter__(self) -> Iterator[_T]:
        return self._produce()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} at position {self.position}: iterate, or pass to list()>"


class Findings(Rows[Finding]):
    """The rows of `verify`, and their `totals`."""

    def __init__(self, position: int, through: date, produce: Callable[[], Iterator[Verified]]) -> None:
        super().__init__(position, through, self._findings)
        self._verified = produce
        self._totals: Totals | None = None

    def _findings(self) -> Iterator[Finding]:
        totals = Totals()
        for verified in self._verified():
            totals.add(verified)
            yield from verified.findings
        self._totals = totals

    @property
    def totals(self) -> Totals:
        """Free after a whole pass over the rows; before one, it makes that pass."""
        while self._totals is None:
            for _ in self:
                pass
        return self._totals
