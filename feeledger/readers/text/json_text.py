"""JSON, read with exact numbers and within the limits."""

import json
import re
from decimal import Decimal
from itertools import accumulate
from typing import Any

from feeledger.readers.text import limits
from ledger.errors import excerpt
from ledger.phrases import Coded, Phrase, coded, phrase

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"')
_BRACKET = re.compile(r"[][{}]")
#: What decoding raises.
FAULTS = (ValueError, RecursionError, ArithmeticError)


class RepeatedKey(ValueError):
    """An object gives one key twice."""


def object_of(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        seen: set[str] = set()
        for name, _ in pairs:
            if name in seen:
                raise RepeatedKey(name)
            seen.add(name)
    return fields


_raw_decode = json.JSONDecoder(parse_float=Decimal, parse_constant=str, object_pairs_hook=object_of).raw_decode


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


def fault(error: Exception) -> tuple[Coded, Phrase]:
    """A cause and a remedy."""
    if isinstance(error, RepeatedKey):
        return coded("repeated_key", "gives {key} twice", key=excerpt(error.args[0])), phrase("keep the right one")
    if isinstance(error, RecursionError):
        cause = coded("too_deep", "is nested more than {limit} deep", limit=limits.NESTING)
        return cause, phrase("give each event as a flat object")
    if isinstance(error, json.JSONDecodeError):
        near = error.doc[error.pos : error.pos + 30].partition("\n")[0]
        where = excerpt(near) if near.strip() else phrase("its end")
        detail = error.msg.removesuffix(" at").lower()
        cause = coded("not_json", "is not JSON ({detail} at {where})", detail=detail, where=where)
        return cause, phrase("mend it, or export it again")
    return coded("out_of_range", "holds a number that is far out of range"), phrase("check the figure")
