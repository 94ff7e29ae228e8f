"""The OpenAPI description, drawn from the very models and rows that the API reads and writes."""

import inspect
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date, datetime
from decimal import Decimal
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from feeledger.output.flat import columns_of
from feeledger.server import problems
from feeledger.server.downloads import MEDIA_TYPES, POSITION_HEADER
from feeledger.server.parameters import Parameters
from ledger.events import EVENT_TYPES, Event
from ledger.events.terms import TERMS, Terms
from ledger.money import ROUBLE
from replay.questions.log import LogRow

Schema = dict[str, Any]

#: The named schemas, gathered as the routes describe themselves.
COMPONENTS: dict[str, Schema] = {}

_PLAIN: dict[object, Schema] = {
    str: {"type": "string"},
    int: {"type": "integer"},
    bool: {"type": "boolean"},
    NoneType: {"type": "null"},
    date: {"type": "string", "format": "date"},
    datetime: {"type": "string", "format": "date-time"},
    Decimal: {"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]+)?$"},
    Any: {},
    object: {},
}
_POSTED_NUMBER = {"type": ["string", "number"], "pattern": r"^[0-9]+(\.[0-9]+)?$", "minimum": 0}
_BOUNDS = {"ge": "minimum", "le": "maximum", "max_length": "maxItems"}
_FAILURES = {
    401: "No token, or one that is unknown or revoked.",
    403: "The token's role may not do this.",
    404: "The book has no such account, settlement or tariff.",
    409: "An id is already in the book with other content. Nothing was written.",
    413: "The body is over the limit. Nothing was written.",
    422: "The input is refused, and `problems` says why. Nothing was written.",
    500: "The server failed, and its log has the cause.",
    503: "The book cannot be reached or written, or is busy. Try again.",
}


