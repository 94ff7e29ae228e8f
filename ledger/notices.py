"""The warnings of one run, in bounded memory."""

from ledger.errors import PROBLEMS_SHOWN


class Notices:
    """Keeps the first of each kind, so that a flood of one kind hides no other."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._counts: dict[str, int] = {}

    def add(self, line: str, kind: str = "warnings") -> None:
        """`kind` ends the sentence "and 12 more …"."""
        self._counts[kind] = self._counts.get(kind, 0) + 1
        if self._counts[kind] <= PROBLEMS_SHOWN:
            self._lines.append(line)

    def lines(self) -> tuple[str, ...]:
        hidden = ((kind, count - PROBLEMS_SHOWN) for kind, count in self._counts.items())
        return (*self._lines, *(f"and {count} more {kind}" for kind, count in hidden if count > 0))
