"""The usual valuation, which is nine tenths of any large post: an id, a date, an account, a sum and at most a currency.

Its own way in and out takes under half the time of pydantic's and of a look at each field's default. This is the one
place that fills a model by hand; tests/properties/test_quick_paths.py holds it equal to the general way.
"""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import msgspec
from pydantic import BaseModel
from pydantic_core import PydanticCustomError

from ledger.events import Valuation
from ledger.events.fields import read_balance, read_currency, read_date, read_name
from ledger.money import ROUBLE, plain

_GIVEN = {"type", "id", "date", "account", "amount", "currency"}
_DEFAULTS = {name: field.default for name, field in Valuation.model_fields.items()}
_set_values, _set_given, _set_extra, _set_private = (
    vars(BaseModel)[slot].__set__
    for slot in ("__dict__", "__pydantic_fields_set__", "__pydantic_extra__", "__pydantic_private__")
)
_encode = msgspec.json.Encoder(enc_hook="".join).encode


class _Stored(msgspec.Struct, omit_defaults=True, gc=False):
    """In the order of the canonical form."""

    account: str
    amount: str
    currency: str = ROUBLE
    date: dt.date | None = None
    id: str | None = None
    type: str | None = None


def usual_valuation(fields: Mapping[str, Any], currency: str) -> Valuation | None:
    """From a valuation's fields, in a book of that currency. None if it has any others, or is at fault."""
    named = "currency" in fields
    if len(fields) != 5 + named:
        return None
    values = _DEFAULTS.copy()
    try:
        values["id"] = read_name(fields["id"])
        values["date"] = read_date(fields["date"])
        values["account"] = read_name(fields["account"])
        values["amount"] = read_balance(fields["amount"])
        values["currency"] = read_currency(fields["currency"]) if named else currency
    except (KeyError, PydanticCustomError):
        return None
    valuation = object.__new__(Valuation)
    _set_values(valuation, values)
    _set_given(valuation, _GIVEN)
    _set_extra(valuation, None)
    _set_private(valuation, None)
    return valuation


def usual_payload(valuation: Valuation) -> bytes | None:
    """None for one that was made in another way. A copy of a model gets a set of its own."""
    if valuation.__pydantic_fields_set__ is not _GIVEN:
        return None
    values = valuation.__dict__
    amount = str(values["amount"])  # Five times as quick as `plain`, and mostly the same.
    if amount[-1] == "0" or "E" in amount or "e" in amount:
        amount = plain(values["amount"])
    return _encode(_Stored(values["account"], amount, values["currency"], values["date"], values["id"], "valuation"))
