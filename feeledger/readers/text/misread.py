"""Values that cannot be read, before it is known where they stand."""

from ledger.errors import InputError, Problem
from ledger.phrases import Coded, Phrase, phrase

MEND_ONE = phrase("mend one of the two")


def refusal_of(place: str, field: str, value: str | None, cause: Coded, remedy: Phrase) -> InputError:
    """For one value. That of an option has no place."""
    return InputError([Problem(place, cause, remedy, field, value)])


class Misread(Exception):
    def __init__(self, cause: Coded, remedy: Phrase) -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy


class Undecided(Misread):
    """A file's values leave its number or date format open. `sample` is one of those that do."""

    def __init__(self, sample: str, cause: Coded, remedy: Phrase) -> None:
        super().__init__(cause, remedy)
        self.sample = sample


class Misfit(Exception):
    """Values that are each readable, but do not go together."""

    def __init__(self, field: str, cause: Coded, remedy: Phrase) -> None:
        super().__init__(field, cause, remedy)
        self.field, self.cause, self.remedy = field, cause, remedy
