"""The warnings of one run, in bounded memory."""

from ledger.errors import PROBLEMS_SHOWN
from ledger.phrases import Coded, Phrase, coded, phrase

_ANY = phrase("warnings")


class Notices:
    """Keeps the first of each kind, so that a flood of one kind hides no other."""

    def __init__(self) -> None:
        self._lines: list[Coded] = []
        self._counts: dict[Phrase, int] = {}

    def add(self, line: Coded, kind: Phrase = _ANY) -> None:
        """`kind` ends the sentence "and 12 more …"."""
        self._counts[kind] = self._counts.get(kind, 0) + 1
        if self._counts[kind] <= PROBLEMS_SHOWN:
            self._lines.append(line)

    def lines(self) -> tuple[Coded, ...]:
        hidden = ((kind, count - PROBLEMS_SHOWN) for kind, count in self._counts.items() if count > PROBLEMS_SHOWN)
        more = (coded("more_warnings", "and {count} more {kind}", count=count, kind=kind) for kind, count in hidden)
        return (*self._lines, *more)
