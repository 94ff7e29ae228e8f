"""Writing a result to a file: whole, or not at all."""

import errno
import io
import os
import secrets
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ledger.disk import sync_file
from ledger.errors import InputError, printable, refusal
from ledger.phrases import coded, phrase

_SQLITE_HEADER = b"SQLite format 3\0"
_SIDE_FILES = ("-wal", "-shm")
NAME_KEPT = 50  # Characters, of up to four bytes each, in a name of at most 255 bytes.


@contextmanager
def replacing(file: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A stream that becomes `file` once the block ends well. A book is never overwritten.

    What can be foreseen is refused before the block. A later `OSError` names `file`, not its draft.
    """
    name, path = printable(os.fspath(file)), Path(os.path.realpath(file))
    draft = draft_of(path)
    try:
        special = os.path.exists(file) and not os.path.isfile(file)  # Such as /dev/stdout, or a pipe.
        if not special:
            _spare_books(name, path)
            _require_replaceable(name, path, draft)
        raw = _File(file, "wb") if special else _File(draft, "xb")
    except OSError as error:
        raise unwritable(name, error) from None
    raw.shown = name
    try:
        with io.BufferedWriter(raw) as stream:
            yield stream
            if not special:
                stream.flush()
                with naming(name):
                    sync_file(stream.fileno())
        if not special:
            with naming(name):
                _spare_books(name, path)  # The block may have made one there.
                draft.replace(path)
    finally:
        if not special:
            with suppress(OSError):
                draft.unlink()


def draft_of(path: Path) -> Path:
    return path.parent / f".{path.name[:NAME_KEPT]}.{secrets.token_hex(4)}"


def unwritable(name: str, error: OSError) -> InputError:
    cause = coded("unwritable_file", "cannot be written ({error})", error=error.strerror)
    return refusal(name, cause, phrase("check its folder and its rights"))


def spare_book(file: str, book: str) -> None:
    """Refuse an output at the path of this book, though the book may be yet to be made."""
    if os.path.realpath(file) in (book + suffix for suffix in ("", *_SIDE_FILES)):
        raise _a_database(printable(file))


def rescue(result: bytes, file: str | None, ending: str) -> str | None:
    """Keep a result that `file` would not take: beside it, or else among temporary files. Returns its path.

    It may hold a secret, so only its owner can read it.
    """
    beside = [Path(file).absolute().parent] if file and (os.path.isfile(file) or not os.path.exists(file)) else []
    prefix = f"{Path(file).stem[:NAME_KEPT] if file and beside else 'feeledger'}-unsaved-"
    for folder in (*beside, None):
        with suppress(OSError):
            handle, path = tempfile.mkstemp(f".{ending}", prefix, folder)
            try:
                with open(handle, "wb") as stream:
                    stream.write(result)
                    stream.flush()
                    sync_file(handle)
            except OSError:
                os.unlink(path)
                raise
            return path
    return None


class _File(io.FileIO):
    shown: str

    def write(self, data: Any, /) -> int:
        with naming(self.shown):
            return super().write(data)


@contextmanager
def naming(name: str) -> Iterator[None]:
    """An `OSError` of the block names this file, and not a draft of it."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, name) from None


def _require_replaceable(name: str, path: Path, probe: Path) -> None:
    """The right to make a file in a folder is not yet the right to put it in another's place."""
    try:
        owner = path.stat().st_uid
    except FileNotFoundError:
        return
    try:
        os.close(os.open(path, os.O_WRONLY))
    except PermissionError as error:
        # On POSIX the file's own mode does not matter here, but a lock such as `chattr +i` does.
        if sys.platform == "win32" or error.errno == errno.EPERM:
            cause = coded("unwritable_file", "is locked or read-only, and cannot be replaced")
            remedy = phrase("close it in any program that has it open, unlock it, or name another file")
            raise refusal(name, cause, remedy) from None
    if sys.platform != "win32":
        folder = path.parent.stat()
        if folder.st_mode & stat.S_ISVTX and os.geteuid() not in (0, owner, folder.st_uid):
            cause = coded("unwritable_file", "is another user's file in a shared folder, and cannot be replaced")
            raise refusal(name, cause, phrase("name another"))
        try:
            os.link(path, probe)
        except OSError as error:
            if error.errno == errno.EXDEV:
                cause = coded("unwritable_file", "is mounted by itself, and cannot be replaced")
                remedy = phrase("mount its folder instead, or redirect standard output to it")
                raise refusal(name, cause, remedy) from None
        else:
            probe.unlink()


def _spare_books(name: str, path: Path) -> None:
    if not path.is_file():
        return
    # Side files are told by name: they hold the newest commits, and have no header of the book's.
    for suffix in _SIDE_FILES:
        if path.name.endswith(suffix) and path.with_name(path.name.removesuffix(suffix) or "-").is_file():
            raise _a_database(name)
    with path.open("rb") as stream:
        if stream.read(len(_SQLITE_HEADER)) == _SQLITE_HEADER:
            raise _a_database(name)


def _a_database(name: str) -> InputError:
    cause = coded("output_is_database", "is a database, and would be overwritten")
    return refusal(name, cause, phrase("name another file for the output"))
