"""Files of events."""

import json
import os
import sys
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from ledger.errors import Problem, Problems, printable


class Record(NamedTuple):
    """An event's fields as read, and its place in the input."""

    fields: Any
    place: str


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise ValueError("a field is given twice")
    return fields


_decode = json.JSONDecoder(parse_float=Decimal, parse_constant=str, object_pairs_hook=_object).decode


def read_file(file: str | os.PathLike[str], problems: Problems) -> Iterator[Record]:
    """The records of a JSON array, or of JSON Lines."""
    name = "standard input" if file == "-" else printable(Path(file).name)
    try:
        text = (sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()).decode("utf-8-sig")
    except (OSError, UnicodeError) as error:
        problems.add(Problem(name, f"cannot be read ({error})", "check the path, and save it as UTF-8"))
        return
    is_array = text.lstrip().startswith("[")
    for number, piece in enumerate([text] if is_array else text.split("\n"), 1):
        try:
            if is_array:
                yield from (Record(item, f"{name}, event {n}") for n, item in enumerate(_decode(piece), 1))
            elif piece.strip():
                yield Record(_decode(piece), f"{name}, line {number}")
        except (ValueError, RecursionError, ArithmeticError) as error:
            problems.add(Problem(f"{name}, line {number}", f"is not JSON ({error})", "mend it"))
