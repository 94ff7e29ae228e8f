"""What holds for a book as a whole, from its `book_settings` events."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import UTC, date, datetime
from operator import attrgetter
from zoneinfo import ZoneInfo

from ledger.events import BookSettings
from ledger.money import ROUBLE


@dataclass(frozen=True, slots=True)
class Settings:
    time_zone: str = "Europe/Moscow"
    strict: bool = False
    firm: str | None = None
    details: str | None = None
    #: Fees are due in it, and rates are quoted in it.
    currency: str = ROUBLE

    @classmethod
    def of(cls, events: Iterable[BookSettings]) -> "Settings":
        """From the events in force, in the order recorded: the latest date decides, and then the latest post."""
        dated = sorted(events, key=attrgetter("date"))
        given = ((field.name, getattr(event, field.name)) for event in dated for field in fields(cls))
        said = {name: value for name, value in given if value is not None}
        if said.get("currency", ROUBLE) != ROUBLE:
            said.setdefault("time_zone", "UTC")
        return cls(**said)

    def day_of(self, moment: datetime) -> date:
        """The date that an aware time has in the book's zone."""
        return moment.astimezone(ZoneInfo(self.time_zone)).date()

    def today(self) -> date:
        return self.day_of(datetime.now(UTC))
