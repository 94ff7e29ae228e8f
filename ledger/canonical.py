"""The canonical form of an event: one spelling for one meaning.

Keys are sorted, there is no white space, numbers are plain strings, and a field at its default is
left out. A tariff's terms are the exception: they are spelled out, so that the book shows every
rate in force.
"""

from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

import msgspec
from pydantic import BaseModel

from ledger.events import Event
from ledger.forms import form_of
from ledger.money import plain

_REQUIRED = object()
_encode = msgspec.json.Encoder(order="sorted").encode


def posted_form(event: Event) -> dict[str, Any]:
    """The event as JSON values, fit to be posted again."""
    values, form = event.__dict__, {}
    for name, default in _fields(type(event)):
        value = values[name]
        if value is not default and (default is _REQUIRED or value != default):
            form[name] = value if type(value) is str else _json_value(value)
    return form


def full_form(event: Event) -> dict[str, Any]:
    """The same with every field of its stored form, defaults too."""
    fields = form_of(event).fields
    return {name: _json_value(value) for name, value in event.__dict__.items() if name in fields}


def payload(event: Event) -> bytes:
    return _encode(posted_form(event))


def differences(stored: Event, posted: Event) -> list[tuple[str, Any, Any]]:
    """Each field in which two events differ, with its two values."""
    old, new = (_flattened(_json_value(event)) for event in (stored, posted))
    names = ["type"] if stored.type != posted.type else sorted(old.keys() | new.keys())
    return [(name, old.get(name), new.get(name)) for name in names if old.get(name) != new.get(name)]


@cache
def _fields(model: type[Event]) -> tuple[tuple[str, object], ...]:
    fields = model.model_fields.items()
    return tuple((name, _REQUIRED if name == "type" or each.is_required() else each.default) for name, each in fields)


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
