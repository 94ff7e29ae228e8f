"""From a file's bytes to its text."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import IO

from feeledger.readers.text import limits
from ledger.errors import refusal
from ledger.phrases import coded, phrase
from ledger.places import part_of

_CHUNK = 1 << 18
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BYTE_WORD = re.compile(rb"[0-9A-Za-z\x80-\xff]+")
_UTF8_LETTERS = re.compile(rb"(?:[\xd0\xd1][\x80-\xbf]){3}")
_RUSSIAN = "(?:[А-ЯЁ][а-яё]*|[а-яё]+)[А-ЯЁ]{0,2}|[А-ЯЁ]+|(?:[А-ЯЁ][а-яё]+)+"
_PLAUSIBLE = re.compile(rf"(?:{_RUSSIAN}|[A-Za-z]*)").fullmatch
_BETWEEN_WORDS = re.compile(r"[0-9\xa0№«»“”„’–—…€]+")
_WESTERN = re.compile("[A-Za-z]№|№[a-z]").search  # The ü of cp1252, read as cp866.
_SPACED_DIGITS = re.compile(r"[0-9]\xa0[0-9]")
_CHUNKS_WEIGHED = 2
_ONE_DIGIT = bytes.maketrans(b"123456789", b"000000000")
_LINE_END = re.compile(r"[\r\n]")
_NAME_IT = phrase("save it as UTF-8, or name its encoding with --encoding")


def encoding_of(file: IO[bytes], name: str, given: str | None = None, declared: str | None = None) -> str:
    """A byte-order mark outranks `given`. What a file has `declared` counts only once it proves not to be UTF-8."""
    file.seek(0)
    head = file.read(4096)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if given:
        return given
    # Even in Russian, digits and separators are many, and the high byte of each is zero.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 20 and min(even, odd) * 10 <= max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if _is_utf8(file):
        return "utf-8"
    words = _foreign_words(file)
    if b"\0" in head:
        raise refusal(name, coded("not_text", "is not text"), phrase("post a table, JSON, TOML, XML or a 1C statement"))
    if any(map(_UTF8_LETTERS.search, words)):
        return "utf-8"  # Damaged, or joined from two files: reading it will name the line.
    if declared:
        return declared
    windows, dos = (_plausibility(words, encoding) for encoding in ("cp1251", "cp866"))
    if windows == dos or max(windows, dos) * 2 <= len(words):
        cause = coded("unknown_encoding", "is not UTF-8, and does not read as Russian in just one of cp1251 and cp866")
        raise refusal(name, cause, _NAME_IT)
    return "cp1251" if windows > dos else "cp866"


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    return iter(lambda: file.read(_CHUNK), b"")


def _is_utf8(file: IO[bytes]) -> bool:
    try:
        for _ in codecs.iterdecode(_chunks(file), "utf-8"):
            pass
    except UnicodeError:
        return False
    return True


def _foreign_words(file: IO[bytes]) -> set[bytes]:
    words: set[bytes] = set()
    for chunk in islice((chunk for chunk in _chunks(file) if not chunk.isascii()), _CHUNKS_WEIGHED):
        words.update(word for word in set(_BYTE_WORD.findall(chunk.translate(_ONE_DIGIT))) if not word.isascii())
    return words


def _plausibility(words: set[bytes], encoding: str) -> int:
    """How many of the words look like Russian. Those that look so in both code pages are told by the usual ones."""
    score = 0
    for word in words:
        text = word[:100].decode(encoding, "replace")
        if all(map(_PLAUSIBLE, _BETWEEN_WORDS.split(text))) and not _WESTERN(text):
            score += 1 + bool(text in ("да", "ввод") or _SPACED_DIGITS.search(text))
    return score


def check_text(file: IO[bytes], name: str, encoding: str, *, lines: bool = True) -> None:
    """Refuse a file that cannot be decoded, or has a line past the limit, before anything is made of it."""
    decoder, number, run = codecs.getincrementaldecoder(encoding)("replace"), 1, 0
    strict = codecs.getincrementaldecoder(encoding)()
    for chunk in chain(_chunks(file), [b""]):
        state = strict.getstate()
        try:
            text = strict.decode(chunk, not chunk)
        except UnicodeError:
            place = part_of(name, "line", number + _lines_before_damage(decoder, state, chunk))
            cause = coded("wrong_encoding", "is not valid {encoding}", encoding=encoding)
            raise refusal(place, cause, _NAME_IT) from None
        if (index := text.find("\0")) >= 0:
            place = part_of(name, "line", number + text.count("\n", 0, index))
            cause = coded("not_text", "holds a zero byte, so it is damaged or is not text")
            raise refusal(place, cause, phrase("export it again, or {remedy}", remedy=_NAME_IT))
        end = _LINE_END.search(text)
        if lines and run + (end.start() if end else len(text)) > limits.LINE:
            cause = coded("too_long", "is longer than {limit} characters", limit=limits.LINE)
            raise refusal(part_of(name, "line", number), cause, phrase("check the file"))
        run = len(text) - max(text.rfind("\n"), text.rfind("\r")) - 1 if end else run + len(text)
        number += text.count("\n") or text.count("\r")


def _lines_before_damage(decoder: codecs.IncrementalDecoder, state: tuple[bytes, int], chunk: bytes) -> int:
    try:
        decoder.setstate(state)
        return decoder.decode(chunk).partition("\ufffd")[0].count("\n")
    except UnicodeError:  # UTF-16 that was named, but has no byte-order mark.
        return 0


@contextmanager
def as_text(file: IO[bytes], encoding: str, newline: str | None = None, errors: str = "strict") -> Iterator[IO[str]]:
    """The file from its start, which stays open afterwards."""
    file.seek(0)
    text = io.TextIOWrapper(file, encoding, errors, newline)
    try:
        yield text
    finally:
        if not file.closed:
            text.detach()


def head_of(file: IO[bytes], encoding: str, characters: int = 1 << 16) -> str:
    try:
        with as_text(file, encoding, "", "replace") as text:
            return text.read(characters).lstrip("\ufeff")
    except UnicodeError:
        return ""
