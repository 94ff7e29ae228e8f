"""Where an account's history can be cut, so that its open period is replayed alone.

What lies before the cut is given as a takeover, with the figures that replay gave for that day, unrounded. The same
fee code then goes on from there. A cut can be thrown away, and no fee is ever billed from it.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from typing import Any, cast

import msgspec

from ledger.account import Account
from ledger.account.fold import Fold
from ledger.account.phase import LONGEST_PERIOD
from ledger.account.schedule import Schedule
from ledger.days import FOREVER, Day, as_date, ends
from ledger.errors import MissingData
from ledger.events import FeeRecord, InterimSettlement, Movement, Takeover, Trade, Transfer, WithdrawalRequest
from ledger.events.history import History
from ledger.events.light import LightValuation
from ledger.money import denoised, exactly
from ledger.store.schema import stream_of
from replay.controls.screen import VALUATIONS_AFTER, VALUATIONS_BEFORE
from replay.view import View

#: The events that bear only on the days from their own. All others stay in force, and are always read.
PASSING = (LightValuation, Movement, Trade, FeeRecord, WithdrawalRequest, InterimSettlement)
#: An event may be so many days older than the latest valuation, and still need no more than the open period.
_LATE_BY = 62
#: Over so many valuations the suspicions are found both ways, and must agree.
_OVERLAP = 20

#: A portfolio, and a currency that it has had.
Holding = tuple[str, str]


class Start(msgspec.Struct, array_like=True, frozen=True):
    """The takeover that stands for all days through `day`, which have so many `settlements`."""

    day: Day
    period_start: Day | None
    figures: tuple[Decimal | None, ...]
    settlements: int
    last_settled: Day


class Cut(msgspec.Struct, array_like=True, frozen=True):
    """Made from the stream's first `version` events. It serves while no later one bears on a day before `earliest`.

    The events to read are those `after` a version, and a few `earlier`. Suspicions are found anew from the day
    `screened`, and from `trusted` until then they must be the stored ones.
    """

    version: int
    start: Start
    earliest: Day
    trusted: Day
    screened: Day
    after: int
    earlier: tuple[int, ...]
    #: For a record with no `period_end`, the date before the cut that it is for.
    periods: dict[str, Day]
    holdings: tuple[Holding, ...]


_DECODER = msgspec.json.Decoder(Cut)


def stored(cut: Cut | None) -> str | None:
    return msgspec.json.encode(cut).decode() if cut else None


def read(text: str | None) -> Cut | None:
    try:
        return _DECODER.decode(text or "")
    except (msgspec.DecodeError, TypeError):
        return None


def resumed(view: View, code: str, cut: Cut, through: Day) -> Account | None:
    """The account from its cut on. None where its later events have changed what lies before."""
    start, stream = cut.start, stream_of(code)
    figures: dict[str, Any] = dict(zip(("hwm", "inv", "pnl"), start.figures, strict=True))
    takeover = Takeover.model_construct(id="", date=as_date(start.day), account=code, **figures)
    entries = view.ledger.part_of(stream, cut.earlier, cut.after)
    entries = [(stream, 0, 0, takeover), *(entry for entry in entries if type(entry[3]) is not Takeover)]
    for index, (_, version, position, event) in enumerate(entries if cut.periods else ()):
        if event.id in cut.periods and isinstance(event, FeeRecord):
            dated = event.model_copy(update={"period_end": as_date(cut.periods[event.id])})
            entries[index] = stream, version, position, dated
    history = History(entries)
    if tuple(sorted(_holdings(history))) != cut.holdings:
        return None
    schedule = Schedule(history, view.reference, through, period_from=start.period_start)
    return None if schedule.takeover_flaw or any(_undated(schedule, start.day)) else Account(schedule)


@exactly
def cut_of(account: Account, before: Cut | None = None) -> Cut | None:
    """The latest that serves. `before` is the one that the account was itself resumed from."""
    fold, schedule = account.fold, account.schedule
    if len(schedule.history.valuations) <= VALUATIONS_BEFORE + _OVERLAP + VALUATIONS_AFTER:
        return None
    earliest = schedule.history.valuations[-1].date.toordinal() - _LATE_BY
    first, last = earliest - LONGEST_PERIOD, earliest - 2
    days = {*ends(first, last, 1), *(day for fee, day in schedule.settlements if fee == "success" and day <= last)}
    day = next((day for day in sorted(days, reverse=True) if day >= first and _hands_over(fold, day)), None)
    start = _start(fold, day, before) if day else before.start if before else None
    if not (start and (cut := _cut(fold, start, max(earliest, before.earliest if before else 0), before))):
        return None
    # The screen tries a step in every currency that its portfolio ever had, so an event of each holding is read.
    held = {versions[-1] for versions in _holdings(schedule.history).values() if versions[-1] <= cut.after}
    return msgspec.structs.replace(cut, earlier=tuple(sorted({*cut.earlier, *held})))


@exactly
def is_true(text: str, account: Account) -> bool:
    """For an audit: a replay of the whole history, as the cut knew it, must give that very cut."""
    cut, schedule = read(text), account.schedule
    known = [entry for entry in schedule.history.stored if cut and entry[1] <= cut.version]
    if cut is None or not known:
        return False
    fold = Fold(Schedule(History(known), schedule.reference, 0))
    start = _start(fold, cut.start.day, None) if _hands_over(fold, cut.start.day) else None
    if start is None or _noiseless(start) != _noiseless(cut.start):
        return False
    right = _cut(fold, cut.start, cut.earliest, None)
    if right is None or right != msgspec.structs.replace(cut, earlier=right.earlier):
        return False
    any_of_a_holding = {version for versions in _holdings(fold.schedule.history).values() for version in versions}
    return {*right.earlier} <= {*cut.earlier} <= {*right.earlier, *any_of_a_holding}


def _noiseless(start: Start) -> Start:
    return msgspec.structs.replace(start, figures=tuple(each and denoised(each) for each in start.figures))


def _hands_over(fold: Fold, day: Day) -> bool:
    phase = fold.schedule.phase_on(day)
    if phase is None or day >= phase.last or fold.schedule.uncertain(0, day + 1):
        return False
    with fold.aside(), suppress(MissingData):
        same = len({(span.method, span.currency) for span in fold.timeline.between(day, FOREVER)}) == 1
        return same and phase.hands_over(fold, day)
    return False


def _start(fold: Fold, day: Day, before: Cut | None) -> Start | None:
    """None unless the day's figures are final."""
    settled, phase = [key[1] for key in fold.schedule.settlements if key[1] <= day], fold.schedule.phase_on(day)
    count, last = (before.start.settlements, before.start.last_settled) if before else (0, 0)
    with fold.aside(), suppress(MissingData):
        if phase and (state := phase.state(fold, day)) and not fold.notes.stale:
            return Start(day, state.period_start, state[2:], count + len(settled), max([last, *settled]))
    return None


