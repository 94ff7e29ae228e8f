"""The kinds of value that events hold, and their limits.

Each kind is checked in full when it comes from Python, which is how all input arrives. JSON mode
reads only what the book itself stored, so it checks nothing twice; it takes a number only as a
string, because pydantic would read a JSON number through a float.
"""

import re
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from functools import cache, lru_cache
from typing import Annotated, Any, NoReturn
from zoneinfo import available_timezones

from pydantic import BaseModel, ConfigDict, GetPydanticSchema
from pydantic_core import PydanticCustomError
from pydantic_core import core_schema as schema

from ledger.phrases import Coded, Phrase, coded, phrase
from ledger.spelling import closest

FIRST_YEAR, LAST_YEAR = 1900, 2199
WHOLE_DIGITS, DECIMAL_PLACES = 18, 50
NAME_LENGTH, TEXT_LENGTH = 200, 10_000
LARGEST_COUNT = 36_500

_USUAL_NUMBER = re.compile(rf"[0-9]{{1,{WHOLE_DIGITS}}}(?:\.[0-9]{{1,{DECIMAL_PLACES}}})?").fullmatch
_ANY_NUMBER = re.compile(r"[+-]?[0-9]{1,200}(?:\.[0-9]{1,200})?(?:[eE][+-]?[0-9]{1,12})?").fullmatch
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}").fullmatch
_CURRENCY = re.compile(r"[A-Z]{3}").fullmatch
_NOT_A_DATE = coded("not_a_date", "is not a date")
_AS_ISO = phrase("write it as YYYY-MM-DD")
_WITHOUT_A_TIME = phrase("write the business day that it belongs to in the book's time zone, as YYYY-MM-DD")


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
        refuse(
            coded("binary_float", "is a binary float, which cannot hold money exactly"),
            phrase("pass a string or a Decimal"),
        )
    if isinstance(value, str) and _ANY_NUMBER(value):
        value = Decimal(value)
    if isinstance(value, bool) or not isinstance(value, Decimal | int) or not Decimal(value).is_finite():
        refuse(coded("not_a_number", "is not a number"), phrase("write digits with a decimal point, such as 1500.25"))
    number = Decimal(value)
    if not number:
        return Decimal(0)
    if number.adjusted() >= WHOLE_DIGITS:
        cause = coded("too_many_digits", "has more than {digits} digits before the point", digits=WHOLE_DIGITS)
        refuse(cause, phrase("check the figure"))
    if int(number.as_tuple().exponent) < -DECIMAL_PLACES:
        cause = coded("too_many_places", "has more than {places} digits after the point", places=DECIMAL_PLACES)
        refuse(cause, phrase("round it to {places} places", places=DECIMAL_PLACES))
    return number


def read_balance(value: object) -> Decimal:
    number = read_number(value)
    if number.is_signed():
        refuse(coded("negative", "is negative"), phrase("check the figure, which cannot be below 0"))
    return number


def _positive(value: object) -> Decimal:
    number = read_balance(value)
    if not number:
        refuse(coded("zero", "is zero"), phrase("give a figure above 0, or leave the event out"))
    return number


def read_percentage(value: object) -> Decimal:
    number = read_number(value)
    if not 0 <= number <= 100:
        refuse(coded("not_a_percentage", "is not between 0 and 100"), phrase("give the rate in percent, such as 1.5"))
    return number


def _count(value: object) -> int:
    number = read_balance(value)
    if number != int(number) or number > LARGEST_COUNT:
        cause = coded("not_a_count", "is not a whole number up to {most}", most=LARGEST_COUNT)
        refuse(cause, phrase("check the figure"))
    return int(number)


def read_date(value: object) -> date:
    if isinstance(value, str):
        return _read_iso_date(value)
    if isinstance(value, date) and not isinstance(value, datetime):
        return _read_iso_date(value.isoformat())
    refuse(_NOT_A_DATE, _WITHOUT_A_TIME if isinstance(value, datetime) else _AS_ISO)


@lru_cache(maxsize=8192)
def _read_iso_date(text: str) -> date:
    if not _ISO_DATE(text):
        refuse(_NOT_A_DATE, _WITHOUT_A_TIME if ":" in text else _AS_ISO)
    try:
        day = date.fromisoformat(text)
    except ValueError:
        refuse(coded("no_such_day", "is no day of the calendar"), phrase("check the month and the day"))
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        cause = coded("year_out_of_range", "is outside the years {first} to {last}", first=FIRST_YEAR, last=LAST_YEAR)
        refuse(cause, phrase("check the year"))
    return day


def read_name(value: object) -> str:
    """An id or a code. Invisible characters are refused: two codes that look alike must be one."""
    if type(value) is int and value.bit_length() < NAME_LENGTH:
        return str(value)
    if not isinstance(value, str):
        refuse(coded("not_text", "is not text"), phrase("put it in quotes"))
    name = value.strip()
    if not 0 < len(name) <= NAME_LENGTH:
        cause = coded("too_long", "is too long") if name else coded("empty", "is empty")
        refuse(cause, phrase("give 1 to {most} characters", most=NAME_LENGTH))
    if not name.isprintable():
        refuse(coded("invisible_character", "holds a control or invisible character"), phrase("remove it"))
    return name


def read_currency(value: object) -> str:
    if not isinstance(value, str) or not _CURRENCY(value) or value == "RUR":
        refuse(
            coded("not_a_currency", "is not a currency code"), phrase("give three capital letters, such as RUB or USD")
        )
    return value


def _book_currency(value: object) -> str:
    from babel.core import get_global
    from babel.numbers import get_currency_precision

    code = read_currency(value)
    if not any(
        each == code and tender for used in get_global("territory_currencies").values() for each, *_, tender in used
    ):
        refuse(coded("unknown_currency", "is no known currency"), phrase("give its ISO 4217 code, such as USD or EUR"))
    if get_currency_precision(code) != 2:
        refuse(
            coded("no_hundredths", "is not counted in hundredths, as fees are"),
            phrase("keep the book in a currency that is, such as USD; an account may still be measured in this one"),
        )
    return code


def _time_zone(value: object) -> str:
    name = read_name(value)
    if name not in _zone_names():
        remedy = phrase("give its IANA name, such as {zone}", zone=closest(name, _zone_names(), 0.5) or "Europe/Moscow")
        refuse(coded("unknown_time_zone", "is no time zone"), remedy)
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
Balance = Annotated[Decimal, _checked(read_balance, _STORED_NUMBER)]
Percent = Annotated[Decimal, _checked(read_percentage, _STORED_NUMBER)]
Signed = Annotated[Decimal, _checked(read_number, _STORED_NUMBER)]
Count = Annotated[int, _checked(_count, schema.int_schema())]
Date = Annotated[date, _checked(read_date, schema.date_schema())]
Name = Annotated[str, _checked(read_name, schema.str_schema())]
Currency = Annotated[str, _checked(read_currency, schema.str_schema())]
BookCurrency = Annotated[str, _checked(_book_currency, schema.str_schema())]
TimeZone = Annotated[str, _checked(_time_zone, schema.str_schema())]
Text = Annotated[str, GetPydanticSchema(lambda _type, _handler: _TEXT)]
Flag = Annotated[bool, GetPydanticSchema(lambda _type, _handler: schema.bool_schema(strict=True))]
