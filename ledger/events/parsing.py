"""From the posted form of an event to its model, or to problems that a person can mend."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ledger.errors import InputError, Problem, printable
from ledger.events import EVENT_TYPES, MAIN, Event
from ledger.money import ROUBLE

#: For a field of other types than the event's.
MISPLACED = "check the type; if that is right, move the value to an event that has the field, or leave it out"

_ALL_FIELDS = frozenset(name for model in EVENT_TYPES.values() for name in model.model_fields)
_OPPOSITES = {"deposit": "withdrawal", "tax_refund": "tax_payment", "fee_refund": "fee_charge"}
_UNDO = "to undo an earlier event, reverse that"
# A minus means something, so no remedy just drops it.
_IF_NEGATIVE = {
    **{
        (inflow, "amount"): f"if the money left the account, post it as a {outflow}, without the sign; {_UNDO}"
        for inflow, outflow in _OPPOSITES.items()
    },
    **{
        (outflow, "amount"): f"drop the sign only if the money left the account: what came back is a {inflow}; {_UNDO}"
        for inflow, outflow in _OPPOSITES.items()
    },
    ("trade", "amount"): f"drop the sign only if it marks a purchase or a sale; {_UNDO}",
    ("transfer", "amount"): f"give it without the sign, from the `portfolio` that it left `to` the other; {_UNDO}",
    ("valuation", "amount"): "for a value below 0, give 0 as the amount, and add the shortfall to `debt`",
    (
        "valuation",
        "debt",
    ): "drop the sign only if the client owes it; add what is owed to the client to `amount` instead",
}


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
    kind, context = model.model_fields["type"].default, error.get("ctx", {})
    value = None if isinstance(error["input"], Mapping | list) else _text_of(error["input"])
    match error["type"]:
        case "refused":
            cause, remedy = context["cause"], context["remedy"]
            remedy = _IF_NEGATIVE.get((kind, path[0]), remedy) if cause == "is negative" else remedy
            path += [context["field"]] if context["field"] else []
        case "missing":
            cause, remedy = "is missing", "add it"
        case "extra_forbidden" if len(path) == 1:
            cause = f"is no field of {kind}"
            remedy = _moved(kind, path[0], value) if path[0] in _ALL_FIELDS else suggestion(path[0], model.model_fields)
            value = None
        case "extra_forbidden":
            cause, remedy, value = (
                "is no term of this method",
                "mend its spelling, or choose the `method` that has it",
                None,
            )
        case "literal_error":
            cause, remedy = "is not allowed", f"use {context['expected']}"
        case "bool_type":
            cause, remedy = "is not a flag", "write true or false"
        case _:
            cause, remedy = "is not valid", error["msg"][0].lower() + error["msg"][1:]
    return Problem(place, cause, remedy, printable(".".join(path)[:200]) or None, value)


def _moved(kind: str, field: str, value: str | None) -> str:
    """Where a value belongs. One that was merely left out would change a sum, or lose it."""
    if kind in ("fee_charge", "fee_refund"):
        if field == "currency" and value != ROUBLE:
            return "fees are kept in roubles: convert the amount at its day's rate, and only then leave this out"
        if field == "portfolio" and value != MAIN:
            return "fees move through `main`: post a transfer between the two, and only then leave this out"
    if field == "amount" and kind in ("account_opening", "account_closing", "withdrawal_request"):
        flow = "deposit" if kind == "account_opening" else "withdrawal"
        return f"post the money as a {flow} of its own, dated when it moves, and leave it out here"
    return MISPLACED


def _text_of(value: object) -> str:
    try:
        return str(value)[:200].encode(errors="replace").decode()
    except (ValueError, RecursionError):  # An integer too long, or a list too deep, for Python to print.
        return "…"
