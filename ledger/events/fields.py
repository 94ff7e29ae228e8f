"""The kinds of value that events hold, and their limits.

Each kind is checked in full when it comes from Python, which is how all input arrives. JSON mode
reads only what the book itself stored, so it checks nothing twice; it takes a number only as a
string, because pydantic would read a JSON number through a float.
"""

import re
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from difflib import get_close_matches
from functools import cache, lru_cache
from typing import Annotated, Any, NoReturn
from zoneinfo import available_timezones

from pydantic import BaseModel, ConfigDict, GetPydanticSchema
from pydantic_core import PydanticCustomError
from pydantic_core import core_schema as schema

from ledger.phrases import Coded, Phrase

FIRST_YEAR, LAST_YEAR = 1900, 2199
WHOLE_DIGITS, DECIMAL_PLACES = 18, 50
NAME_LENGTH, TEXT_LENGTH = 200, 10_000

_USUAL_NUMBER = re.compile(rf"[0-9]{{1,{WHOLE_DIGITS}}}(?:\.[0-9]{{1,{DECIMAL_PLACES}}})?").fullmatch
_ANY_NUMBER = re.compile(r"[+-]?[0-9]{1,200}(?:\.[0-9]{1,200})?(?:[eE][+-]?[0-9]{1,12})?").fullmatch
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}").fullmatch
_CURRENCY = re.compile(r"[A-Z]{3}").fullmatch
_WITHOUT_A_TIME = "write the business day that it belongs to in the book's time zone, as YYYY-MM-DD"


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


def refuse(cause: Coded, remedy: Phrase, field: str | None = None) -> NoReturn:
    """Fail a validator with the words that the user will read."""
    raise PydanticCustomError("refused", "{cause}", {"cause": cause, "remedy": remedy, "field": field})


def read_number(value: object) -> Decimal:
    """A finite decimal within the limits, of either sign."""
    if type(value) is str and _USUAL_NUMBER(value):
        return Decimal(value)
    if isinstance(value, float):
        refuse("is a binary float, which cannot hold money exactly", "pass a string or a Decimal")
    if isinstance(value, str) and _ANY_NUMBER(value):
        value = Decimal(value)
    if isinstance(value, bool) or not isinstance(value, Decimal | int) or not Decimal(value).is_finite():
        refuse("is not a number", "write digits with a decimal point, such as 1500.25")
    number = Decimal(value)
    if not number:
        return Decimal(0)
    if number.adjusted() >= WHOLE_DIGITS:
        refuse(f"has more than {WHOLE_DIGITS} digits before the point", "check the figure")
    if int(number.as_tuple().exponent) < -DECIMAL_PLACES:
        refuse(f"has more than {DECIMAL_PLACES} digits after the point", f"round it to {DECIMAL_PLACES} places")
    return number


def _zero_or_more(value: object) -> Decimal:
    number = read_number(value)
    if number < 0:
        refuse("is negative", "check the figure, which cannot be below 0")
    return number


def _positive(value: object) -> Decimal:
    number = _zero_or_more(value)
    if not number:
        refuse("is zero", "give a figure above 0, or leave the event out")
    return number


def _percentage(value: object) -> Decimal:
    number = read_number(value)
    if not 0 <= number <= 100:
        refuse("is not between 0 and 100", "give the rate in percent, such as 1.5")
    return number


def read_date(value: object) -> date:
    if isinstance(value, str):
        return _read_iso_date(value)
    if isinstance(value, date) and not isinstance(value, datetime):
        return _read_iso_date(value.isoformat())
    refuse("is not a date", _WITHOUT_A_TIME if isinstance(value, datetime) else "write it as YYYY-MM-DD")


@lru_cache(maxsize=8192)
def _read_iso_date(text: str) -> date:
    if not _ISO_DATE(text):
        refuse("is not a date", _WITHOUT_A_TIME if ":" in text else "write it as YYYY-MM-DD")
    try:
        day = date.fromisoformat(text)
    except ValueError:
        refuse("is no day of the calendar", "check the month and the day")
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        refuse(f"is outside the years {FIRST_YEAR} to {LAST_YEAR}", "check the year")
    return day


def read_name(value: object) -> str:
    """An id or a code. Invisible characters are refused: two codes that look alike must be one."""
    if type(value) is int and value.bit_length() < NAME_LENGTH:
        return str(value)
    if not isinstance(value, str):
        refuse("is not text", "put it in quotes")
    name = value.strip()
    if not 0 < len(name) <= NAME_LENGTH:
        refuse("is too long" if name else "is empty", f"give 1 to {NAME_LENGTH} characters")
    if not name.isprintable():
        refuse("holds a control or invisible character", "remove it")
    return name


def _currency(value: object) -> str:
    if not isinstance(value, str) or not _CURRENCY(value) or value == "RUR":
        refuse("is not a currency code", "give three capital letters, such as RUB or USD")
    return value


def _time_zone(value: object) -> str:
    name = read_name(value)
    if name not in _zone_names():
        close = get_close_matches(name, _zone_names(), n=1, cutoff=0.5)
        refuse("is no time zone", f"give its IANA name, such as {close[0] if close else 'Europe/Moscow'}")
    return name


@cache
def _zone_names() -> frozenset[str]:
    return frozenset(available_timezones() - {"localtime"})  # That one is another zone on each machine.


def _checked(check: Callable[[object], Any], stored: schema.CoreSchema) -> GetPydanticSchema:
    return GetPydanticSchema(
        lambda _type, _handler: schema.json_or_python_schema(
            json_schema=stored,
            python_schema=schema.no_info_plain_validator_function(check),
            serialization=schema.simple_ser_schema("any"),
        )
    )


_STORED_NUMBER = schema.no_info_after_validator_function(Decimal, schema.str_schema())
_TEXT = schema.str_schema(max_length=TEXT_LENGTH, strict=True)

Amount = Annotated[Decimal, _checked(_positive, _STORED_NUMBER)]
Balance = Annotated[Decimal, _checked(_zero_or_more, _STORED_NUMBER)]
Percent = Annotated[Decimal, _checked(_percentage, _STORED_NUMBER)]
Date = Annotated[date, _checked(read_date, schema.date_schema())]
Name = Annotated[str, _checked(read_name, schema.str_schema())]
Currency = Annotated[str, _checked(_currency, schema.str_schema())]
TimeZone = Annotated[str, _checked(_time_zone, schema.str_schema())]
Text = Annotated[str, GetPydanticSchema(lambda _type, _handler: _TEXT)]
Flag = Annotated[bool, GetPydanticSchema(lambda _type, _handler: schema.bool_schema(strict=True))]
