"""Events as JSON: an array, one object, or JSON Lines. None of them is read whole into memory."""

import json
import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import accumulate
from typing import IO, Any

from feeledger.readers.context import ReadContext
from feeledger.readers.tables.header import Renaming
from feeledger.readers.text import limits
from feeledger.readers.text.decoding import as_text, head_of
from ledger.errors import InputError, Problem, excerpt, refusal
from ledger.posting.incoming import Incoming

_Records = Iterator[tuple[Any, str]]

_SPACE = re.compile(r"[ \t\r\n\ufeff]*").match
_LINE_ENDS = re.compile(r"[\r\n]+")
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"')
_BRACKET = re.compile(r"[][{}]")
_TOO_LONG = f"is longer than {limits.LINE} characters"
_OF_A_LOG = frozenset(("position", "recorded_at"))
_FAULTS = (ValueError, RecursionError, ArithmeticError)


class _Repeated(ValueError):
    pass


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        seen: set[str] = set()
        for name, _ in pairs:
            if name in seen:
                raise _Repeated(name)
            seen.add(name)
    return fields


_raw_decode = json.JSONDecoder(parse_float=Decimal, parse_constant=str, object_pairs_hook=_object).raw_decode


def decode_value(text: str, start: int = 0) -> tuple[Any, int]:
    """The value that begins at `start`, and where it ends. `fault` explains what this raises."""
    value, end = _raw_decode(text, start)
    if text.count("[", start, end) + text.count("{", start, end) > limits.NESTING:
        brackets = _BRACKET.findall(_STRING.sub("", text[start:end]))
        if max(accumulate((1 if each in "[{" else -1 for each in brackets), initial=0)) > limits.NESTING:
            raise RecursionError
    return value, end


def decode_whole(text: str) -> Any:
    value, end = decode_value(text)
    if end < len(text):
        raise json.JSONDecodeError("Extra data", text, end)
    return value


def fault(error: Exception) -> tuple[str, str]:
    """A cause and a remedy."""
    if isinstance(error, _Repeated):
        return f"gives {excerpt(error.args[0])} twice", "keep the right one"
    if isinstance(error, RecursionError):
        return f"is nested more than {limits.NESTING} deep", "give each event as a flat object"
    if isinstance(error, json.JSONDecodeError):
        near = error.doc[error.pos : error.pos + 30].partition("\n")[0]
        where = excerpt(near) if near.strip() else "its end"
        return f"is not JSON ({error.msg.removesuffix(' at').lower()} at {where})", "mend it, or export it again"
    return "holds a number that is far out of range", "check the figure"


def read_json(file: IO[bytes], name: str, encoding: str, context: ReadContext) -> Iterator[Incoming]:
    head = head_of(file, encoding).lstrip()
    lines = _is_by_lines(head)
    context.understood.append(f"{name}: {'JSON Lines' if lines else 'JSON'}, {encoding.removesuffix('-sig')}")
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
    except _FAULTS:
        return bool(rest) and rest[0].startswith("{")
    return True


def _lines(text: IO[str], name: str, context: ReadContext) -> _Records:
    for number, line in enumerate(iter(lambda: text.readline(limits.LINE + 1), ""), 1):
        place = f"{name}, line {number}"
        if len(line) > limits.LINE and not line.endswith("\n"):
            raise refusal(place, _TOO_LONG, "put each event on a line of its own")
        if line := line.strip(" \t\n\ufeff\x1a"):
            try:
                yield decode_whole(line), place
            except _FAULTS as error:
                defines = "account_opening" in line or "tariff_terms" in line
                context.refuse([Problem(place, *fault(error))], 1, None if defines else {})


class _Values:
    """An array's items, or objects one after another, through a window that always holds a whole event."""

    def __init__(self, text: IO[str], name: str) -> None:
        self._text, self._name = text, name
        self._window, self._at, self._line, self._ended = "", 0, 1, False

    def records(self) -> _Records:
        if not self._next():
            raise refusal(self._name, "is empty", "send an array of events, one event, or JSON Lines")
        array, number = self._take("["), 0
        more = not (array and self._take("]"))
        while more:
            number += 1
            yield self._value(), f"{self._name}, event {number}"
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
        except _FAULTS as error:
            if not self._runs_past_the_window(error):
                raise self._refusal(error) from None
            value, end = None, len(self._window)
        if end - self._at > limits.LINE:
            raise refusal(self._place(self._at), f"begins an event that {_TOO_LONG}", "give an array of flat events")
        self._at = end
        return value

    def _runs_past_the_window(self, error: Exception) -> bool:
        if self._ended or not isinstance(error, json.JSONDecodeError):
            return False
        return error.pos - self._at > limits.LINE or error.msg.startswith("Unterminated")

    def _refusal(self, error: Exception) -> InputError:
        return refusal(self._place(getattr(error, "pos", self._at)), *fault(error))

    def _place(self, index: int) -> str:
        line = self._line + self._window.count("\n", 0, index)
        return f"{self._name}, line {line}"


def _renamed(records: _Records, context: ReadContext) -> _Records:
    renaming = Renaming(context.options)
    for fields, place in records:
        if type(fields) is dict:
            recorded = {name: fields[name] for name in _OF_A_LOG} if fields.keys() >= _OF_A_LOG else {}
            later = bool(recorded) or fields.get("type") == "book_settings"
            try:
                fields = _object(
                    [(new, value) for key, value in fields.items() if (new := renaming.of_key(key, later))]
                )
            except _Repeated as error:
                context.refuse([Problem(place, fault(error)[0], "leave the wrong one out with --ignore")], 1, fields)
                continue
            fields |= recorded if renaming.ignores_the_rest else {}
        yield fields, place
