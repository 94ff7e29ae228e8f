"""Answers as flat rows, under the names that the command line and the HTTP API give their fields."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import Any

from feeledger.output.event_fields import typed_fields
from ledger.events.forms import FIRST_FORMAT, LATEST_FORMAT, fields_of_format
from ledger.phrases import name_of, phrase
from ledger.store.schema import timestamp
from replay.questions.log import RECORDED, LogRow
from replay.questions.pivots import PIVOTS

_FIRST_FIELDS = tuple(
    dict.fromkeys(["id", "type", "date", "account", "amount", "currency"])
    | {name: None for name in fields_of_format(FIRST_FORMAT) if name != "note"}
    | {"note": None}
)
# Programs count a log's columns, so the fields of later formats follow all that came before them.
_LATER_FIELDS = tuple(name for name in fields_of_format(LATEST_FORMAT) if name not in _FIRST_FIELDS)
_EVENT_FIELDS = (*_FIRST_FIELDS, *_LATER_FIELDS)
_USUAL = {"portfolio": "main", "debt": "0", "reserved": "0", "strict": None}


@cache
def _names(kind: type) -> dict[str, str]:
    return {field.name.rstrip("_"): field.name for field in fields(kind)}


def columns_of(kind: type) -> tuple[str, ...]:
    return ("position", *_FIRST_FIELDS, *RECORDED[1:], *_LATER_FIELDS) if kind is LogRow else tuple(_names(kind))


def table_columns(kind: type) -> tuple[str, ...]:
    """For people: without the columns that follow an account's figures only to be pivoted on."""
    columns = columns_of(kind)
    before = columns[: columns.index(PIVOTS[0])] if set(PIVOTS) <= set(columns) else ()
    appended = "account" in before and {"date", "to"} & set(before)
    return tuple(column for column in columns if not (appended and column in PIVOTS))


def flat(row: Any) -> dict[str, Any]:
    if isinstance(row, LogRow):
        event = typed_fields({name: row.event[name] for name in _EVENT_FIELDS if name in row.event})
        return {"position": row.position, **event, **{name: getattr(row, name) for name in RECORDED}}
    kind: type = type(row)
    return {column: getattr(row, name) for column, name in _names(kind).items()}


def log_line(row: LogRow, currency: str) -> dict[str, Any]:
    """An event for a narrow table: its remaining fields, where they say something, share one column."""
    line = flat(row) | {"recorded_at": f"{row.recorded_at:%Y-%m-%d %H:%M:%S}"}
    line["status"] = row.superseded_by and phrase("{status} by {id}", status=name_of(row.status), id=row.superseded_by)
    rest = {name: row.event.get(name) for name in _EVENT_FIELDS[5:]}
    usual = _USUAL | ({"currency": currency} if row.event["type"] != "book_settings" else {})
    said = {name: value for name, value in rest.items() if value not in (None, "", [], usual.get(name, False))}
    spelled = {name: json.dumps(v, ensure_ascii=False) if not isinstance(v, str) else v for name, v in said.items()}
    return line | {"fields": " ".join(f"{name}={value}" for name, value in spelled.items()) or None}


def flats(rows: Iterable[Any]) -> Iterator[dict[str, Any]]:
    return map(flat, rows)


def json_value(value: object) -> Any:
    """For `json.dumps(default=…)`: a number is a string, so that no reader makes it a float."""
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, datetime):
        return timestamp(value)
    if isinstance(value, date):
        return value.isoformat()
    if is_dataclass(value):
        return flat(value)
    raise TypeError(f"{type(value).__name__} has no JSON form")
