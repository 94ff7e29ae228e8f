"""Writing a result to a file: whole, or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ledger.errors import printable, refusal

_SQLITE_HEADER = b"SQLite format 3\0"


@contextmanager
def replacing(file: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A stream that becomes `file` once the block ends well. A book is never overwritten."""
    name, path = printable(os.fspath(file)), Path(os.path.realpath(file))
    draft = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}") if path.name else path
    try:
        special = os.path.exists(file) and not os.path.isfile(file)  # Such as /dev/stdout, or a pipe.
        if path.is_file() and _is_a_book(path):
            raise refusal(name, "is a database, and would be overwritten", "name another file for the output")
        stream = open(file, "wb") if special else draft.open("xb")  # noqa: SIM115
    except OSError as error:
        raise refusal(name, f"cannot be written ({error.strerror})", "check its folder and its rights") from None
    try:
        with stream:
            yield stream
        if not special:
            draft.replace(path)
    finally:
        if not special:
            draft.unlink(missing_ok=True)


def _is_a_book(path: Path) -> bool:
    # Side files are told by name: they hold the newest commits, and have no header of the book's.
    for suffix in ("-wal", "-shm"):
        if path.name.endswith(suffix) and path.with_name(path.name.removesuffix(suffix) or "-").is_file():
            return True
    with path.open("rb") as stream:
        return stream.read(len(_SQLITE_HEADER)) == _SQLITE_HEADER
