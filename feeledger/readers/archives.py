"""Folders, ZIP archives and gzip, as the files in them. A file is named by its path from the folder or archive."""

import gzip
import os
import re
import stat
import unicodedata
from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager, contextmanager
from tempfile import TemporaryFile
from typing import IO, cast
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

from feeledger.readers.context import ReadContext
from feeledger.readers.sources import InputFile, Metered, damage_refused, unreadable
from feeledger.readers.text import limits
from ledger.errors import InputError, printable, refusal
from ledger.phrases import coded, phrase

_CHUNK = 1 << 18
_NAME_LENGTH = 255
_ENCRYPTED, _UTF8_NAME = 0x1, 0x800
#: What a system or an office program leaves beside files, and never holds events.
_LITTER = re.compile(r"__MACOSX|\.DS_Store|\._.*|~\$.*|\.~lock\..*|Thumbs\.db|desktop\.ini", re.I | re.S).fullmatch
_UNPACK = phrase("unpack it, and post the files that are in it")


class Allowance:
    """What one file may unpack to, with all the archives and workbooks inside it."""

    def __init__(self, name: str, size: int) -> None:
        self._name = name
        self._limit = min(max(size * limits.UNPACKED_RATIO, limits.ANY_RATIO_BYTES), limits.UNPACKED_BYTES)
        self._size = self._files = 0

    def take(self, size: int, files: int = 0) -> None:
        self._size += size
        self._files += files
        if self._files > limits.FILES:
            raise _too_many(self._name)
        if self.is_spent:
            cause = coded(
                "too_large",
                "unpacks to more than {limit} MiB, the limit for a file of its size",
                limit=self._limit // limits.MEBIBYTE,
            )
            raise refusal(self._name, cause, phrase("check the file; if it is sound, post its data as plain CSV"))

    @property
    def is_spent(self) -> bool:
        return self._size > self._limit or self._files > limits.FILES


def files_in_folder(folder: InputFile, context: ReadContext) -> list[InputFile]:
    """With those of the folders inside it. What cannot be read is listed too, and raises when it is opened."""
    found: dict[str, InputFile] = {}
    waiting, seen = [(str(folder.content), "")], 0
    while waiting:
        path, within = waiting.pop()
        try:
            with os.scandir(path) as entries:
                for entry in entries:
                    if (seen := seen + 1) > limits.FILES:
                        return [InputFile(folder.name, 0, _too_many(folder.name))]
                    inner = within + entry.name
                    if _is_left_out(inner, folder.name, context):
                        continue
                    name, status = _place(folder.name, inner), entry.stat(follow_symlinks=False)
                    if stat.S_ISDIR(status.st_mode):
                        waiting.append((entry.path, f"{inner}/"))
                    else:
                        content = entry.path if stat.S_ISREG(status.st_mode) else _no_plain_file(name)
                        found[inner] = InputFile(name, status.st_size, content)
        except OSError as error:
            return [InputFile(folder.name, 0, unreadable(path, error))]
    return [found[inner] for inner in sorted(found, key=_order)] or [InputFile(folder.name, 0, _no_files(folder.name))]


def files_in_zip(
    file: IO[bytes], name: str, allowance: Allowance, context: ReadContext
) -> Generator[InputFile, None, None]:
    """Each is unpacked in its turn to a temporary file with no name, so no path in the archive is ever followed."""
    with opened_zip(file, name) as archive:
        every = archive.infolist()
        allowance.take(sum(member.file_size for member in every), len(every))
        paths = ((_path_of(member), member) for member in every)
        members = [each for each in paths if not each[0].endswith("/") and not _is_left_out(each[0], name, context)]
        if not members:
            raise _no_files(name)
        for path, member in sorted(members, key=lambda each: _order(each[0])):
            place = _place(name, path)
            with TemporaryFile() as copy:
                try:
                    if stat.S_ISLNK(member.external_attr >> 16):
                        raise _no_plain_file(place)
                    copy.writelines(chunks_of(archive, member, place))
                except InputError as error:
                    yield InputFile(place, 0, error)
                else:
                    yield InputFile(place, member.file_size, copy)