def _cut(fold: Fold, start: Start, earliest: Day, before: Cut | None) -> Cut | None:
    schedule, history, portfolios = fold.schedule, fold.schedule.history, fold.schedule.holdings.portfolios
    undated = {record.id: day for record, day in _undated(schedule, start.day)} | (before.periods if before else {})
    # A new settlement on or before such a record's date would take it over.
    taken = (each.date.toordinal() + 2 for own in fold.records.values() for each in own if each.id in undated)
    earliest = max([earliest, start.day + 2, *taken])
    screened = _back(fold, earliest, VALUATIONS_AFTER)
    trusted = _back(fold, screened, _OVERLAP)
    eve = schedule.reference.calendar.before(schedule.reference.calendar.before(start.day + 1))
    first = min(_back(fold, trusted, VALUATIONS_BEFORE), _back(fold, eve + 1, 1))
    if not first or not _records_suffice(fold, first, start.day, screened):
        return None
    if not fold.timeline.takeover and any(each.unfunded or each.funded >= earliest for each in portfolios):
        return None
    since, holdings = as_date(first), _holdings(history)
    records = [own for key, own in fold.records.items() if key[1] >= first or any(each.date >= since for each in own)]
    kept = {each.id for own in records for each in own}
    for events in (events for events in history.but_valuations() if type(events[0]) is not Takeover):
        kept.update(each.id for each in events if each.date >= since or not isinstance(each, PASSING))
    after = next(n for _, n, _, each in history.stored if each.date >= since and type(each) is LightValuation) - 1
    earlier = tuple(n for n in history.versions_of(kept) if n <= after)
    kept.update(each.id for _, n, _, each in (history.stored if undated else ()) if n > after)
    periods = {id: day for id, day in undated.items() if id in kept}
    return Cut(history.version, start, earliest, trusted, screened, after, earlier, periods, tuple(sorted(holdings)))


def _back(fold: Fold, day: Day, count: int) -> Day:
    """The day from which each portfolio has so many valuations before this one; 0 if it has not."""
    valued = (each.valued_days for each in fold.schedule.holdings.portfolios)
    return min(days[index] if (index := bisect_left(days, day) - count) >= 0 else 0 for days in valued)


def _records_suffice(fold: Fold, first: Day, last: Day, screened: Day) -> bool:
    """After a takeover on the day `last`, the earlier fees are known only from their records."""
    for key in fold.keys:
        records, earlier = fold.records.get(key, ()), key[1] <= last
        days = [each.date.toordinal() for each in records]
        # Whether twins are suspect depends on what is owed: an earlier fee's is unknown, and a later one's may change.
        twins = len(records) > 1 and len({(each.type, each.amount) for each in records}) < len(records)
        if twins and (max(days) >= first if earlier else min(days) < screened):
            return False
        if earlier and not records and (key[0] == "success" or key[1] >= first) and fold.owed(key) != 0:
            return False
        # A method's last fee may settle under the next terms, and then seem to be paid as they say.
        if earlier and max([key[1], *days]) >= first and (key in fold.invoiced) != fold.timeline.on(key[1]).is_invoiced:
            return False
    return True


def _undated(schedule: Schedule, last: Day) -> Iterator[tuple[FeeRecord, Day]]:
    own = ((day, records) for (_, day), records in schedule.records.items() if day <= last)
    return ((record, day) for day, records in own for record in records if record.period_end is None)


def _holdings(history: History) -> dict[Holding, list[int]]:
    """With the versions of each one's events in force."""
    moving = (events for events in history.but_valuations() if isinstance(events[0], Movement | Trade))
    current = {each.id for events in moving for each in events} | {each.id for each in history.valuations}
    found = defaultdict(list)
    for _, version, _, each in cast(list[Any], history.stored):
        if each.id in current:
            found[getattr(each, "portfolio", ""), each.currency].append(version)
            if type(each) is Transfer:
                found[each.to, each.currency].append(version)
    return found
