"""Periods as people write them: `1 кв. 2024`, `январь 2024`, `Q1 2024`, `2024-01`, a range of dates."""

import re
from calendar import monthrange
from contextlib import suppress
from datetime import date
from functools import lru_cache

from feeledger.readers.text.dates import MONTHS, folded_date, is_a_date, order_of, read_day
from feeledger.readers.text.misread import Misread, Undecided
from ledger.events.fields import FIRST_YEAR, LAST_YEAR

_LEAD = re.compile(r"^(?:(?:за|for|the|отчетный|период|period)\b:? ?)*(?:(?:с|c|from) )?")
_YEAR_WORD = re.compile(r" ?(?:(?<![а-я])(?:гг?|года?)\b\.?|\byear\b|\bfy) ?")
_ORDINALS = (
    "i|перв(?:ый|ое)|first",
    "ii|второ[йе]|second",
    "iii|третий|third",
    "iv|четвертый|fourth",
)
_ORDINAL = re.compile(r"(?:(?<![a-zа-я])|(?<=^q))(?:" + "|".join(f"({each})" for each in _ORDINALS) + r")(?=\b|кв)")
_SUFFIX = re.compile(r"(?<=[0-9])-?(?:[ыои]?й|о?е|st|nd|rd|th)\b")
_MONTHS_IN = {"квартал|кварт|кв|quarter|qtr|q": 3, "полугодие|полуг|п/г|пг|half|h": 6, "месяц(?:ев|а)|мес|months|m": 1}
_GAP = r"[-./,'’ ]*"
_YEAR_LAST = re.compile(rf"(?P<part>.*?[^0-9]){_GAP}(?P<year>[0-9]{{4}}|[0-9]{{2}})").fullmatch
_YEAR_FIRST = re.compile(rf"(?P<year>[0-9]{{4}})(?![0-9]){_GAP}(?P<part>[0-9]{{2}}|.*[a-zа-я].*)").fullmatch
_TO = re.compile(r" ?(?:[-–—]|\.\.) ?| (?:по|до|to|through) ")
_PART_OF_A_DATE = re.compile(r"[0-9]{1,2}(?:\.[0-9]{2}\.?| [a-zа-я]{3,9})?").fullmatch


@lru_cache(maxsize=4096)
def last_day(text: str, order: str | None = None) -> date | None:
    """None if the text is no period; a year must be called one. Raises `Misread` for a range that is unclear."""
    folded = folded_date(text).replace("ё", "е")
    bare = _YEAR_WORD.sub(" ", _LEAD.sub("", folded)).strip()
    if re.fullmatch("[0-9]{4}", bare):
        return _end(int(bare), 12) if bare != folded else None
    if is_a_date(bare):
        with suppress(Misread):
            read_day(bare)
            return None
    return _named(bare) or _range(bare, order)


def is_a_period(text: str) -> bool:
    try:
        return last_day(text) is not None
    except Undecided:
        return True
    except Misread:
        return False


def month_end(day: date) -> date:
    return day.replace(day=monthrange(day.year, day.month)[1])


def _end(year: int, month: int) -> date | None:
    return month_end(date(year, month, 1)) if FIRST_YEAR <= year <= LAST_YEAR and 1 <= month <= 12 else None


def _named(text: str) -> date | None:
    text = _SUFFIX.sub("", _ORDINAL.sub(lambda found: str(found.lastindex), text))
    for found in filter(None, (_YEAR_FIRST(text), _YEAR_LAST(text))):
        part, short = found["part"].strip("-./,'’ "), len(found["year"]) == 2
        # "03.24" and "Jan 24" may as well be days.
        if short and (part.isdecimal() or (part in MONTHS and re.fullmatch("[a-z]+\\.? [0-9]+", text))):
            continue
        if month := _last_month(part):
            return _end(int(found["year"]) + 2000 * short, month)
    return None


def _last_month(part: str) -> int | None:
    if re.fullmatch("[0-9]{1,2}", part):
        return int(part)
    for words, months in _MONTHS_IN.items():
        if found := re.fullmatch(rf"([0-9]{{1,2}}) ?(?:{words})|(?:{words})\.? ?([0-9]{{1,2}})", part):
            return int(found[1] or found[2]) * months
    return MONTHS.get(part.removesuffix(" месяц"))


def _range(text: str, order: str | None) -> date | None:
    for dash in _TO.finditer(text):
        first, last = text[: dash.start()].strip(), text[dash.end() :].strip()
        if not (is_a_date(first) or _named(first) or _last_month(first) or _PART_OF_A_DATE(first)):
            continue
        if end := _named(last):
            return end if (_named(first) or end) <= end else None
        if is_a_date(last):
            end = read_day(last, order := order or order_of(first, last))
            return None if is_a_date(first) and read_day(first, order) > end else end
    return None
