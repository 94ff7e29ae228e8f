"""What can go wrong, in the two kinds that a caller treats differently."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ledger.phrases import Coded, Phrase, coded, joined, phrase
from ledger.places import place_in_words

PROBLEMS_SHOWN = 50
_EXCERPT = 60


class LedgerError(Exception):
    """The base of every error that feeledger raises on purpose."""


class BookError(LedgerError):
    """The book cannot be reached, read or written. `code` and `parameters` are those of its message."""

    def __init__(self, message: Coded) -> None:
        super().__init__(message)
        self.message = message
        self.code: str | None = getattr(message, "code", None)
        self.parameters: Mapping[str, object] = getattr(message, "parameters", {})


class BookBusyError(BookError):
    """Another writer held the book for longer than the timeout."""


@dataclass(frozen=True, slots=True)
class Problem:
    """One thing wrong with the input: where it is, why it is refused, and what to do.

    `code` and `parameters` say the cause to a program, whatever its wording.
    """

    place: str
    cause: Coded
    remedy: Phrase
    field: str | None = None
    value: str | None = None
    conflict: bool = False
    code: str | None = dataclasses.field(init=False, compare=False)
    parameters: Mapping[str, object] = dataclasses.field(init=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "code", getattr(self.cause, "code", None))
        object.__setattr__(self, "parameters", getattr(self.cause, "parameters", {}))

    def in_words(self) -> Coded:
        where = [part for part in (place_in_words(self.place), self.field) if part]
        value = "" if self.value is None else f"{excerpt(self.value)} "
        line = phrase("{value}{cause}; {remedy}", value=value, cause=self.cause, remedy=self.remedy)
        template = "{where}: {line}" if where else "{line}"
        return coded(self.code or "", template, where=joined(where, ", "), line=line)

    def __str__(self) -> str:
        return self.in_words()[:]


class InputError(LedgerError):
    """The input was refused, and nothing was written. `problems` holds the first 50 of `count`."""

    def __init__(self, problems: Sequence[Problem], count: int | None = None) -> None:
        super().__init__(problems, count)
        self.problems = tuple(problems[:PROBLEMS_SHOWN])
        self.count = len(problems) if count is None else count

    def lines(self) -> list[Phrase]:
        lines: list[Phrase] = [problem.in_words() for problem in self.problems]
        if more := max(self.count - len(lines), 0):
            lines.append(phrase("and {more} more, {count} problems in all", more=more, count=self.count))
        return lines

    def __str__(self) -> str:
        return "\n".join(self.lines())


class ConflictError(InputError):
    """Every problem is an id that the book already holds with other content."""


class NotFoundError(InputError):
    """The book has no such account, settlement, tariff, client or event."""


class MissingData(Exception):
    """A figure needs something that the book lacks. `reason` says what, and what to post."""

    def __init__(self, reason: Coded) -> None:
        super().__init__(reason)
        self.reason = reason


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


def refusal(place: str, cause: Coded, remedy: Phrase) -> InputError:
    return InputError([Problem(place, cause, remedy)])


def not_found(place: str, cause: Coded, remedy: Phrase) -> NotFoundError:
    return NotFoundError([Problem(place, cause, remedy)])


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def excerpt(value: object) -> str:
    text = str(value)
    return f'"{printable(text[:_EXCERPT])}{"…" if len(text) > _EXCERPT else ""}"'
