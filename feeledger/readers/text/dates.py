"""Dates as people write them, and the one order of day and month in a file."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from feeledger.readers.text.misread import Misread, Undecided
from ledger.errors import excerpt
from ledger.events.fields import FIRST_YEAR, LAST_YEAR
from ledger.phrases import Phrase, coded, phrase
from ledger.posting.incoming import Timestamp

_TIME = re.compile(
    r"(?:t|,? (?:в )?)(?P<hour>[01]?[0-9]|2[0-3]):(?P<minute>[0-5][0-9])(?::[0-5][0-9](?:[.,][0-9]+)?)?"
    r"(?: ?(?P<half>[ap])m)?(?: ?(?P<zone>z|utc|msk|мск|(?P<hours>[+-][0-9]{2})(?::?(?P<minutes>[0-9]{2}))?))?$"
)
_YEAR_WORD = re.compile(r" ?(?:г|года?)\.?$")
_YEAR_FIRST = re.compile(r"([0-9]{4})([-./])([0-9]{1,2})\2([0-9]{1,2})|([12][0-9]{3})()([0-9]{2})([0-9]{2})").fullmatch
_NUMERIC = re.compile(r"([0-9]{1,2})([-./])([0-9]{1,2})\2([0-9]{4}|[0-9]{2})").fullmatch
_DAY_FIRST = re.compile(r'["«]?([0-9]{1,2})["»]?[-./ ]?([a-zа-я]{3,9})[-.,/ ]{0,2}([0-9]{4}|[0-9]{2})').fullmatch
_MONTH_FIRST = re.compile(r"([a-z]{3,9})\.? ([0-9]{1,2})(?:st|nd|rd|th)?,? ([0-9]{4})").fullmatch
_SERIAL = re.compile(r"([2-6][0-9]{4})(?:[.,][0-9]+)?").fullmatch  # Excel's count of days: 1954 to 2091.
_EXCEL_EPOCH = date(1899, 12, 30)
_CENTURY_TURNS = 70
_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
)
MONTHS = {
    name[:length]: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for length in range(3, 10)
}


def folded_date(text: str) -> str:
    return " ".join(text.split(maxsplit=100))[:100].lower()


def _bare(text: str) -> str:
    return _YEAR_WORD.sub("", _TIME.sub("", folded_date(text)))


def timestamp_of(field: str, text: str, day: date, shift_days: int = 0) -> Timestamp | None:
    """The time that a text names, if it has a zone. `day` is the date that is written in it."""
    found = _TIME.search(folded_date(text))
    if not found or not found["zone"]:
        return None
    hour = int(found["hour"])
    if found["half"] and hour <= 12:
        hour = hour % 12 + 12 * (found["half"] == "p")
    zone = ZoneInfo("Europe/Moscow") if found["zone"] in ("msk", "мск") else UTC
    moment = datetime(day.year, day.month, day.day, hour, int(found["minute"]), tzinfo=zone)
    if hours := found["hours"]:
        moment -= timedelta(hours=int(hours), minutes=int(hours[0] + (found["minutes"] or "0")))
    return Timestamp(field, text, moment, (day, day + timedelta(shift_days)))


@lru_cache(maxsize=65_536)
def read_day(text: str, order: str = "dmy") -> date:
    bare = _bare(text)
    if found := _YEAR_FIRST(bare):
        year, _, month, day = (part for part in found.groups() if part is not None)
    elif found := _NUMERIC(bare):
        year, month, day = (found.group(1, 3, 4)[order.index(part)] for part in "ymd")
    elif (found := _DAY_FIRST(bare)) and found[2] in MONTHS:
        year, month, day = found[3], str(MONTHS[found[2]]), found[1]
    elif (found := _MONTH_FIRST(bare)) and found[1] in MONTHS:
        year, month, day = found[3], str(MONTHS[found[1]]), found[2]
    elif found := _SERIAL(bare):
        return _EXCEL_EPOCH + timedelta(int(found[1]))
    else:
        raise Misread(coded("not_a_date", "is not a date"), phrase("write it as 2024-12-31 or 31.12.2024"))
    century = 0 if len(year) != 2 else 2000 if int(year) < _CENTURY_TURNS else 1900
    if not FIRST_YEAR <= int(year) + century <= LAST_YEAR:
        raise Misread(
            coded("year_out_of_range", "is outside the years {first} to {last}", first=FIRST_YEAR, last=LAST_YEAR),
            phrase("check the year"),
        )
    try:
        return date(int(year) + century, int(month), int(day))
    except ValueError:
        raise Misread(
            coded("no_such_day", "is no day of the calendar"), phrase("check the month and the day")
        ) from None


def is_a_date(text: str) -> bool:
    bare = _bare(text)
    return any(form(bare) for form in (_YEAR_FIRST, _NUMERIC, _DAY_FIRST, _MONTH_FIRST))


def _choose(first: str, second: str) -> Phrase:
    return coded("choose_date_order", "pass --date-order {first} or {second}", first=first, second=second)


class DateSurvey:
    """Sees every date of a file, and says in which order its numeric ones are written.

    Dots mean day first, as everywhere that dots are used. Slashes and dashes need a day above 12 to tell.
    """

    def __init__(self) -> None:
        self._seen: set[str] = set()
        #: The first date of each numeric form, by its separator.
        self._forms: dict[str, str] = {}
        #: The first date that shows each fact.
        self._shows: dict[str, str] = {}
        self._ends: tuple[set[str], set[str]] = set(), set()

    def see(self, texts: Iterable[str]) -> None:
        if len(self._seen) > 100_000:
            self._seen.clear()
        for text in dict.fromkeys(texts):
            if text not in self._seen:
                self._seen.add(text)
                self._look(text, _bare(text))

    def _look(self, text: str, bare: str) -> None:
        if found := _NUMERIC(bare):
            first, second = int(found[1]), int(found[3])
            self._forms.setdefault(found[2], text)
            if min(first, second) <= 12:
                fact = "dmy" if first > 12 else "mdy" if second > 12 else "either" if first != second else "same"
                self._shows.setdefault(fact, text)
            if len(found[4]) == 2 and found[2] != ".":
                self._shows.setdefault("short year", text)
                self._ends[0].add(found[1])
                self._ends[1].add(found[4])
        elif _SERIAL(bare):
            self._forms.setdefault("serial", text)
        elif found := _YEAR_FIRST(bare):
            day, month = int(found[4] or found[8]), int(found[3] or found[7])
            self._shows.setdefault("whole" if day > 12 else "swappable" if day != month else "same", text)

    def order(self) -> str:
        """Raises `Undecided` where the dates are ambiguous, or of mixed forms."""
        shows, forms = self._shows, list(self._forms.values())
        if "dmy" in shows and "mdy" in shows:
            cause = coded(
                "mixed_dates", "has the month first, but {other} has the day first", other=excerpt(shows["dmy"])
            )
            raise Undecided(
                shows["mdy"], cause, phrase("write all dates one way; --date-order lists those that differ")
            )
        # A spreadsheet in another locale turns the dates that it can into its own, and leaves the rest as text.
        swapped = "swappable" in shows and not {"whole", "either"} & shows.keys()
        if len(forms) > 1 or (swapped and ("mdy" in shows or ("dmy" in shows and "." not in self._forms))):
            other = forms[1] if len(forms) > 1 else shows["swappable"]
            cause = coded(
                "mixed_dates",
                "is written otherwise than {other}, so a spreadsheet may have swapped days and months",
                other=excerpt(forms[0]),
            )
            remedy = phrase("export the file again, or check the dates and {remedy}", remedy=_choose("dmy", "mdy"))
            raise Undecided(other, cause, remedy)
        if "." in self._forms:
            if "mdy" in shows:
                remedy = coded("mend_or_choose_date_order", "mend it, or pass --date-order mdy")
                raise Undecided(shows["mdy"], coded("no_such_month", "has no such month"), remedy)
            return "dmy"
        firsts, lasts = self._ends
        if "short year" in shows and "mdy" not in shows and ("-" in self._forms or len(firsts) < len(lasts)):
            cause = coded("ambiguous_date", "may have its year first or last")
            raise Undecided(shows["short year"], cause, _choose("dmy", "ymd"))
        if "either" in shows and not {"dmy", "mdy"} & shows.keys():
            cause = coded("ambiguous_date", "may have its day or its month first, and no other date tells which")
            raise Undecided(shows["either"], cause, _choose("dmy", "mdy"))
        return "mdy" if "mdy" in shows else "dmy"


def order_of(*texts: str) -> str:
    """For dates that have only one another to show it. Raises `Undecided`."""
    survey = DateSurvey()
    survey.see(texts)
    return survey.order()
