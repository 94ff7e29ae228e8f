"""The Russian production calendar that a new book starts with."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import cache
from hashlib import sha256

from ledger.events import Calendar

# The years for which `holidays` is known to match the official calendar. For a year whose transfers
# it does not know, it silently applies none, so no other year is taken from it.
KNOWN_YEARS = range(2013, 2028)
_MISSED_DAYS_OFF = {date(2014, 3, 10)}


@cache
def official_calendars() -> tuple[Calendar, ...]:
    return tuple(_calendars())


def _calendars() -> Iterator[Calendar]:
    from holidays.countries.russia import Russia

    russia = Russia(years=KNOWN_YEARS)
    for year in KNOWN_YEARS:
        first = date(year, 1, 1)
        days = [first + timedelta(n) for n in range((date(year + 1, 1, 1) - first).days)]
        works = {day: russia.is_working_day(day) and day not in _MISSED_DAYS_OFF for day in days}
        holidays = tuple(day for day in days if day.weekday() < 5 and not works[day])
        workdays = tuple(day for day in days if day.weekday() > 4 and works[day])
        # The id follows the content, so that a log posts into a book that started with other days.
        digest = sha256(" ".join(map(str, holidays + workdays)).encode()).hexdigest()[:8]
        yield Calendar(id=f"calendar:ru:{year}:{digest}", date=first, holidays=holidays, workdays=workdays)
