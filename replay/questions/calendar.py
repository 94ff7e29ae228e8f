"""The calendar in force for a year."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

from ledger.errors import not_found, refusal
from ledger.phrases import coded, phrase
from replay.view import View

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


@dataclass(frozen=True, slots=True)
class CalendarDay:
    """A Monday to Friday off (`holiday`), or a working Saturday or Sunday (`workday`), by the event `calendar`."""

    date: dt.date
    weekday: str
    kind: Literal["holiday", "workday"]
    calendar: str


def calendar_days(view: View, year: int) -> list[CalendarDay]:
    if type(year) is not int or not 0 < year < 10_000:
        raise refusal("year", coded("not_a_year", "is no year"), phrase("give one such as 2025"))
    calendar = view.reference.calendar.years.get(year)
    if calendar is None:
        raise not_found(
            phrase("year {year}", year=year),
            coded("no_calendar", "has no calendar in the book"),
            phrase("post one, such as an xmlcalendar file"),
        )
    return [
        CalendarDay(day, _WEEKDAYS[day.weekday()], "holiday" if day in calendar.holidays else "workday", calendar.id)
        for day in sorted(calendar.holidays + calendar.workdays)
    ]
