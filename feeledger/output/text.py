"""The text formats, each a stream of pieces."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain, islice

from feeledger.output import TABLE_ROWS_MEASURED, Flat, wording
from feeledger.output.flat import json_value
from ledger.errors import printable
from ledger.phrases import Phrase, phrase

#: A cell that starts with one of these gets an apostrophe in front, so that no spreadsheet runs it.
#: The apostrophe is among them, so that the guard can be taken off again without doubt.
GUARDED = ("=", "+", "-", "@", "\t", "\r", "\n", "'", "＝", "＋", "－", "＠")

_WIDEST = 72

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
        writer.writerow(map(_guarded, values))
        yield buffer.getvalue()
        buffer.seek(0)
        buffer.truncate()


def _guarded(value: object) -> str:
    kind = type(value)
    if kind is Decimal or kind is date:
        return format(value, "f") if kind is Decimal else str(value)
    text = cell(value)
    return f"'{text}" if kind is not int and text.lstrip(" ").startswith(GUARDED) else text


def as_table(columns: Sequence[str], rows: Iterable[Flat]) -> Iterator[str]:
    """Widths come from the first rows; a table that ends within them leaves out its empty columns."""
    rest = iter(rows)
    first = list(islice(rest, TABLE_ROWS_MEASURED))
    if not first:
        yield wording.line(phrase("(no rows)"))
        return
    if len(first) < TABLE_ROWS_MEASURED:
        columns = [column for column in columns if any(row.get(column) not in (None, ()) for row in first)]
    numeric = [any(type(row.get(column)) in (Decimal, int) for row in first) for column in columns]
    widths = [min(_WIDEST, max(len(column), *(len(_shown(row.get(column))) for row in first))) for column in columns]

    def line(cells: Iterable[str]) -> str:
        padded = (c.rjust(w) if right else c.ljust(w) for c, w, right in zip(cells, widths, numeric, strict=True))
        return "  ".join(padded).rstrip() + "\n"

    yield line(columns)
    yield line("-" * width for width in widths)
    for row in chain(first, rest):
        yield line(_shown(row.get(column)) for column in columns)


def _shown(value: object) -> str:
    if isinstance(value, Decimal):
        return wording.grouped(value)
    return printable(wording.say(value) if isinstance(value, Phrase) else cell(value))
