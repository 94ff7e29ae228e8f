"""The canonical form of an event: one spelling for one meaning.

Keys are sorted, there is no white space, numbers are plain strings, and a field at its default is
left out. The terms of format 1 are the exception: they are spelled out.
"""

from datetime import date
from decimal import Decimal
from typing import Any

import msgspec
from pydantic import BaseModel

from ledger.events import Event
from ledger.events.forms import SPELLED_OUT, defaults_of, logged_fields
from ledger.events.terms import Terms
from ledger.events.usual import UsualValuation, in_full
from ledger.money import ROUBLE, plain

# The hook is for a caller's subclass of `str`.
_encode = msgspec.json.Encoder(enc_hook="".join, order="sorted").encode
_encode_in_order = msgspec.json.Encoder(enc_hook="".join).encode


def posted_form(event: Event, currency: str = ROUBLE) -> dict[str, Any]:
    """The event as JSON values, fit to be posted again to a book of that currency."""
    event, form = in_full(event), {}
    for name, default in defaults_of(type(event)).items():
        value = getattr(event, name)
        if value is not default and (default is ... or value != default):
            form[name] = value if type(value) is str else _json_value(value)
    if currency != ROUBLE and getattr(event, "currency", None) == ROUBLE:
        form["currency"] = ROUBLE
    return form


def full_form(event: Event) -> dict[str, Any]:
    """The same as `log` gives it: with the fields of format 1 even at their defaults."""
    always, defaults = logged_fields(type(event)), defaults_of(type(event))
    return {name: _json_value(value) for name, value in event if name in always or value != defaults[name]}


def payload(event: Event | UsualValuation) -> bytes:
    return _encode_in_order(event) if isinstance(event, UsualValuation) else _encode(posted_form(event))


def differences(stored: Event, posted: Event) -> list[tuple[str, Any, Any]]:
    """Each field in which two events differ, with its two values."""
    old, new = (_flattened(_json_value(in_full(event), whole=True)) for event in (stored, posted))
    names = ["type"] if stored.type != posted.type else sorted(old.keys() | new.keys())
    return [(name, old.get(name), new.get(name)) for name in names if old.get(name) != new.get(name)]


def _json_value(value: object, prefix: str = "", whole: bool = False) -> Any:
    if isinstance(value, Decimal):
        return plain(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, tuple):
        return [_json_value(item, prefix, whole) for item in value]
    if isinstance(value, dict):
        return {name: _json_value(item) for name, item in value.items()}
    if isinstance(value, BaseModel):
        prefix, defaults = f"{value.method}." if isinstance(value, Terms) else prefix, defaults_of(type(value))
        return {
            name: _json_value(item, f"{prefix}{name}.", whole)
            for name, item in value
            if item is not None and (whole or item != defaults[name] or prefix + name in SPELLED_OUT)
        }
    return value


def _flattened(form: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in form.items():
        flat |= _flattened(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
    return flat
