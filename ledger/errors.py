"""What can go wrong, in the two kinds that a caller treats differently."""

from collections.abc import Sequence
from dataclasses import dataclass

PROBLEMS_SHOWN = 50
_EXCERPT = 60


class LedgerError(Exception):
    """The base of every error that feeledger raises on purpose."""


class BookError(LedgerError):
    """The book cannot be reached, read or written."""


class BookBusyError(BookError):
    """Another writer held the book for longer than the timeout."""


@dataclass(frozen=True, slots=True)
class Problem:
    """One thing wrong with the input: where it is, why it is refused, and what to do."""

    place: str
    cause: str
    remedy: str
    field: str | None = None
    value: str | None = None
    conflict: bool = False

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.place, self.field) if part)
        value = "" if self.value is None else f"{excerpt(self.value)} "
        return f"{where}{': ' if where else ''}{value}{self.cause}; {self.remedy}"


class InputError(LedgerError):
    """The input was refused, and nothing was written. `problems` holds the first 50 of `count`."""

    def __init__(self, problems: Sequence[Problem], count: int | None = None) -> None:
        super().__init__(problems, count)
        self.problems = tuple(problems[:PROBLEMS_SHOWN])
        self.count = len(problems) if count is None else count

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems]
        if self.count > len(lines):
            lines.append(f"and {self.count - len(lines)} more, {self.count} problems in all")
        return "\n".join(lines)


class ConflictError(InputError):
    """Every problem is an id that the book already holds with other content."""


class NotFoundError(InputError):
    """The book has no such account, settlement, tariff, client or event."""


class Problems:
    """Gathers the problems of one run in bounded memory, so that all are reported at once."""

    def __init__(self) -> None:
        self._first: list[Problem] = []
        self._only_conflicts = True
        self.count = 0

    def add(self, problem: Problem) -> None:
        self.count += 1
        self._only_conflicts &= problem.conflict
        if len(self._first) < PROBLEMS_SHOWN:
            self._first.append(problem)

    def absorb(self, error: InputError) -> None:
        for problem in error.problems:
            self.add(problem)
        self.count += error.count - len(error.problems)

    def raise_if_any(self) -> None:
        if self.count:
            raise (ConflictError if self._only_conflicts else InputError)(self._first, self.count)


def refusal(place: str, cause: str, remedy: str) -> InputError:
    return InputError([Problem(place, cause, remedy)])


def not_found(place: str, cause: str, remedy: str) -> NotFoundError:
    return NotFoundError([Problem(place, cause, remedy)])


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def excerpt(value: object) -> str:
    text = str(value)
    return f'"{printable(text[:_EXCERPT])}{"…" if len(text) > _EXCERPT else ""}"'
