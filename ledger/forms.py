"""The stored forms of events: which fields each topic can hold, and which format of book first held it.

These tables are released with the books that they describe. A line is added, and never changed.
"""

from typing import NamedTuple

from ledger.events import EVENT_TYPES, Event

FIRST_FORMAT, LATEST_FORMAT = 1, 2
_OF_EVERY_EVENT = "type id date note"
_MOVEMENT = "account amount currency portfolio"

#: For each format, the types that it brought in or gave more fields, and those fields.
_BROUGHT_IN = {
    1: {
        "tariff_terms": "tariff terms",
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
        "fee_charge": "account fee amount period_end",
        "fee_refund": "account fee amount period_end",
    },
    2: {
        "book_settings": "time_zone strict firm details",
        "fee_charge": "correction",
        "fee_refund": "interest",
    },
}


class Form(NamedTuple):
    """One version of a type of event. `format` is the oldest format of book that can hold it."""

    topic: str
    format: int
    fields: tuple[str, ...]


def _forms(type: str) -> tuple[Form, ...]:
    forms: list[Form] = []
    fields = tuple(_OF_EVERY_EVENT.split())
    for format, types in _BROUGHT_IN.items():
        if type in types:
            fields += tuple(types[type].split())
            forms.append(Form(f"{type}.v{len(forms) + 1}", format, fields))
    return tuple(forms)


FORMS: dict[type[Event], tuple[Form, ...]] = {model: _forms(name) for name, model in EVENT_TYPES.items()}


def form_of(event: Event) -> Form:
    """The oldest that can hold the event: every field that it lacks is at its default."""
    forms = FORMS[type(event)]
    if len(forms) == 1:
        return forms[0]
    said = {name for name, field in type(event).model_fields.items() if getattr(event, name) != field.default}
    return next(form for form in forms if said.issubset(form.fields))


def topics_of(*kinds: type[Event]) -> list[str]:
    return [form.topic for kind in kinds for form in FORMS[kind]]


def fields_of_format(last: int) -> list[str]:
    """Every field that a book of that format can hold, in the order in which they came in."""
    brought_in = [names for format, types in _BROUGHT_IN.items() if format <= last for names in types.values()]
    return list(dict.fromkeys(" ".join([_OF_EVERY_EVENT, *brought_in]).split()))
