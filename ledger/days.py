"""Calendar arithmetic. The fee code counts in day numbers (`date.toordinal`), which add and compare fast."""

from calendar import isleap, monthrange
from collections.abc import Iterator
from datetime import date
from functools import cache, lru_cache

Day = int
FOREVER: Day = date(9000, 1, 1).toordinal()

as_date = date.fromordinal
#: A post has few dates and many events, and spelling a date out is slower than looking it up.
iso_date = lru_cache(maxsize=8192)(date.isoformat)


@cache
def span_of(day: Day, months: int) -> tuple[Day, Day]:
    """The first and last day of the month (1), quarter (3) or year (12) that holds `day`."""
    when = as_date(day)
    first = (when.month - 1) // months * months + 1
    last = first + months - 1
    return (
        date(when.year, first, 1).toordinal(),
        date(when.year, last, monthrange(when.year, last)[1]).toordinal(),
    )


def length_of(day: Day, months: int) -> int:
    first, last = span_of(day, months)
    return last - first + 1


def ends(first: Day, last: Day, months: int) -> Iterator[Day]:
    """Each last day of a month, quarter or year that lies in `first..last`."""
    while (end := span_of(first, months)[1]) <= last:
        yield end
        first = end + 1


def days_in_year(day: Day) -> int:
    return 366 if isleap(as_date(day).year) else 365


def months_later(day: Day, months: int) -> Day:
    """The same date so many months on, or that month's last day if it has no such date."""
    when = as_date(day)
    year, month = divmod(when.year * 12 + when.month - 1 + months, 12)
    return date(year, month + 1, min(when.day, monthrange(year, month + 1)[1])).toordinal()
