"""The stored forms of events: what each topic can hold, and which format of book first held it.

`_RELEASED` describes books that exist, so it only ever gains a format. Whatever a model has beyond it belongs to
`LATEST_FORMAT`, and is written only where it is used. So a new field with a default changes nothing that is stored.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from pydantic import BaseModel

from ledger.events import EVENT_TYPES, Event, Valuation
from ledger.events.terms import Terms
from ledger.events.usual import UsualValuation

FIRST_FORMAT, LATEST_FORMAT = 1, 2
_OF_EVERY_EVENT = ("type", "id", "date", "note")
# An older release can no more read a new choice, or a new term, than a new field.
_GROWING = frozenset({"fee", "terms"})

_MOVEMENT = "account amount currency portfolio"
_FEE_RECORD = "account fee amount period_end fee=entry fee=management fee=trade fee=advisory fee=success"
_FIRST_TERMS = """
    hurdle.method hurdle.entry_fee hurdle.management_fee hurdle.trade_fee hurdle.success_fee hurdle.hurdle
    high_water_mark.method high_water_mark.success_fee high_water_mark.advisory_fee high_water_mark.minimum_return
    high_water_mark.grace_months tiered.method tiered.management_fee tiered.tiers tiered.tiers.up_to tiered.tiers.rate
    tiered.schedule tiered.schedule=quarterly tiered.schedule=annual
"""
#: For each released format, the types that it brought in or added to, with their fields, terms and choices.
_RELEASED = {
    1: {
        "tariff_terms": f"tariff terms {_FIRST_TERMS}",
        "calendar": "holidays workdays",
        "fx_rate": "currency rate",
        "reversal": "reverses reason",
        "account_opening": "account client tariff strategy currency",
        "deposit": f"{_MOVEMENT} in_kind",
        "withdrawal_request": "account portfolio",
        "withdrawal": f"{_MOVEMENT} on_notice",
        "transfer": f"{_MOVEMENT} to",
        "tax_payment": f"{_MOVEMENT} annual",
        "tax_refund": f"{_MOVEMENT} annual",
        "trade": "account amount currency repo",
        "valuation": "account amount debt reserved currency portfolio after_fees",
        "tariff_change": "account tariff settle notified_on",
        "strategy_switch": "account strategy tariff",
        "currency_change": "account currency",
        "portfolio_link": "account portfolio",
        "portfolio_unlink": "account portfolio",
        "interim_settlement": "account",
        "termination_notice": "account",
        "account_closing": "account",
        "fee_charge": _FEE_RECORD,
        "fee_refund": _FEE_RECORD,
    },
}
#: The terms that are written even at their defaults.
SPELLED_OUT = frozenset(_FIRST_TERMS.split())


class Form(NamedTuple):
    """One version of a type of event. `format` is the oldest format of book that can hold it.

    `holds` is None for the latest format, which holds whatever the model does.
    """

    model: type[Event]
    version: int
    topic: str
    format: int
    holds: frozenset[str] | None


@cache
def forms_of(model: type[Event]) -> tuple[Form, ...]:
    name, holds = model.model_fields["type"].default, frozenset(_OF_EVERY_EVENT)
    versions: list[tuple[int, frozenset[str] | None]] = []
    for format, types in _RELEASED.items():
        if name in types:
            versions.append((format, holds := holds.union(types[name].split())))
    if not versions or not model.model_fields.keys() <= holds - _GROWING:
        versions.append((LATEST_FORMAT, None))
    return tuple(Form(model, number, f"{name}.v{number}", *each) for number, each in enumerate(versions, 1))


_FIRST_OF_VALUATIONS = forms_of(Valuation)[0]


def form_of(event: Event | UsualValuation) -> Form:
    """The oldest that can hold the event."""
    if isinstance(event, UsualValuation):
        return _FIRST_OF_VALUATIONS
    forms = forms_of(type(event))
    if len(forms) == 1:
        return forms[0]
    said = set(_said(event))
    return next(form for form in forms if form.holds is None or said <= form.holds)


@cache
def form_named(topic: str) -> Form:
    """Raises `LookupError` for a topic that this release does not know."""
    return {form.topic: form for form in forms_of(EVENT_TYPES[topic.rpartition(".")[0]])}[topic]


def topics_of(*kinds: type[Event]) -> list[str]:
    """Of these types of event, and of all that descend from them."""
    return [form.topic for model in EVENT_TYPES.values() if issubclass(model, kinds) for form in forms_of(model)]


@cache
def logged_fields(model: type[Event]) -> frozenset[str]:
    """The fields that `log` gives even at their defaults."""
    first = forms_of(model)[0]
    return first.holds if first.holds and first.format == FIRST_FORMAT else frozenset(_OF_EVERY_EVENT)


def fields_of_format(last: int) -> list[str]:
    """Every field that a book of that format can hold, in the order in which they came in."""
    released = (names for format, types in _RELEASED.items() if format <= last for names in types.values())
    fields = [*_OF_EVERY_EVENT, *(name for names in released for name in names.split() if name.isidentifier())]
    fields += [name for model in EVENT_TYPES.values() for name in model.model_fields if last == LATEST_FORMAT]
    return list(dict.fromkeys(fields))


@cache
def defaults_of(model: type[BaseModel]) -> dict[str, object]:
    """A field that is always written has `...` for its default."""
    return {
        name: ... if name in ("type", "method") or field.is_required() else field.get_default(call_default_factory=True)
        for name, field in model.model_fields.items()
    }


def _said(part: BaseModel, prefix: str = "") -> Iterator[str]:
    """The fields, terms and choices in use, spelled as `_RELEASED` spells them."""
    for name, default in defaults_of(type(part)).items():
        if (value := getattr(part, name)) != default:
            yield prefix + name
            if name == "fee" or (prefix and name != "method" and isinstance(value, str)):
                yield f"{prefix}{name}={value}"
            for item in value if isinstance(value, tuple) else (value,):
                if isinstance(item, BaseModel):
                    yield from _said(item, f"{item.method}." if isinstance(item, Terms) else f"{prefix}{name}.")
