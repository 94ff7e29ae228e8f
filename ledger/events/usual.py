"""The usual valuation on its way in: an id, a date, an account, a sum and at most a currency.

These are nine tenths of any large post, which their pydantic models would make half as long again. So a reader gives a
`UsualValuation` in place of the model, and it goes no further than the posting: whatever is read back is a model.
tests/properties/test_quick_paths.py holds the two ways equal.
"""

import datetime as dt
import re
from collections.abc import Mapping
from typing import Any, cast

import msgspec
from pydantic_core import PydanticCustomError

from ledger.events import MAIN, Event, Valuation
from ledger.events.fields import DECIMAL_PLACES, WHOLE_DIGITS, read_balance, read_currency, read_date, read_name
from ledger.money import ROUBLE, plain

_IS_PLAIN = re.compile(rf"[1-9][0-9]{{0,{WHOLE_DIGITS - 1}}}(?:\.[0-9]{{0,{DECIMAL_PLACES - 1}}}[1-9])?").fullmatch


class UsualValuation(msgspec.Struct, omit_defaults=True, gc=False):
    """Its fields are those of the canonical form, in their order. Only `currency` is ever at its default."""

    account: str
    plain_amount: str = msgspec.field(name="amount")
    currency: str = ROUBLE
    date: dt.date = dt.date.min
    id: str = ""
    type: str = ""

    portfolio = MAIN
    open_to = Valuation.open_to
    owner, subject, bears_from = Valuation.owner, Valuation.subject, Valuation.bears_from


#: Ask `isinstance` with this of an event that may have come from a reader.
VALUATIONS = cast(tuple[type[Valuation]], (UsualValuation, Valuation))


def usual_valuation(fields: Mapping[str, Any], currency: str) -> Event | None:
    """From an event's fields, in a book of that currency. None for any other event, and for one at fault."""
    named = "currency" in fields
    try:
        if len(fields) != 5 + named or fields["type"] != "valuation":
            return None
        amount, currency = fields["amount"], read_currency(fields["currency"]) if named else currency
        usual: Any = UsualValuation(
            read_name(fields["account"]),
            amount if type(amount) is str and _IS_PLAIN(amount) else plain(read_balance(amount)),
            ROUBLE if currency == ROUBLE else currency,  # msgspec leaves out only the very object of a default.
            read_date(fields["date"]),
            read_name(fields["id"]),
            "valuation",
        )
    except (KeyError, PydanticCustomError):
        return None
    return usual  # type: ignore[no-any-return]


def in_full(event: Event | UsualValuation) -> Event:
    """The event as its model."""
    if not isinstance(event, UsualValuation):
        return event
    fields = msgspec.structs.asdict(event)
    fields["amount"] = fields.pop("plain_amount")
    return Valuation.model_validate(fields)
