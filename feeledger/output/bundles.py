"""Several files as one result, whole or not at all: a new folder, or a zip."""

import os
import re
import shutil
from collections import Counter
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO
from unicodedata import normalize
from zipfile import ZipFile, ZipInfo

from feeledger.output.files import NAME_KEPT, draft_of, naming, replacing, unwritable
from ledger.errors import printable, refusal
from ledger.phrases import coded, phrase

#: Each file's name and content.
Bundle = Iterable[tuple[str, bytes]]


def in_a_name(text: str) -> str:
    """A user's text as part of a file's name on any system."""
    return re.sub(r"[^\w-]+", "_", text)[:NAME_KEPT]


def file_stems(texts: Iterable[str]) -> dict[str, str]:
    """A name for each text, which no disk takes for another's, whatever it does about case and accents.

    A text that had to be changed, or that is too like another, gets its hash after a tilde, which no other name has.
    """

    def folded(name: str) -> str:
        return normalize("NFKD", normalize("NFKD", name).upper().casefold())

    names = {text: re.sub("^-", "_", in_a_name(text)) for text in texts}
    alike = Counter(folded(name) for text, name in names.items() if name == text)
    return {
        text: name if name == text and alike[folded(name)] == 1 else f"{name}~{sha256(text.encode()).hexdigest()[:16]}"
        for text, name in names.items()
    }


def write_bundle(files: Bundle, output: IO[bytes] | str | os.PathLike[str]) -> None:
    """A stream, or a path that ends in .zip, gets one zip. Any other path is a new folder."""
    if not isinstance(output, str | os.PathLike):
        with TemporaryFile() as whole:
            write_zip(files, whole)
            whole.seek(0)
            shutil.copyfileobj(whole, output)
    elif os.fspath(output).lower().endswith(".zip"):
        with replacing(output) as stream:
            write_zip(files, stream)
    else:
        write_folder(files, output)


def write_zip(files: Bundle, stream: IO[bytes]) -> None:
    with ZipFile(stream, "w") as archive:
        for name, content in files:
            entry = ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content)


def write_folder(files: Bundle, folder: str | os.PathLike[str]) -> None:
    """It must be new or empty, so that no file of an earlier run is taken for one of these."""
    name, path = printable(os.fspath(folder)), Path(os.path.realpath(folder))
    draft = draft_of(path)
    try:
        if path.exists() and (not path.is_dir() or any(path.iterdir()) or path.samefile(".")):
            cause = coded("folder_in_use", "exists, and is no empty folder, or is the current one")
            raise refusal(name, cause, phrase("name a new folder"))
        draft.mkdir()
    except OSError as error:
        raise unwritable(name, error) from None
    try:
        with naming(name):
            for file, content in files:
                with replacing(draft / file) as stream:
                    stream.write(content)
            if path.exists():
                shutil.copymode(path, draft)
                path.rmdir()
            draft.rename(path)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
