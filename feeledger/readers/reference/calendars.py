"""Production calendars in the xmlcalendar format, which lists the days that differ from an ordinary week."""

import re
from datetime import date
from xml.etree.ElementTree import Element

from feeledger.readers.context import ReadContext
from feeledger.readers.text.misread import refusal_of
from ledger.errors import InputError, Problem, excerpt, refusal
from ledger.events.fields import FIRST_YEAR, LAST_YEAR
from ledger.phrases import coded, phrase
from ledger.places import part_of, place_in_words

_DAY_OFF, _SHORT_DAY, _WORKING_WEEKEND = "1", "2", "3"
_MONTH_AND_DAY = re.compile(r"([0-9]{2})\.([0-9]{2})").fullmatch
_BY_DECREE = re.compile(r"\bуказ\w* президента|decree", re.I).search


def calendar_of(root: Element, name: str, context: ReadContext) -> dict[str, object]:
    year = _year_of(root, name)
    decrees = {each.get("id") for each in root.iter("holiday") if _BY_DECREE(each.get("title", ""))}
    days = _days(root, year, name)
    weekdays_off = {day: each for day, each in days.items() if each.get("t") == _DAY_OFF and day.weekday() < 5}
    decreed = {day for day, each in weekdays_off.items() if each.get("h", "") in decrees}
    choice = context.options.decree_days
    holidays = sorted(weekdays_off.keys() - (decreed if choice == "working" else set()))
    workdays = sorted(day for day, each in days.items() if each.get("t") != _DAY_OFF and day.weekday() > 4)
    if decreed and choice is None:
        # The exchange mostly worked on the President's non-working days, and a new book counts them as working.
        days_off = phrase(
            "{count} weekdays declared non-working by decree, from {first} to {last}",
            count=len(decreed),
            first=min(decreed),
            last=max(decreed),
        )
        remedy = phrase("pass --decree-days working if the firm worked on them")
        line = coded(
            "decree_days",
            "{place}: {days}, are taken as days off; {remedy}",
            place=place_in_words(name),
            days=days_off,
            remedy=remedy,
        )
        context.notices.add(line)
    counts = phrase(
        "{holidays} weekdays off and {workdays} working weekend days", holidays=len(holidays), workdays=len(workdays)
    )
    context.understood.append(
        phrase(
            "{place}: the production calendar of {year}, {counts}", place=place_in_words(name), year=year, counts=counts
        )
    )
    return {"type": "calendar", "date": date(year, 1, 1), "holidays": holidays, "workdays": workdays}


def _year_of(root: Element, name: str) -> int:
    year, country = root.get("year", "").strip(), root.get("country", "ru")
    if not re.fullmatch("[0-9]{4}", year) or not FIRST_YEAR <= int(year) <= LAST_YEAR:
        cause = coded("year_out_of_range", "is no year from {first} to {last}", first=FIRST_YEAR, last=LAST_YEAR)
        raise refusal_of(name, "year", year, cause, phrase("mend it"))
    if country.lower() != "ru":
        remedy = phrase("post Russia's, or remove `country` if the firm really works by this one")
        raise refusal(name, coded("foreign_calendar", "is the calendar of {country}", country=excerpt(country)), remedy)
    return int(year)


def _days(root: Element, year: int, name: str) -> dict[date, Element]:
    days: dict[date, Element] = {}
    problems = []
    for number, element in enumerate(root.iter("day"), 1):
        place, text, kind = part_of(name, "day", number), element.get("d", "").strip(), element.get("t", "")
        try:
            found = _MONTH_AND_DAY(text)
            day = date(year, *map(int, found.groups() if found else ("0", "0")))
        except ValueError:
            cause = coded("no_such_day", "is no day of {year}", year=year)
            problems.append(Problem(place, cause, phrase("write the month and the day, as 12.31"), "d", text))
            continue
        if kind not in (_DAY_OFF, _SHORT_DAY, _WORKING_WEEKEND):
            cause = coded("unknown_kind_of_day", "is no kind of day")
            problems.append(Problem(place, cause, phrase("write 1 (off), 2 (short) or 3 (working)"), "t", kind))
        elif days.setdefault(day, element).get("t") != kind:
            cause = coded("repeated_day", "is listed twice, as different kinds of day")
            problems.append(Problem(place, cause, phrase("keep one"), "d", text))
    if problems:
        raise InputError(problems)
    if not days:
        raise refusal(name, coded("empty", "lists no days"), phrase("download it again"))
    return days