@contextmanager
def gunzipped(file: IO[bytes], name: str, allowance: Allowance) -> Iterator[IO[bytes]]:
    file.seek(0)
    with TemporaryFile() as copy:
        with _damage_refused(name), gzip.GzipFile(fileobj=file, mode="rb") as stream:
            while chunk := stream.read(_CHUNK):
                allowance.take(len(chunk))
                copy.write(chunk)
        yield copy


def opened_zip(file: IO[bytes], name: str) -> ZipFile:
    with _damage_refused(name):
        ZipFile(cast(IO[bytes], Metered(file, limits.ARCHIVE_LIST_BYTES, _too_many(name)))).close()
        return ZipFile(file)


def chunks_of(archive: ZipFile, member: ZipInfo, place: str) -> Iterator[bytes]:
    """No more than the member declares: `zipfile` stops there."""
    check_packing(member, place)
    with _damage_refused(place), archive.open(member) as stream:
        while chunk := stream.read(_CHUNK):
            yield chunk


def check_packing(member: ZipInfo, place: str) -> None:
    if member.flag_bits & _ENCRYPTED:
        raise refusal(place, coded("password", "is locked by a password"), _UNPACK)
    # The other methods are unpacked a block at a time, with no bound on what a block gives.
    if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
        raise refusal(place, coded("unsupported_format", "is packed by a method other than Deflate"), _UNPACK)


def check_nesting(depth: int, name: str) -> None:
    """`depth` is how many archives the one in hand lies in."""
    if depth >= limits.ARCHIVE_NESTING:
        raise refusal(name, coded("nested_archive", "is an archive inside {limit} others", limit=depth), _UNPACK)


def _path_of(member: ZipInfo) -> str:
    """A name that is not marked as UTF-8 is in UTF-8 all the same, as from a Mac, or in Russian Windows' cp866."""
    path = member.filename
    if not member.flag_bits & _UTF8_NAME:
        try:
            path = member.orig_filename.encode("cp437").decode()
        except UnicodeError:
            path = member.orig_filename.encode("cp437").decode("cp866")
    return path.replace("\\", "/")


def _place(whole: str, path: str) -> str:
    path = unicodedata.normalize("NFC", path)
    return f"{whole}/{printable(path if len(path) <= _NAME_LENGTH else f'…{path[-_NAME_LENGTH:]}')}"


def _order(path: str) -> tuple[list[str], str]:
    """By name, with numbers by their value: `day2` is before `day10`. The same on every system."""
    folded = unicodedata.normalize("NFC", path).casefold()
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), folded).split("/"), path


def _is_left_out(path: str, whole: str, context: ReadContext) -> bool:
    parts = [part for part in path.split("/") if part.strip(".")]
    if any(map(_LITTER, parts)):
        return True
    if hidden := any(part.startswith(".") for part in parts):
        context.notices.add(coded("file_left_out", "{place}: is hidden, and is left out", place=_place(whole, path)))
    return hidden


def _damage_refused(name: str) -> AbstractContextManager[None]:
    return damage_refused(
        lambda detail: refusal(
            name,
            coded("damaged_archive", "is cut short or damaged, and cannot be unpacked ({detail})", detail=detail),
            phrase("get the file again"),
        )
    )


def _too_many(name: str) -> InputError:
    cause = coded("too_many_files", "holds more than {limit} files", limit=limits.FILES)
    return refusal(name, cause, phrase("post them in parts"))


def _no_files(name: str) -> InputError:
    return refusal(name, coded("empty", "holds no files"), phrase("check the export"))


def _no_plain_file(name: str) -> InputError:
    cause = coded("not_a_file", "is a link or a device, not a file")
    return refusal(name, cause, phrase("put the file itself in its place, or take it out"))
