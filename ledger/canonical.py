"""The canonical form of an event: one spelling for one meaning.

Keys are sorted, there is no white space, numbers are plain strings, and a field at its default is
left out. A tariff's terms are the exception: they are spelled out, so that the book shows every
rate in force.
"""

import json
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from pydantic import BaseModel

from ledger.events import Event
from ledger.money import plain

_encode = json.JSONEncoder(ensure_ascii=False, sort_keys=True, separators=(",", ":")).encode


def posted_form(event: Event) -> dict[str, Any]:
    """The event as JSON values, fit to be posted again."""
    defaults = _defaults(type(event))
    return {
        name: value if type(value) is str else _json_value(value)
        for name, value in event.__dict__.items()
        if name not in defaults or value != defaults[name]
    }


def full_form(event: Event) -> dict[str, Any]:
    """The same with every field of its type, defaults too."""
    return {name: _json_value(value) for name, value in event.__dict__.items()}


def payload(event: Event) -> str:
    return _encode(posted_form(event))


def differences(stored: Event, posted: Event) -> list[tuple[str, Any, Any]]:
    """Each field in which two events differ, with its two values."""
    old, new = (_flattened(full_form(event)) for event in (stored, posted))
    names = ["type"] if stored.type != posted.type else sorted(old.keys() | new.keys())
    return [(name, old.get(name), new.get(name)) for name in names if old.get(name) != new.get(name)]


@cache
def _defaults(model: type[Event]) -> dict[str, object]:
    fields = model.model_fields.items()
    return {name: field.default for name, field in fields if name != "type" and not field.is_required()}


def _json_value(value: object) -> Any:
    if isinstance(value, Decimal):
        return plain(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, tuple):
        return [_json_value(item) for item in value]
    if isinstance(value, dict | BaseModel):
        return {name: _json_value(item) for name, item in dict(value).items() if item is not None}
    return value


def _flattened(form: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in form.items():
        flat |= _flattened(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
    return flat
