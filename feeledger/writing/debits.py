"""A fee's debit at the bank, and the charge that `bill` posted for it, are one charge.

The debit is what really happened, so it is stored, and `bill`'s charge is reversed in the same commit.
Had the debit come first, `bill` would have found it on record: either way the debit alone counts.
An extra charge of `correct` is replaced in the same way, by a debit of its very sum.
"""

from collections.abc import Iterable, Iterator
from contextlib import closing
from decimal import Decimal
from hashlib import sha256
from itertools import groupby
from typing import cast

from feeledger.sorting import Sorter
from ledger.account.charges import Key, net
from ledger.account.fold import Fold
from ledger.account.schedule import Schedule
from ledger.days import as_date
from ledger.events import AccountOpening, FeeCharge, FeeRecord, Reversal
from ledger.events.history import Entry, History
from ledger.events.own_ids import BILLED, CORRECTED
from ledger.money import exactly, rounded
from ledger.notices import Notices
from ledger.phrases import coded, phrase
from ledger.places import place_in_words
from ledger.posting.closed import Replacement
from ledger.posting.commit import Posting
from ledger.posting.incoming import Debit, Derived, Incoming
from replay.view import View

# How far from its settlement a debit that names no period is still recognised by its sum, in days.
_LATE, _EARLY = 100, 7


def with_bill_replaced(posting: Posting, debits: Iterable[Incoming], notices: Notices) -> Iterator[Incoming]:
    """The debits, each with the period that it pays, and the reversals of the charges that they replace."""
    then, recorder = View(posting.ledger).at(posting.before), posting.ledger.recorder
    with closing(Sorter[Incoming]()) as by_account:  # An account's debits are weighed together.
        for item in debits:
            by_account.add(item.event.owner() or "", item)
        for code, group in groupby(by_account, lambda item: item.event.owner() or ""):
            new: dict[str, tuple[FeeCharge, str]] = {}
            repeats = []
            for debit, place in cast(Iterable[tuple[FeeCharge, str]], group):
                if debit.id in new or recorder.rows_by_id([debit.id]):
                    repeats.append((debit, place))
                else:
                    new[debit.id] = debit, place
            placed = _of_account(then, code, list(new.values()), notices) if new else []
            yield from placed
            # A repeat lacks what its first copy was given, and is no conflict for that.
            for debit, place in repeats:
                stored = posting.ledger.with_events([*recorder.rows_by_id([debit.id]).values()])
                twin = stored[0][1] if stored else next(event for event, _ in placed if event.id == debit.id)
                yield Derived(_like(debit, twin) if isinstance(twin, FeeCharge) else debit, place)


@exactly
def _of_account(view: View, code: str, debits: list[tuple[FeeCharge, str]], notices: Notices) -> list[Incoming]:
    if not view.outline(code).of(AccountOpening):
        return [Debit(debit, place) for debit, place in debits]
    history = view.history(code)
    schedule = Schedule(history, view.reference, max(debit.date for debit, _ in debits).toordinal() + _EARLY)
    trial = History([*history.entries, *(Entry("", 0, view.position, debit) for debit, _ in debits)])
    by_date = {
        record.id: key for key, records in Schedule(trial, view.reference, 0).records.items() for record in records
    }
    unpaid, result = _Unpaid(schedule), list[Incoming]()
    # Those that name their period or match a sum go first, so that no other takes their settlement.
    ordered = sorted(debits, key=lambda each: (each[0].period_end is None, each[0].date))
    keys = {debit.id: unpaid.claim(debit, by_date[debit.id]) for debit, _ in ordered}
    paying: dict[Key, list[tuple[FeeCharge, str]]] = {}
    for debit, place in ordered:
        told_by_sum = keys[debit.id] and not debit.period_end
        if not told_by_sum and (extra := unpaid.claim_correction(debit)):
            result += [Replacement(_like(debit, extra), place), Replacement(_reversal(extra, debit), place)]
            continue
        paying.setdefault(keys[debit.id] or by_date[debit.id], []).append((debit, place))
    for key, own in paying.items():
        day, billed = as_date(key[1]), [each for each in schedule.records.get(key, []) if each.id.startswith(BILLED)]
        for debit, place in own:
            if key != by_date[debit.id]:
                line = coded(
                    "debit_told_by_sum",
                    "{place}: taken as the {fee} fee for {day}, whose sum it has",
                    place=place_in_words(place),
                    fee=key[0],
                    day=day,
                )
                notices.add(line, phrase("debits told by their sums"))
            pinned = billed or key != by_date[debit.id]
            kind = Replacement if billed else Debit
            result.append(kind(debit.model_copy(update={"period_end": day}) if pinned else debit, place))
        debit, place = own[0]
        result += [Replacement(_reversal(charge, debit), place) for charge in billed]
        if billed and (paid := net([debit for debit, _ in own])) != net(billed):
            line = coded(
                "debit_differs",
                "{place}: {paid} was debited for {code}'s {fee} fee of {day}, but {billed} was billed; "
                "the debit replaces that charge, so run `feeledger verify`",
                place=place_in_words(place),
                paid=rounded(paid),
                code=code,
                fee=key[0],
                day=day,
                billed=rounded(net(billed)),
            )
            notices.add(line, phrase("debits of other sums"))
    return result


def _like(debit: FeeCharge, charge: FeeCharge) -> FeeCharge:
    told = {"period_end": debit.period_end or charge.period_end, "correction": debit.correction or charge.correction}
    return debit.model_copy(update=told)


def _reversal(charge: FeeRecord, debit: FeeCharge) -> Reversal:
    id = f"{debit.date}:debited:{sha256(charge.id.encode()).hexdigest()[:16]}"
    return Reversal(id=id, date=debit.date, reverses=charge.id, reason=f"replaced by its bank debit, {debit.id}")


class _Unpaid:
    """An account's settlements that have nothing on record but `bill`'s charge."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._fold = Fold(schedule)
        paid = {key for key, records in schedule.records.items() if not all(r.id.startswith(BILLED) for r in records)}
        self._keys = {*schedule.settlements, *schedule.records} - paid
        self._extras = [each for each in schedule.history.of(FeeCharge) if each.id.startswith(CORRECTED)]

    def claim(self, debit: FeeCharge, by_date: Key) -> Key | None:
        """The settlement that the debit names or has the sum of: the one that its date gives, else the nearest."""
        found: Key | None = by_date
        if not debit.period_end:
            day = debit.date.toordinal()
            near = [key for key in self._keys if key[0] == debit.fee and day - _LATE <= key[1] <= day + _EARLY]
            near.sort(key=lambda key: (key != by_date, key[1] > day, abs(key[1] - day)))
            found = next((key for key in near if self._sum(key) == debit.amount), None)
        if found:
            self._keys.discard(found)
        return found

    def claim_correction(self, debit: FeeCharge) -> FeeCharge | None:
        """The earliest extra charge of `correct` that has the debit's fee and sum, near its date."""
        for each in self._extras:
            alike = (each.fee, each.amount) == (debit.fee, debit.amount) and debit.period_end in (None, each.period_end)
            if alike and -_EARLY <= (debit.date - each.date).days <= _LATE:
                self._extras.remove(each)
                return each
        return None

    def _sum(self, key: Key) -> Decimal | None:
        records = self._schedule.records.get(key)
        return net(records) if records else self._fold.outcome(key).due
