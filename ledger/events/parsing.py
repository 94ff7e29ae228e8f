"""From the posted form of an event to its model, or to problems that a person can mend."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ledger.errors import InputError, Problem, printable
from ledger.events import EVENT_TYPES, MAIN, Event
from ledger.events.forms import defaults_of
from ledger.events.term_names import blocks_of, unknown_term
from ledger.events.terms import TERMS
from ledger.money import ROUBLE
from ledger.phrases import Coded, Phrase, coded, phrase
from ledger.spelling import closest

#: For a field of other types than the event's.
MISPLACED = coded(
    "misplaced", "check the type; if that is right, move the value to an event that has the field, or leave it out"
)

_MISSING = coded("missing", "is missing")
_NO_CHOICES = phrase("(none yet)")
_ALL_FIELDS = frozenset(name for model in EVENT_TYPES.values() for name in model.model_fields)
_IN_THE_BOOKS_CURRENCY = frozenset(
    kind for kind, model in EVENT_TYPES.items() if defaults_of(model).get("currency") == ROUBLE
)
_OPPOSITES = {"deposit": "withdrawal", "tax_refund": "tax_payment", "fee_refund": "fee_charge"}
# A minus means something, so no remedy just drops it.
_IF_AMOUNT_NEGATIVE = {
    **{
        inflow: phrase("if the money left the account, post it as a {type}, without the sign", type=outflow)
        for inflow, outflow in _OPPOSITES.items()
    },
    **{
        outflow: phrase("drop the sign only if the money left the account: what came back is a {type}", type=inflow)
        for inflow, outflow in _OPPOSITES.items()
    },
    "trade": phrase("drop the sign only if it marks a purchase or a sale"),
    "transfer": phrase("give it without the sign, from the `portfolio` that it left `to` the other"),
}
_IF_NEGATIVE = {
    **{
        (kind, "amount"): phrase("{remedy}; to undo an earlier event, reverse that", remedy=remedy)
        for kind, remedy in _IF_AMOUNT_NEGATIVE.items()
    },
    ("valuation", "amount"): phrase("for a value below 0, give 0 as the amount, and add the shortfall to `debt`"),
    ("valuation", "debt"): phrase(
        "drop the sign only if the client owes it; add what is owed to the client to `amount` instead"
    ),
}


def parse_event(fields: Mapping[str, Any], place: str, currency: str = ROUBLE) -> Event:
    """The event that `fields` describe, in a book of that currency; a null is an absent field. Raises `InputError`."""
    kind = fields.get("type")
    model = EVENT_TYPES.get(kind) if isinstance(kind, str) else None
    if model is None:
        cause = _MISSING if kind is None else coded("unknown_type", "is no event type")
        value = None if kind is None else _text_of(kind)
        raise InputError([Problem(place, cause, suggestion(value or "", EVENT_TYPES), "type", value)])
    if None in fields.values():
        fields = {name: value for name, value in fields.items() if value is not None}
    # What is stored with no currency is in roubles for ever, so another book's is written into the event.
    if currency != ROUBLE and kind in _IN_THE_BOOKS_CURRENCY and "currency" not in fields:
        fields = {**fields, "currency": currency}
    try:
        event: Event = model.__pydantic_validator__.validate_python(fields)
    except ValidationError as error:
        problems = (_problem(detail, model, fields, place, currency) for detail in error.errors())
        raise InputError([problem for problem in problems if problem]) from None
    return event


def suggestion(word: str, choices: Iterable[str]) -> Phrase:
    """A remedy for a word that is none of the choices."""
    known = sorted(choices)
    if close := closest(word, known):
        return phrase("did you mean {word}?", word=close)
    listed = ", ".join(known[:30]) + ("…" if len(known) > 30 else "")
    return phrase("use one of: {words}", words=listed or _NO_CHOICES)


def _problem(
    error: ErrorDetails, model: type[Event], fields: Mapping[str, Any], place: str, currency: str
) -> Problem | None:
    path = [str(part) for part in error["loc"]]
    kind, context = model.model_fields["type"].default, error.get("ctx", {})
    value = None if isinstance(error["input"], Mapping | list) else _text_of(error["input"])
    terms = fields.get("terms") if path[:1] == ["terms"] else None
    method = terms.get("method") if isinstance(terms, Mapping) else None
    block = tuple(part for part in error["loc"][1:] if isinstance(part, str))
    cause: Coded
    remedy: Phrase
    match error["type"]:
        case "refused":
            cause, remedy = context["cause"], context["remedy"]
            remedy = _IF_NEGATIVE.get((kind, path[0]), remedy) if cause.code == "negative" else remedy
            if cause.code == "unknown_method" and isinstance(method, str):
                remedy = _with_the_nearest(method, [*TERMS], remedy)
            path += [context["field"]] if context["field"] else []
        case "missing":
            cause, remedy = _MISSING, phrase("add it")
        case "extra_forbidden" if len(path) == 1:
            cause = coded("unknown_field", "is no field of {type}", type=kind)
            known = path[0] in _ALL_FIELDS
            remedy = _moved(kind, path[0], value, currency) if known else suggestion(path[0], model.model_fields)
            value = None
        case "extra_forbidden" if method is None:
            cause = coded("unknown_field", "is no field of {type}", type=path[0])
            remedy, value = phrase("check its spelling"), None
        case "extra_forbidden":
            (cause, remedy), value = unknown_term(str(method), block[:-1], path[-1]), None
        case "model_type" if block in (blocks := blocks_of(method)):
            cause, names = coded("not_a_block", "is not a block of terms"), ", ".join(blocks[block].model_fields)
            remedy = phrase("give its terms by name: {words}", words=names)
        case "tuple_type":
            cause, remedy = coded("not_a_list", "is not a list"), phrase("write it in [brackets]")
        case "too_short":
            if error["input"]:  # Its items are at fault, and have their own problems.
                return None
            cause, remedy = coded("empty", "is empty"), phrase("give at least one item")
        case "literal_error":
            cause = coded("not_allowed", "is not allowed")
            choices = re.findall("'([^']*)'", context["expected"])
            remedy = phrase("use one of: {words}", words=", ".join(f"'{each}'" for each in choices))
            remedy = _with_the_nearest(value or "", choices, remedy)
        case "bool_type":
            cause, remedy = coded("not_a_flag", "is not a flag"), phrase("write true or false")
        case _:
            cause = coded("invalid", "is not valid")
            remedy = phrase("{reason}", reason=error["msg"][0].lower() + error["msg"][1:])
    return Problem(place, cause, remedy, printable(".".join(path)[:200]) or None, value)


def _with_the_nearest(word: str, choices: list[str], remedy: Phrase) -> Phrase:
    close = closest(word, choices)
    return phrase("did you mean {word}? If not, {remedy}", word=close, remedy=remedy) if close else remedy


def _moved(kind: str, field: str, value: str | None, currency: str) -> Phrase:
    """Where a value belongs. One that was merely left out would change a sum, or lose it."""
    if kind in ("fee_charge", "fee_refund"):
        if field == "currency" and value != currency:
            return phrase(
                "fees are kept in {currency}: convert the amount at its day's rate, and only then leave this out",
                currency=currency,
            )
        if field == "portfolio" and value != MAIN:
            return phrase("fees move through `main`: post a transfer between the two, and only then leave this out")
    if field == "amount" and kind in ("account_opening", "account_closing", "withdrawal_request"):
        flow = "deposit" if kind == "account_opening" else "withdrawal"
        return phrase("post the money as a {type} of its own, dated when it moves, and leave it out here", type=flow)
    return MISPLACED


def _text_of(value: object) -> str:
    try:
        return str(value)[:200].encode(errors="replace").decode()
    except (ValueError, RecursionError):  # An integer too long, or a list too deep, for Python to print.
        return "…"
