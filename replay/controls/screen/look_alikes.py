"""`look_alike`: two flows or charges that differ in little but their ids."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import TypeVar

from ledger.account.charges import net
from ledger.account.fold import Fold
from ledger.errors import excerpt
from ledger.events import EVENT_TYPES, FeeCharge, FeeRecord, Movement, Transfer
from ledger.events.own_ids import BILLED, CORRECTED
from ledger.money import rounded
from ledger.phrases import coded, filled, name_of
from replay.controls.screen.suspicion import Suspicion, suspect

_E = TypeVar("_E", Movement, FeeRecord)


def look_alikes(fold: Fold) -> Iterator[Suspicion]:
    """One for each group, dated on its latest."""
    history = fold.schedule.history
    for kind in EVENT_TYPES.values():
        if issubclass(kind, Movement):
            for flows in _groups((_gist(flow), flow) for flow in history.of(kind)):
                yield _suspicion(fold, flows, flows[0].amount, flows[0].currency)
    for key, records in fold.records.items():
        counted = [record for record in records if _counts(record)] if len(records) > 1 else []
        for alike in _groups(((record.type, record.amount), record) for record in counted):
            twins = [each for each in alike if any(_coincide(each, other) for other in alike if other is not each)]
            # Equal parts of one fee are no twins, and a twin that was refunded is mended.
            if twins and net(records) != fold.owed(key):
                yield _suspicion(fold, twins, twins[0].amount, fold.schedule.reference.currency)


def _groups(events: Iterable[tuple[Hashable, _E]]) -> list[list[_E]]:
    groups: dict[Hashable, list[_E]] = {}
    for gist, event in events:
        groups.setdefault(gist, []).append(event)
    return [group for group in groups.values() if len(group) > 1]


def _gist(flow: Movement) -> Hashable:
    return flow.date, flow.amount, flow.currency, flow.portfolio, type(flow) is Transfer and flow.to


def _counts(record: FeeRecord) -> bool:
    corrects = record.id.startswith(CORRECTED) or (type(record) is FeeCharge and record.correction)
    return bool(record.amount) and not corrects


def _coincide(one: FeeRecord, other: FeeRecord) -> bool:
    """Of two for one settlement. Where either names no period, one of another date may be for another."""
    named = one.period_end is not None and other.period_end is not None
    return named or one.date == other.date or one.id.startswith(BILLED) or other.id.startswith(BILLED)


def _suspicion(fold: Fold, alike: Sequence[Movement | FeeRecord], amount: Decimal, currency: str) -> Suspicion:
    template = coded(
        "posted_twice",
        "{kind} {id} of {amount} {currency} differs from {others} in little but its id, and may be doubled: all "
        "count, so if they are one, reverse the duplicate",
    )
    *others, last = alike
    named = ", ".join(excerpt(each.id) for each in others[:3]) + "…" * (len(others) > 3)
    kind = name_of(f"event:{last.type}")
    detail = filled(template, kind=kind, id=excerpt(last.id), amount=rounded(amount), currency=currency, others=named)
    return suspect(fold.timeline, last.date.toordinal(), "look_alike", False, [each.id for each in alike], detail)