def schema_of(hint: Any, posted: bool = False) -> Schema:
    """`posted` is for input, where a number may come with or without quotes."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return schema_of(parts[0], posted)
    if hint is Terms:
        return {"anyOf": [schema_of(model) for model in TERMS.values()]}
    if origin in (Union, UnionType):
        return {"anyOf": [schema_of(part, posted) for part in parts]}
    if origin is Literal:
        return {"type": "string", "enum": list(parts)}
    if origin in (dict, Mapping):
        return {"type": "object", "additionalProperties": schema_of(parts[1], posted)}
    if origin is list or (origin is tuple and parts[-1] is ...):
        return {"type": "array", "items": schema_of(parts[0], posted)}
    if origin is tuple:
        items = [schema_of(part) for part in parts]
        return {"type": "array", "prefixItems": items, "minItems": len(items), "maxItems": len(items)}
    if isinstance(hint, type) and issubclass(hint, str):
        hint = str
    if hint in _PLAIN:
        return dict(_POSTED_NUMBER if posted and hint is Decimal else _PLAIN[hint])
    if hint.__name__ not in COMPONENTS:
        COMPONENTS[hint.__name__] = _named(hint)
    return _reference(hint.__name__)


def _reference(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _named(kind: Any) -> Schema:
    if kind is Event:
        choices = {name: schema_of(model)["$ref"] for name, model in EVENT_TYPES.items()}
        one_of = [{"$ref": each} for each in choices.values()]
        return {"oneOf": one_of, "discriminator": {"propertyName": "type", "mapping": choices}}
    if kind is LogRow:
        return _log_row()
    if is_dataclass(kind):
        hints = get_type_hints(kind)
        made = _object({field.name.rstrip("_"): schema_of(hints[field.name]) for field in fields(kind)})
    else:
        made = _model(kind)
    told = kind.__doc__ or f"{kind.__name__}("  # A dataclass with no words gets its signature.
    return made if told.startswith(f"{kind.__name__}(") else made | {"description": inspect.cleandoc(told)}


def _object(properties: Mapping[str, Schema], required: list[str] | None = None) -> Schema:
    return {"type": "object", "properties": properties, "required": list(properties) if required is None else required}


def _model(model: type[BaseModel]) -> Schema:
    named = {field.alias or name: field for name, field in model.model_fields.items()}
    required = [name for name, field in named.items() if field.is_required() or name in ("type", "method")]
    return _object({name: _field(field) for name, field in named.items()}, required) | {"additionalProperties": False}


def _field(field: FieldInfo, optional: bool = True) -> Schema:
    made = schema_of(field.annotation, posted=True)
    if not optional and "anyOf" in made:
        made = made["anyOf"][0]
    made |= {_BOUNDS[name]: getattr(rule, name) for rule in field.metadata for name in _BOUNDS if hasattr(rule, name)}
    if isinstance(field.json_schema_extra, dict):
        made |= field.json_schema_extra
    # An absent currency is the book's, whatever a stored event's absent one means.
    if isinstance(field.default, str | int | Decimal) and field.default != ROUBLE:
        made["default"] = str(field.default) if isinstance(field.default, Decimal) else field.default
    return made | ({"description": field.description} if field.description else {})


def _log_row() -> Schema:
    own = {name: schema_of(hint) for name, hint in get_type_hints(LogRow).items() if name != "event"}
    properties = dict(own)
    for name in columns_of(LogRow):
        if name not in own:
            holders = [model.model_fields for model in EVENT_TYPES.values() if name in model.model_fields]
            kinds = [schema_of(holder[name].annotation) for holder in holders]
            found = [part for kind in kinds for part in kind.get("anyOf", [kind])]
            found += [{"type": "null"}] * (name == "note")
            distinct = [part for number, part in enumerate(found) if part not in found[:number]]
            properties[name] = distinct[0] if len(distinct) == 1 else {"anyOf": distinct}
    properties["type"] = {"type": "string", "enum": list(EVENT_TYPES)}
    about = "An event as recorded: the fields of its type, and what the book added."
    return _object(properties, [*own, "id", "type", "date"]) | {"description": about}


def page_of(row: type) -> Schema:
    """The reply of a route that lists rows."""
    name = f"{row.__name__.removesuffix('Row')}Page"
    hints = {"position": int, "through": date | None, "next": str | None}
    properties = {key: schema_of(hint) for key, hint in hints.items()}
    properties |= {"rows": {"type": "array", "items": schema_of(row)}, "warnings": schema_of(list[str])}
    about = (
        "`next` is the address of the following page, at the same `position`. `warnings` are of this page's accounts."
    )
    COMPONENTS[name] = _object(properties) | {"description": about}
    return _reference(name)


def operation(
    model: type[Parameters], reply: Schema, failures: tuple[int, ...], body: Schema | None = None
) -> dict[str, Any]:
    """A route's `openapi_extra`. Where a `body` may hold the parameters instead, none is required."""
    content = {"application/json": {"schema": reply}}
    if "format" in model.model_fields:
        content |= {MEDIA_TYPES[format]: {} for format in ("jsonl", "csv", "xlsx")}
    position = {"description": "The position that the reply reflects.", "schema": {"type": "integer"}}
    responses = {"200": {"description": "Done.", "content": content, "headers": {POSITION_HEADER: position}}}
    failure = {problems.MEDIA_TYPE: {"schema": schema_of(problems.Failure)}}
    responses |= {
        str(status): {"description": _FAILURES[status], "content": failure} for status in sorted((*failures, 500))
    }
    parameters = [
        {
            "name": field.alias or name,
            "in": "query",
            "required": field.is_required() and body is None,
            "description": field.description or "",
            "schema": _field(field, optional=False),
        }
        for name, field in model.model_fields.items()
    ]
    described: dict[str, Any] = {"parameters": parameters, "responses": responses}
    described["security"] = [{"token": []}] if 401 in failures else []
    return described | ({"requestBody": body} if body else {})
