"""Events as JSON: an array, one object, or JSON Lines. None of them is read whole into memory."""

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

import msgspec

from feeledger.readers.context import ReadContext
from feeledger.readers.renaming import Renaming, given_kind
from feeledger.readers.text import limits
from feeledger.readers.text.decoding import as_text, head_of
from feeledger.readers.text.json_text import FAULTS, RepeatedKey, decode_value, decode_whole, fault, object_of
from feeledger.readers.text.vocabulary import LATER_TYPES, word
from ledger.errors import InputError, Problem, refusal
from ledger.phrases import coded, phrase
from ledger.places import before_the_number, part_of, place_in_words
from ledger.posting.incoming import Incoming

_Records = Iterator[tuple[Any, str]]

_SPACE = re.compile(r"[ \t\r\n\ufeff]*").match
_LINE_ENDS = re.compile(r"[\r\n]+")
_OF_A_LOG = frozenset(("position", "recorded_at"))
_decode_strings = msgspec.json.Decoder(dict[str, str]).decode


def read_json(file: IO[bytes], name: str, encoding: str, context: ReadContext) -> Iterator[Incoming]:
    head = head_of(file, encoding).lstrip()
    lines = _is_by_lines(head)
    form, shown = "JSON Lines" if lines else "JSON", encoding.removesuffix("-sig")
    context.understood.append(
        phrase("{place}: {form}, {encoding}", place=place_in_words(name), form=form, encoding=shown)
    )
    with as_text(file, encoding) as text:
        records = _lines(text, name, context) if lines else _Values(text, name).records()
        if context.options.map or context.options.ignore:
            records = _renamed(records, context)
        yield from context.events(records)


def _is_by_lines(head: str) -> bool:
    """Whether the first line is a whole event, or is a broken one that another follows."""
    first, *rest = _LINE_ENDS.split(head, maxsplit=1)
    if first.startswith("["):
        return False
    try:
        decode_whole(first.strip())
    except FAULTS:
        return bool(rest) and rest[0].startswith("{")
    return True


def _lines(text: IO[str], name: str, context: ReadContext) -> _Records:
    prefix = before_the_number(name, "line")
    for number, line in enumerate(iter(partial(text.readline, limits.LINE + 1), ""), 1):
        place = f"{prefix}{number}"
        if len(line) > limits.LINE and not line.endswith("\n"):
            raise refusal(
                place,
                coded("too_long", "is longer than {limit} characters", limit=limits.LINE),
                phrase("put each event on a line of its own"),
            )
        if line := line.strip(" \t\n\ufeff\x1a"):
            try:
                yield _of_strings(line) or decode_whole(line), place
            except FAULTS as error:
                defines = "account_opening" in line or "tariff_terms" in line
                context.refuse([Problem(place, *fault(error))], 1, None if defines else {})


def _of_strings(line: str) -> dict[str, str] | None:
    """The usual line, an object of strings, by a quicker decoder. `decode_whole` judges every other."""
    try:
        fields = _decode_strings(line)
    except (msgspec.DecodeError, ValueError):
        return None
    # This decoder would pass over a key that is given twice, but the quotes show it.
    return fields if line.count('"') == 4 * len(fields) and line[0] == "{" and line[-1] == "}" else None


class _Values:
    """An array's items, or objects one after another, through a window that always holds a whole event."""

    def __init__(self, text: IO[str], name: str) -> None:
        self._text, self._name = text, name
        self._window, self._at, self._line, self._ended = "", 0, 1, False

    def records(self) -> _Records:
        if not self._next():
            raise refusal(
                self._name, coded("empty", "is empty"), phrase("send an array of events, one event, or JSON Lines")
            )
        array, number, prefix = self._take("["), 0, before_the_number(self._name, "event")
        more = not (array and self._take("]"))
        while more:
            number += 1
            yield self._value(), f"{prefix}{number}"
            more = self._take(",") if array else bool(self._next())
            if array and not more and not self._take("]"):
                raise self._refusal(json.JSONDecodeError("Expecting ',' or ']'", self._window, self._at))
        if self._next():
            raise self._refusal(json.JSONDecodeError("Extra data", self._window, self._at))

    def _next(self) -> str:
        """The next character that is no white space, or nothing at the end."""
        while True:
            self._at = _SPACE(self._window, self._at).end()  # type: ignore[union-attr]
            if self._ended or len(self._window) - self._at > limits.LINE:
                return self._window[self._at : self._at + 1]
            self._line += self._window.count("\n", 0, self._at)
            more = self._text.read(2 * limits.LINE)
            self._window, self._at, self._ended = self._window[self._at :] + more, 0, not more

    def _take(self, character: str) -> bool:
        found = self._next() == character
        self._at += found
        return found

    def _value(self) -> Any:
        self._next()
        try:
            value, end = decode_value(self._window, self._at)
        except FAULTS as error:
            if not self._runs_past_the_window(error):
                raise self._refusal(error) from None
            value, end = None, len(self._window)
        if end - self._at > limits.LINE:
            cause = coded("too_long", "begins an event that is longer than {limit} characters", limit=limits.LINE)
            raise refusal(self._place(self._at), cause, phrase("give an array of flat events"))
        self._at = end
        return value

    def _runs_past_the_window(self, error: Exception) -> bool:
        if self._ended or not isinstance(error, json.JSONDecodeError):
            return False
        # The library tells its errors apart by nothing but their words.
        return error.pos - self._at > limits.LINE or error.msg.startswith("Unterminated")

    def _refusal(self, error: Exception) -> InputError:
        return refusal(self._place(getattr(error, "pos", self._at)), *fault(error))

    def _place(self, index: int) -> str:
        line = self._line + self._window.count("\n", 0, index)
        return part_of(self._name, "line", line)


def _renamed(records: _Records, context: ReadContext) -> _Records:
    kind = given_kind(context.options)
    renaming = Renaming(context.options, kind)
    for fields, place in records:
        if type(fields) is dict:
            if len(context.titles) < limits.COLUMNS:
                context.titles |= {word(key[:200]): key[:200] for key in fields}
            recorded = {name: fields[name] for name in _OF_A_LOG} if fields.keys() >= _OF_A_LOG else {}
            later = bool(recorded) or (type(own := fields.get("type", kind)) is str and own in LATER_TYPES)
            try:
                fields = object_of(
                    [(new, value) for key, value in fields.items() if (new := renaming.of_key(key, later))]
                )
            except RepeatedKey as error:
                context.refuse(
                    [Problem(place, fault(error)[0], phrase("leave the wrong one out with --ignore"))], 1, fields
                )
                continue
            fields |= recorded if renaming.ignores_the_rest else {}
        yield fields, place
