"""From the posted form of an event to its model, or to problems that a person can mend."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ledger.errors import InputError, Problem, printable
from ledger.events import EVENT_TYPES, Event


def parse_event(fields: Mapping[str, Any], place: str) -> Event:
    """The event that `fields` describe; a null is an absent field. Raises `InputError`."""
    kind = fields.get("type")
    model = EVENT_TYPES.get(kind) if isinstance(kind, str) else None
    if model is None:
        cause = "is missing" if kind is None else "is no event type"
        value = None if kind is None else _text_of(kind)
        raise InputError([Problem(place, cause, suggestion(value or "", EVENT_TYPES), "type", value)])
    if None in fields.values():
        fields = {name: value for name, value in fields.items() if value is not None}
    try:
        event: Event = model.__pydantic_validator__.validate_python(fields)
    except ValidationError as error:
        raise InputError([_problem(detail, model, place) for detail in error.errors()]) from None
    return event


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A remedy for a word that is none of the choices."""
    known = sorted(choices)
    close = get_close_matches(word[:100].lower(), known, n=1, cutoff=0.75)
    listed = ", ".join(known[:30]) + ("…" if len(known) > 30 else "")
    return f"did you mean {close[0]}?" if close else f"use one of: {listed or '(none yet)'}"


def _problem(error: ErrorDetails, model: type[Event], place: str) -> Problem:
    path = [str(part) for part in error["loc"]]
    if path[:1] == ["terms"]:
        del path[1:2]  # pydantic puts the method's name here, which is no field.
    context = error.get("ctx", {})
    value = None if isinstance(error["input"], Mapping | list) else _text_of(error["input"])
    match error["type"]:
        case "refused":
            cause, remedy = context["cause"], context["remedy"]
            path += [context["field"]] if context["field"] else []
        case "missing":
            cause, remedy = "is missing", "add it"
        case "extra_forbidden" if len(path) == 1:
            cause = f"is no field of {model.model_fields['type'].default}"
            remedy, value = suggestion(path[0], model.model_fields), None
        case "extra_forbidden":
            cause, remedy, value = "is no term of this method", "remove it, or mend its spelling", None
        case "union_tag_invalid" | "union_tag_not_found":
            cause, remedy = "name no known method", "set `method` to hurdle, high_water_mark or tiered"
        case "literal_error":
            cause, remedy = "is not allowed", f"use {context['expected']}"
        case "bool_type":
            cause, remedy = "is not a flag", "write true or false"
        case _:
            cause, remedy = "is not valid", error["msg"][0].lower() + error["msg"][1:]
    return Problem(place, cause, remedy, printable(".".join(path)[:200]) or None, value)


def _text_of(value: object) -> str:
    try:
        return str(value)[:200].encode(errors="replace").decode()
    except (ValueError, RecursionError):  # An integer too long, or a list too deep, for Python to print.
        return "…"
