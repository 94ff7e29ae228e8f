"""Working days, from the book's `calendar` events."""

from collections.abc import Iterable

from ledger.days import Day, as_date, span_of
from ledger.errors import MissingData
from ledger.events import Calendar
from ledger.phrases import coded


class WorkingDays:
    """In a year that the book lacks, Mondays to Fridays stand in, only to give a blocked fee a date.

    So whatever turns these days into money calls `require` first.
    """

    def __init__(self, calendars: Iterable[Calendar]) -> None:
        self.years = {calendar.date.year: calendar for calendar in calendars}
        self._exceptions = {day.toordinal() for year in self.years.values() for day in (*year.holidays, *year.workdays)}
        self._eves: dict[Day, Day] = {}
        self._months: dict[Day, tuple[Day, ...]] = {}

    def missing(self, first: Day, last: Day) -> MissingData | None:
        for year in range(as_date(first).year, as_date(last).year + 1):
            if year not in self.years:
                return MissingData(
                    coded("no_calendar", "the book has no calendar for {year}: post that calendar", year=str(year))
                )
        return None

    def require(self, first: Day, last: Day) -> None:
        if missing := self.missing(first, last):
            raise missing

    def year_of(self, day: Day) -> Calendar:
        self.require(day, day)
        return self.years[as_date(day).year]

    def works(self, day: Day) -> bool:
        return ((day - 1) % 7 < 5) != (day in self._exceptions)

    def before(self, day: Day) -> Day:
        """p(d): the last working day before `day`."""
        if day not in self._eves:
            eve = day - 1
            while not self.works(eve):
                eve -= 1
            self._eves[day] = eve
        return self._eves[day]

    def on_or_after(self, day: Day) -> Day:
        while not self.works(day):
            day += 1
        return day

    def after(self, day: Day, count: int = 1) -> Day:
        for _ in range(count):
            day = self.on_or_after(day + 1)
        return day

    def of_month(self, day: Day) -> tuple[Day, ...]:
        first, last = span_of(day, 1)
        if first not in self._months:
            self._months[first] = tuple(filter(self.works, range(first, last + 1)))
        return self._months[first]

    def last_of(self, day: Day, months: int) -> Day:
        """The last working day of the month (1) or quarter (3) that holds `day`."""
        return self.before(span_of(day, months)[1] + 1)
