"""The text formats for programs, each a stream of pieces."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain

from feeledger.output import Flat
from feeledger.output.flat import json_value

#: A cell that starts with one of these gets an apostrophe in front, so that no spreadsheet runs it.
#: The apostrophe is among them, so that the guard can be taken off again without doubt.
GUARDED = ("=", "+", "-", "@", "\t", "\r", "\n", "'", "＝", "＋", "－", "＠")

to_json = json.JSONEncoder(ensure_ascii=False, default=json_value).encode


def cell(value: object) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, tuple) and all(isinstance(item, str) for item in value):
        return "; ".join(value)
    if isinstance(value, int | list | tuple | dict):
        return to_json(value)
    return str(json_value(value))


def as_json(columns: Sequence[str], rows: Iterable[Flat]) -> Iterator[str]:
    opening = "[\n"
    for row in rows:
        yield opening + to_json(row)
        opening = ",\n"
    yield "[]\n" if opening == "[\n" else "\n]\n"


def as_jsonl(columns: Sequence[str], rows: Iterable[Flat]) -> Iterator[str]:
    return (to_json(row) + "\n" for row in rows)


def as_csv(columns: Sequence[str], rows: Iterable[Flat]) -> Iterator[str]:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for values in chain([columns], ([row.get(column) for column in columns] for row in rows)):
        writer.writerow(map(guarded, values))
        yield buffer.getvalue()
        buffer.seek(0)
        buffer.truncate()


def guarded(value: object) -> str:
    kind = type(value)
    if kind is Decimal or kind is date:
        return format(value, "f") if kind is Decimal else str(value)
    text = cell(value)
    return f"'{text}" if kind is not int and text.lstrip(" ").startswith(GUARDED) else text
