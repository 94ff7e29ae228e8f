"""The result of work that cannot be undone, on its way to an output that may yet fail."""

import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from io import BytesIO
from typing import IO

from ledger.errors import InputError, LedgerError, printable
from ledger.phrases import Phrase, coded, filled, phrase


class UndeliveredError(LedgerError):
    """The work is done, but its result is not where it was asked for. `unread`: the pipe's reader had left."""

    def __init__(self, lines: list[Phrase], unread: bool = False) -> None:
        super().__init__("\n".join(lines))
        self.lines, self.unread = lines, unread


class Delivery:
    """`target` is `file`, or else standard output, and `closing` completes it. `done` is set once there is a deed."""

    def __init__(self, target: IO[bytes], closing: ExitStack, file: str | None, format: str) -> None:
        self.held = BytesIO()
        self.done = ""
        self._target, self._closing, self._file, self._format = target, closing, file, format
        self._result: object = None
        self._whole = False

    def note(self, result: object, page: Sequence[str]) -> None:
        self._result = result
        self.done = self.done or "".join(page).strip().rpartition("\n")[2]

    def send(self) -> None:
        self._whole = True
        with self._closing:
            self._target.write(self.held.getvalue())

    def failed(self, error: BaseException) -> UndeliveredError:
        """Keep the result elsewhere, and say where it is and what was done."""
        place = printable(self._file) if self._file else phrase("standard output")
        lines = [
            coded(
                "undelivered", "{place}: the result could not be written ({error})", place=place, error=_cause(error)
            ),
            phrase("the work itself is done: {done}", done=self.done),
        ]
        return UndeliveredError([*lines, *self._rescued()], isinstance(error, BrokenPipeError))

    def _rescued(self) -> list[Phrase]:
        from feeledger.output.files import rescue
        from feeledger.output.text import to_json

        as_json = b"" if self._result is None else f"{to_json(self._result)}\n".encode()
        result, format = (self.held.getvalue(), self._format) if self._whole else (as_json, "json")
        if not result:
            return []
        if path := rescue(result, self._file, "txt" if format == "table" else format):
            kept = phrase("the result is kept in {path}; take it from there, as a second run would not repeat it")
            return [filled(kept, path=printable(path))]
        with suppress(OSError):
            sys.stderr.write((as_json if format == "xlsx" else result).decode())
        return [phrase("no file would take the result, so it is printed above")]


def _cause(error: BaseException) -> str:
    if isinstance(error, InputError):
        return error.problems[0].cause
    if isinstance(error, KeyboardInterrupt):
        return phrase("interrupted")
    return printable(getattr(error, "strerror", None) or str(error) or type(error).__name__)
