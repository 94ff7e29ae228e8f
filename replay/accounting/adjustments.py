"""How an account's closed entries have changed from one close to the next, and which events are behind that."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from functools import cached_property

from ledger.account import Account
from ledger.account.schedule import Schedule
from ledger.days import Day, as_date
from ledger.events import AccountOpening, Reversal, Setting, TariffTerms
from ledger.events.history import History
from ledger.money import ZERO
from ledger.reference import Reference
from replay.accounting.entries import JournalRow, entries
from replay.dependencies import subject_of, subjects_used
from replay.questions.changes import changes
from replay.view import View


class Known(View):
    """One account as known at a position, through a day. `account_then` is None if the book did not have it then.

    Unlike other views it may end within a commit: a log that is posted back has its closes in the middle of one.
    """

    def __init__(self, view: View, code: str, history: History, position: int, last: Day) -> None:
        super().__init__(view.ledger)
        self.code, self.position, self.last = code, position, last
        self.reference = view.reference_at(position)
        self._view, self._history = view, history.known_at(position)
        opened = self._history.of(AccountOpening)
        self.account_then = Account(Schedule(self._history, self.reference, last)) if opened else None

    def history(self, code: str) -> History:
        return self._history

    def reference_at(self, position: int) -> Reference:
        return self._view.reference_at(position)

    @cached_property
    def entries(self) -> list[JournalRow]:
        return entries(self.account_then.fold, self.last) if self.account_then else []


def adjustments(then: Known, now: Known) -> Iterator[JournalRow]:
    """Dated the day after the earlier one's last.

    An entry that has moved to another client, tariff or strategy is taken back whole and made anew, so that the
    journal adds up by those too, and under a chart that goes by tariff.
    """
    closed = [row for row in now.entries if row.date.toordinal() <= then.last]
    if closed == then.entries:
        return
    before, after, behind = _by_entry(then.entries), _by_entry(closed), _Behind(then, now)
    for entry in sorted({**before, **after}, key=lambda row: row.date):
        old, new = before.get(entry, []), after.get(entry, [])
        if change := _sum(new) - _sum(old):
            events = behind.events(entry, *({id for row in rows for id in row.events} for rows in (old, new)))
            row = replace(entry, date=as_date(then.last + 1), amount=abs(change), entry="adjustment", events=events)
            yield row if change > 0 else row.swapped()


def _by_entry(rows: list[JournalRow]) -> dict[JournalRow, list[JournalRow]]:
    grouped: dict[JournalRow, list[JournalRow]] = {}
    for row in rows:
        grouped.setdefault(replace(row, amount=ZERO, events=()), []).append(row)
    return grouped


def _sum(rows: list[JournalRow]) -> Decimal:
    return sum((row.amount for row in rows), ZERO)


class _Behind:
    def __init__(self, then: Known, now: Known) -> None:
        self._then, self._now = then, now

    def events(self, entry: JournalRow, old: set[str], new: set[str]) -> tuple[str, ...]:
        """`old` and `new` are the ids that the entry itself named."""
        ids = set() if entry.entry == "fee" else {id for id, target in self._news.items() if target in old ^ new}
        if entry.entry in ("fee", "waiver"):
            ids.update(self._movers.get((entry.fee, entry.period_end.toordinal()), ()))
        # Its sum is the same, but it is now of another tariff, say, or for another settlement.
        ids = ids or {id for (fee, _), movers in self._movers.items() if fee == entry.fee for id in movers}
        return tuple(sorted(ids or self._reshaping))

    @cached_property
    def _movers(self) -> dict[tuple[str, Day], tuple[str, ...]]:
        moved = changes(self._now, self._now.code, self._then.position, 0, self._then.last)
        return {(each.fee, each.date.toordinal()): each.events for each in moved}

    @cached_property
    def _news(self) -> dict[str, str]:
        """For the id of each event since, that of the event which it adds or voids."""
        now, since = self._now, self._then.position
        both = (*now.history(now.code).entries, *now.reference.history.entries)
        new = (each.event for each in both if each.position > since)
        return {event.id: event.reverses if isinstance(event, Reversal) else event.id for event in new}

    @cached_property
    def _reshaping(self) -> set[str]:
        """Those that change whose the account is or what it is on; failing any, those that may end a period."""
        now, eve = self._now, as_date(self._then.last + 1)
        accounts = filter(None, (self._then.account_then, now.account_then))
        used = {subject for account in accounts for subject in subjects_used(account.schedule)}
        events = [event for *_, event in now.history(now.code).entries]
        events += [event for *_, event in now.reference.history.entries if subject_of(event) in used]
        timely = [event for event in events if min(event.date, event.bears_from() or event.date) <= eve]
        for ids in ({e.id for e in timely if isinstance(e, Setting | TariffTerms)}, {e.id for e in timely}):
            if found := {id for id, target in self._news.items() if target in ids}:
                return found
        return set(self._news)
