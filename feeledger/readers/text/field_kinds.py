"""The fields of each kind, as the event models declare them, so that a table can hold any event."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any, get_args

from pydantic import BaseModel

from ledger.events import EVENT_TYPES, Event
from ledger.events.fields import Currency, Percent, Text
from ledger.events.of_account import AccountEvent


def _types(annotation: Any) -> Iterator[Any]:
    yield annotation
    for part in get_args(annotation):
        yield from _types(part)


_DECLARED = [
    (model, name, list(_types(field.rebuild_annotation())))
    for model in EVENT_TYPES.values()
    for name, field in model.model_fields.items()
]


def _fields(fits: Callable[[list[Any]], bool], of: type[Event] = Event) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for model, name, types in _DECLARED if issubclass(model, of) and fits(types)))


def _is_a_list(types: list[Any]) -> bool:
    return ... in types


def _is_nested(types: list[Any]) -> bool:
    has_parts = any(isinstance(each, type) and issubclass(each, BaseModel) for each in types)
    return has_parts or (_is_a_list(types) and date not in types)


def _holding(kind: object) -> tuple[str, ...]:
    return _fields(lambda types: kind in types and not _is_a_list(types))


EVENT_NUMBERS = _holding(Decimal)
#: An account's sums, and the columns that may stand for an `amount`. A rate is no sum.
MONEY = (
    *_fields(lambda types: Decimal in types and Percent not in types and not _is_a_list(types), AccountEvent),
    "inflow",
    "outflow",
    "earlier_value",
)
NUMBERS = tuple(dict.fromkeys((*MONEY, *EVENT_NUMBERS, "nominal")))
DATES = (*_holding(date), "opened", "earlier_date")
DATE_LISTS = _fields(lambda types: date in types and _is_a_list(types))
YES_OR_NO = _holding(bool)
TEXTS = _holding(Text)
CURRENCIES = _holding(Currency)
#: A cell holds these as JSON.
NESTED = _fields(_is_nested)
