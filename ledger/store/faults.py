"""What an audit finds wrong with a log, or with what is kept beside it."""

from dataclasses import dataclass

from ledger.phrases import Phrase


@dataclass(frozen=True, slots=True)
class Fault:
    """It lies somewhere from `position` to `last_position`; both are None where it is not in the log itself."""

    kind: str
    position: int | None
    last_position: int | None
    detail: str


def fault(kind: str, detail: Phrase, position: int | None = None, last_position: int | None = None) -> Fault:
    return Fault(kind, position, position if last_position is None else last_position, detail)


class BrokenLogError(Exception):
    """A fault past which a log cannot be read on. It never leaves the package: callers report or refuse."""

    def __init__(
        self, kind: str, detail: Phrase, position: int | None = None, last_position: int | None = None
    ) -> None:
        super().__init__(detail)
        self.detail = detail
        self.fault = fault(kind, detail, position, last_position)
