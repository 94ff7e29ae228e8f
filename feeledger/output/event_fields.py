"""Which fields of an event are dates, money and other numbers, as its model says."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, Literal, get_args, get_origin

from ledger.events import EVENT_TYPES, AccountEvent

FieldKind = Literal["date", "dates", "money", "number"]


@cache
def field_kinds(event_type: str) -> Mapping[str, FieldKind]:
    """An account's figures are money. Those of the whole book, such as a rate, are not."""
    model = EVENT_TYPES[event_type]
    kinds: dict[str, FieldKind] = {}
    for name, field in model.model_fields.items():
        parts = list(parts_of(field.annotation))
        many = any(get_origin(part) in (tuple, list, dict, Mapping) for part in parts)
        if date in parts:
            kinds[name] = "dates" if many else "date"
        elif Decimal in parts and not many:
            kinds[name] = "money" if issubclass(model, AccountEvent) else "number"
    return kinds


def typed_fields(event: Mapping[str, Any]) -> dict[str, Any]:
    """An event's posted form, with its dates and numbers read. Money has at least two places."""
    kinds = field_kinds(event["type"])
    return {name: _typed(kinds.get(name), value) for name, value in event.items()}


def _typed(kind: FieldKind | None, value: Any) -> Any:
    if not isinstance(value, str) or not kind or not value:
        return None if value == "" else value
    if kind == "money":
        whole, _, fraction = value.partition(".")
        return Decimal(f"{whole}.{fraction:0<2}")
    return date.fromisoformat(value) if kind == "date" else Decimal(value)


def parts_of(annotation: Any) -> Iterator[Any]:
    """A field's type, and every type within it."""
    yield annotation
    for part in get_args(annotation):
        yield from parts_of(part)
