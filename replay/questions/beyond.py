"""What an answer leaves out when it stops, unasked, at the book's latest valuation date."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from ledger.account.charges import net
from ledger.account.schedule import Schedule
from ledger.days import Day, as_date, span_of
from ledger.phrases import Coded, coded, filled
from ledger.reference.calendar import WorkingDays


class Beyond(NamedTuple):
    """An account's first settlement in the rest of that month, and the later dates that it has sums on record for."""

    account: str
    settles_on: date | None
    charged_for: tuple[date, ...] = ()


def month_end(day: date) -> date:
    return as_date(span_of(day.toordinal(), 1)[1])


def covered_by(latest: Day, calendar: WorkingDays) -> Day:
    """The last day that valuations through `latest` speak for: its month's end, if only days off lie between."""
    end = span_of(latest, 1)[1]
    return latest if any(map(calendar.works, range(latest + 1, end + 1))) else end


def beyond(schedule: Schedule, last: Day) -> list[Beyond]:
    settles_on = next((as_date(day) for _, day in schedule.settlements if last < day <= span_of(last, 1)[1]), None)
    charged = tuple(as_date(day) for (_, day), records in schedule.records.items() if day > last and net(records))
    return [Beyond(schedule.code, settles_on, charged)] if settles_on or charged else []


@dataclass
class LeftOut:
    """The `Beyond`s of many accounts, summed up."""

    through: date
    accounts: int = 0
    first: tuple[date, str] | None = None
    charges: int = 0
    last_charged: date = date.min

    def add(self, found: Beyond) -> None:
        if found.settles_on:
            own = found.settles_on, found.account
            self.accounts, self.first = self.accounts + 1, min(own, self.first or own)
        self.charges += len(found.charged_for)
        self.last_charged = max((self.last_charged, *found.charged_for))

    def warnings(self) -> Iterator[Coded]:
        if self.first:
            template = coded(
                "later_settlements",
                "this stops at the latest valuation, {through}, and leaves out the fees that settle later in that "
                "month (accounts: {count}; the first is {account}, on {day}); pass --through {end} to include them",
            )
            day, account = self.first
            end = month_end(self.through)
            yield filled(template, through=self.through, count=self.accounts, account=account, day=day, end=end)
        if self.charges:
            template = coded(
                "later_charges", "{count} charges are for dates after {through}; pass --through {end} to include them"
            )
            yield filled(template, count=self.charges, through=self.through, end=self.last_charged)
