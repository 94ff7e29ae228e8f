"""Callers' arguments, checked: a wrong one is an `InputError` that names it."""

import getpass
import os
from collections.abc import Callable, Collection
from datetime import UTC, date, datetime, time
from typing import TypeVar

from pydantic_core import PydanticCustomError

from ledger.errors import InputError, Problem
from ledger.events.fields import FIRST_YEAR, LAST_YEAR, TEXT_LENGTH, read_date, read_name
from ledger.events.parsing import suggestion
from ledger.phrases import coded, filled, phrase

_T = TypeVar("_T")
_Word = TypeVar("_Word", bound=str)

DateLike = date | str
File = str | os.PathLike[str]
KnownAt = int | datetime | date | str | None

EARLIEST = date(FIRST_YEAR, 1, 1)
_LAST_POSITION = 2**62


def checked(read: Callable[[object], _T], value: object, name: str) -> _T:
    """Read a value by one of the readers of `ledger.events.fields`."""
    try:
        return read(value)
    except PydanticCustomError as error:
        context = error.context or {}
        raise InputError([Problem("", context["cause"], context["remedy"], name, str(value))]) from None


def a_date(value: DateLike | None, name: str, default: date) -> date:
    return default if value is None else checked(read_date, value, name)


def a_range(first: DateLike | None, last: DateLike | None, last_name: str, latest: date) -> tuple[date, date]:
    start, end = a_date(first, "from", EARLIEST), a_date(last, last_name, latest)
    if start > end:
        if last is None:
            cause = coded("range_reversed", "is after {name}, {last}, the book's latest valuation date")
        else:
            cause = coded("range_reversed", "is after {name}, {last}")
        remedy = phrase("give an earlier date, or a later {name}", name=last_name)
        raise InputError([Problem("", filled(cause, name=last_name, last=end), remedy, "from", str(start))])
    return start, end


def one_of(value: str, choices: Collection[_Word], name: str) -> _Word:
    for choice in choices:
        if choice == value:
            return choice
    cause = coded("unknown_choice", "is not known")
    raise InputError([Problem("", cause, suggestion(str(value), choices), name, str(value))])


def a_moment(value: KnownAt, name: str = "known_at") -> int | datetime | None:
    """A position or an aware time. A time with no zone is UTC, and a date alone is the end of that day."""
    if value is None:
        return None
    moment: object = value
    try:
        if isinstance(value, str):
            text = value.strip()
            read = int if text.isascii() and text.isdigit() else date.fromisoformat if len(text) <= 10 else None
            moment = (read or datetime.fromisoformat)(text)
        if type(moment) is int and 0 <= moment <= _LAST_POSITION:
            return moment
        if isinstance(moment, date) and FIRST_YEAR <= moment.year <= LAST_YEAR:
            exact = moment if isinstance(moment, datetime) else datetime.combine(moment, time.max)
            return exact if exact.tzinfo else exact.replace(tzinfo=UTC)
    except ValueError:
        pass
    remedy = phrase("give a position such as 1200, or a time such as 2024-12-31T18:00:00+03:00")
    raise InputError([Problem("", coded("not_a_moment", "is no position or time"), remedy, name, str(value))])


def a_poster(name: str | None) -> str:
    """Who posts: the name given, else FEELEDGER_POSTED_BY, else the user of this process."""
    if name is None:
        try:
            name = os.environ.get("FEELEDGER_POSTED_BY") or getpass.getuser()
        except (KeyError, OSError):
            name = "unknown"
    return checked(read_name, name, "posted_by")


def a_reason(text: str, name: str = "reason") -> str:
    if not isinstance(text, str) or not text.strip():
        raise InputError(
            [Problem("", coded("empty", "is empty"), phrase("say why, for whoever audits the book"), name)]
        )
    if len(text) > TEXT_LENGTH or not all(map(str.isprintable, text.split())):
        cause = coded("too_long", "is too long, or holds a control character")
        raise InputError([Problem("", cause, phrase("give 1 to {most} characters", most=TEXT_LENGTH), name)])
    return text.strip()
