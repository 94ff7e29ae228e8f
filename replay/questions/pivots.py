"""What a report's rows are grouped by, beside the account."""

from typing import TypedDict

from ledger.account.charges import Key
from ledger.account.schedule import Schedule
from ledger.account.timeline import Timeline
from ledger.days import Day


class Pivots(TypedDict):
    client: str | None
    tariff: str | None
    strategy: str | None


PIVOTS = tuple(Pivots.__annotations__)


def pivots(timeline: Timeline, day: Day) -> Pivots:
    """As they stood on that day."""
    span = timeline.on(day)
    return Pivots(client=timeline.opening.client, tariff=span.tariff, strategy=span.strategy)


def pivots_of(schedule: Schedule, key: Key) -> Pivots:
    """Those that a fee was earned under. The last success fee of a high-water mark settles after its terms end."""
    day = key[1]
    if settlement := schedule.settlements.get(key):
        day = settlement.terms_on or day
    return pivots(schedule.timeline, day)
