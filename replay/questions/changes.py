"""Which fees have moved since an earlier position, and which events moved them."""

import datetime as dt
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from decimal import Decimal

from ledger.account.charges import Key, in_order
from ledger.account.fold import Fold, Outcome
from ledger.account.schedule import Schedule
from ledger.days import Day, as_date
from ledger.events import AccountOpening, Event, FeeRecord, FxRate, IndexValue, Reversal, TariffTerms, Valuation
from ledger.events.history import History
from ledger.formula.tracing import TRACING, nodes_under
from ledger.money import exactly
from ledger.phrases import coded
from ledger.reference import Reference
from replay.dependencies import subject_of, subjects_used
from replay.questions.pivots import Pivots, pivots_of
from replay.view import View

# Up to this many new events are each tried by a replay. Beyond it, valuations, rates and index values,
# which come by the hundred, are instead looked for in the fee's own calculation.
_TRIED = 40
_NUMEROUS = (Valuation, FxRate, IndexValue)

Figures = dict[Key, Decimal | None]


@dataclass(frozen=True, slots=True)
class Change:
    """`before` and `after` are None where the settlement did not exist, or was blocked."""

    account: str
    fee: str
    date: dt.date
    before: Decimal | None
    after: Decimal | None
    events: tuple[str, ...]
    detail: str | None
    client: str | None = None
    tariff: str | None = None
    strategy: str | None = None


def changes(view: View, code: str, since: int, first: Day, last: Day) -> list[Change]:
    return changes_in(code, view.history(code), view.reference, view.reference_at(since), since, first, last)


@exactly
def changes_in(
    code: str,
    history: History,
    reference: Reference,
    earlier: Reference,
    since: int,
    first: Day,
    last: Day,
    with_events: bool = True,
) -> list[Change]:
    """The same for events that need not be stored. `earlier` is `reference` as known at `since`."""
    now, then = _Known(history, reference, last), _Known(history.known_at(since), earlier, last)
    if now.history is then.history and now.reference is then.reference:
        return []
    before, after = then.outcomes(first), now.outcomes(first)
    keys = sorted(
        (
            key
            for key in {*before, *after}
            if key not in before or key not in after or before[key].due != after[key].due
        ),
        key=in_order,
    )
    movers = _movers(then, now, since, keys) if keys and with_events else {}
    return [
        Change(
            code,
            key[0],
            as_date(key[1]),
            before[key].due if key in before else None,
            after[key].due if key in after else None,
            tuple(event.id for event in movers.get(key, ())),
            _detail(before.get(key), after.get(key)),
            **(now if key in after else then).pivots(key),
        )
        for key in keys
    ]


class _Known:
    """An account on some set of events, which need not hold its opening."""

    def __init__(self, history: History, reference: Reference, last: Day) -> None:
        self.history, self.reference, self.last = history, reference, last
        self.schedule = Schedule(history, reference, last) if history.of(AccountOpening) else None

    def outcomes(self, first: Day) -> dict[Key, Outcome]:
        found = Fold(self.schedule).outcomes(first, self.last) if self.schedule else []
        return {(outcome.settlement.fee, outcome.settlement.day): outcome for outcome in found}

    def pivots(self, key: Key) -> Pivots:
        return pivots_of(self.schedule, key) if self.schedule else Pivots(client=None, tariff=None, strategy=None)

    def figures(self, keys: Collection[Key]) -> Figures:
        fold = Fold(self.schedule) if self.schedule else None
        return {key: fold.outcome(key).due for key in keys if fold and key in fold.schedule.settlements}

    def without(self, ids: set[str]) -> "_Known":
        book_wide = self.reference.history.without(ids)
        same = len(book_wide.entries) == len(self.reference.history.entries)
        return _Known(self.history.without(ids), self.reference if same else Reference(book_wide), self.last)

    def sources(self, keys: Collection[Key]) -> dict[Key, set[str]]:
        """The ids of the events whose figures each fee is made of."""
        fold = Fold(self.schedule, TRACING) if self.schedule else None
        dues = {key: fold.outcome(key).due if fold and key in fold.schedule.settlements else None for key in keys}
        return {
            key: {node.source.event.id for node in nodes_under(0 if due is None else due) if node.operation == "given"}
            for key, due in dues.items()
        }


def _movers(then: _Known, now: _Known, since: int, keys: list[Key]) -> dict[Key, list[Event]]:
    """An event moved a fee if the fee would be another without it."""
    entries = sorted((*now.history.entries, *now.reference.history.entries), key=lambda entry: entry.position)
    by_id = {entry.event.id: entry.event for entry in entries}
    new = list(_bearing([entry.event for entry in entries if entry.position > since], by_id, now, keys[-1][1]))
    many = [event for event in new if isinstance(_target(event, by_id), _NUMEROUS)] if len(new) > _TRIED else []
    tried = [event for event in new if not many or not isinstance(_target(event, by_id), _NUMEROUS)]
    moved: dict[Key, set[str]] = {key: set() for key in keys}

    def credit(event: Event, base: Figures, other: Figures, among: list[Key]) -> None:
        for key in among:
            if (key in base, base.get(key)) != (key in other, other.get(key)):
                moved[key].add(event.id)

    after = now.figures(keys)
    for event in tried:
        credit(event, after, now.without({event.id}).figures(keys), keys)
    if many:
        used_then, used_now = then.sources(keys), now.sources(keys)
        for key in keys:
            moved[key] |= {e.id for e in many if e.id in used_now[key] or _target(e, by_id).id in used_then[key]}
    # Two events may each be enough, so that neither is missed alone: try each as the only new one.
    if open_keys := [key for key in keys if not moved[key]]:
        before, ids = then.figures(open_keys), {event.id for event in new}
        for event in tried:
            credit(event, before, now.without(ids - {event.id}).figures(open_keys), open_keys)
    return {key: [event for event in new if event.id in moved[key] or not moved[key]] for key in keys}


def _bearing(new: list[Event], by_id: dict[str, Event], now: _Known, last: Day) -> Iterator[Event]:
    """The new events that could bear on a fee up to `last`. One that is already voided cannot."""
    ids = {event.id for event in new}
    cancelled = {id for e in new if isinstance(e, Reversal) and e.reverses in ids for id in (e.id, e.reverses)}
    used = set(subjects_used(now.schedule)) if now.schedule else set()
    for event in new:
        target = _target(event, by_id)
        subject = subject_of(target) if event is target or isinstance(target, TariffTerms) else None
        # A takeover or a waiver reaches back before its own date.
        since = min(target.date, target.bears_from() or dt.date.min)
        timely = since.toordinal() <= last + 1 or isinstance(target, FeeRecord) or not now.schedule
        if event.id not in cancelled and timely and (subject is None or subject in used):
            yield event


def _target(event: Event, by_id: dict[str, Event]) -> Event:
    return by_id.get(event.reverses, event) if isinstance(event, Reversal) else event


def _detail(before: Outcome | None, after: Outcome | None) -> str | None:
    if before is None:
        return coded("settlement_new", "this settlement is new")
    if after is None:
        return coded("settlement_gone", "this settlement is gone")
    if before.due is None:
        return coded("was_blocked", "it was blocked: {reason}", reason=before.reason)
    if after.due is None:
        return coded("now_blocked", "it is now blocked: {reason}", reason=after.reason)
    return coded("was_provisional", "it was provisional") if before.status == "provisional" else None
