"""Input as files that can be read twice: once to learn their dialect, and once for their events."""

import errno
import os
import shutil
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryFile
from typing import IO, Any, NamedTuple

from ledger.errors import InputError, LedgerError, printable, refusal
from ledger.phrases import coded, phrase
from ledger.places import STANDARD_INPUT

_NAME_LENGTH = 255


class InputFile(NamedTuple):
    """`name` has no folder: it is stored with each event, and must not depend on where the file lay."""

    name: str
    size: int
    content: str | IO[bytes] | InputError
    #: It cannot be opened: `archives.files_in_folder` lists it.
    is_folder: bool = False

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Files are opened one at a time, for a post may name thousands."""
        if isinstance(self.content, InputError):
            raise self.content
        if not isinstance(self.content, str):  # A stream is its maker's to close, and may be read again.
            yield self.content
            return
        try:
            file = open(self.content, "rb")  # noqa: SIM115
        except OSError as error:
            raise unreadable(self.content, error) from None
        with file:
            yield file


class Metered:
    """A file that raises `error` once more than `allowance` is asked of it, for a library that trusts its input."""

    def __init__(self, file: IO[bytes], allowance: int, error: InputError) -> None:
        self._file, self._left, self._error = file, allowance, error

    def read(self, size: int = -1) -> bytes:
        self._left -= max(size, 0)
        if self._left < 0:
            raise self._error
        return self._file.read(size)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)


def size_of(file: IO[bytes]) -> int:
    """It leaves the file at its start."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    return size


@contextmanager
def damage_refused(refused: Callable[[str], InputError]) -> Iterator[None]:
    """Libraries let out whatever their parts raise on a damaged file. `refused` is given its words."""
    try:
        yield
    except LedgerError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise refused(printable(str(error)[:100]) or type(error).__name__) from None


def from_path(file: str | os.PathLike[str], stack: ExitStack) -> InputFile:
    path = os.fspath(file)
    if path == "-" and sys.stdin is None:
        cause = coded("unreadable_file", "is closed")
        return InputFile(path, 0, refusal(STANDARD_INPUT, cause, phrase("name a file, or pipe one in")))
    if path == "-":
        return from_stream(sys.stdin.buffer, STANDARD_INPUT, stack)
    try:
        status = os.stat(path)
        if stat.S_ISREG(status.st_mode):
            return InputFile(_shown(os.path.basename(path)), status.st_size, path)
        if stat.S_ISDIR(status.st_mode):
            return InputFile(_shown(os.path.basename(os.path.abspath(path))), 0, path, is_folder=True)
        pipe = stack.enter_context(open(path, "rb"))  # noqa: SIM115
    except (OSError, ValueError) as error:
        return InputFile(path, 0, unreadable(path, error))
    return from_stream(pipe, os.path.basename(path), stack)


def from_stream(stream: IO[bytes], name: str, stack: ExitStack) -> InputFile:
    """Take all of it now, so that a slow sender never holds the book's write lock."""
    copy = stack.enter_context(TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(stream, copy)
    return InputFile(_shown(name), copy.tell(), copy)


def _shown(name: str) -> str:
    return printable(name[:_NAME_LENGTH]) or "upload"


def unreadable(path: str, error: Exception) -> InputError:
    detail = str(getattr(error, "strerror", None) or error)
    return refusal(
        printable(path),
        coded("unreadable_file", "cannot be read ({detail})", detail=detail),
        phrase("check the path, and the rights on the file"),
    )
