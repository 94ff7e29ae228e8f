"""Why a fee that is owed is not billed yet. Each hold says how it ends."""

from collections.abc import Iterator
from typing import NamedTuple

from ledger.account.charges import Key, fee_name
from ledger.account.fold import Fold, Outcome
from ledger.days import as_date
from ledger.events import Fee
from ledger.phrases import Coded, Phrase, coded, filled, name_of, named
from replay.controls.causes import fees_included
from replay.controls.discrepancies import discrepancies
from replay.controls.doubts import Doubts
from replay.controls.reviews import accepted
from replay.controls.screen import Suspicion

named("disputed", "disputed")
named("waiting", "waiting")


class Hold(NamedTuple):
    """One that is `strict_only` is a mere warning, unless the book or the command is strict."""

    outcome: str
    reason: Phrase | None
    strict_only: bool = False


class Holds:
    """Those of one account. Ask in settling order, and tell it of each fee that is `held`."""

    def __init__(self, fold: Fold, allow_provisional: bool) -> None:
        self._fold, self._allow_provisional = fold, allow_provisional
        self._disputes, self._doubts = _disputes(fold), Doubts(fold)
        self.held: set[Key] = set()

    def on(self, outcome: Outcome) -> Iterator[Hold]:
        """The weightiest first."""
        fold, key = self._fold, (outcome.fee, outcome.settlement.day)
        if outcome.status == "blocked":
            yield Hold("blocked", outcome.reason)
        if dispute := self._disputes.get(key) or self._disputes.get(key[0]):
            yield Hold("disputed", dispute)
        recorded = (
            day
            for fee, day in fold.records
            if fee == key[0] and day < key[1] and (fee, day) in fold.schedule.settlements
        )
        if doubt := next(self._doubts.between(max(recorded, default=fold.timeline.answers_from - 1), key[1]), None):
            yield Hold("suspect", doubted(doubt), strict_only=doubt.grade != "grave")
        # A charge would be added back to a valuation sent after fees, and so change the very fee billed.
        if outcome.status == "provisional" and (not self._allow_provisional or fold.awaits_its_charge(key)):
            yield Hold("provisional", outcome.reason)
        if not self._allow_provisional and (early := self._not_valued_yet(outcome)):
            yield Hold("provisional", early, strict_only=True)
        if earlier := next((each for each in outcome.assumed if each in self.held), None):
            template = coded("builds_on_held", "it builds on {fee}, which is held: see to that one first")
            yield Hold("waiting", filled(template, fee=fee_name(earlier)), strict_only=True)

    def _not_valued_yet(self, outcome: Outcome) -> Coded | None:
        schedule = self._fold.schedule
        needed = schedule.reference.calendar.before(outcome.valued_through + 1) if outcome.valued_through else 0
        if not needed or any(each.date.toordinal() >= needed for each in schedule.history.valuations[-1:]):
            return None
        template = coded(
            "not_valued_yet",
            "it uses the value of {day}, and no valuation is that late: post it, or pass --allow-provisional",
        )
        return filled(template, day=as_date(needed))


def doubted(suspicion: Suspicion) -> Coded:
    template = coded("rests_on_suspect_data", "on {day} {detail}; if the data is right, review {key}")
    return filled(template, day=suspicion.date, detail=suspicion.detail, key=suspicion.key)


def _disputes(fold: Fold) -> dict[Fee | Key, Coded]:
    """Why a whole kind of fee, or one settlement, may already be paid for by a charge on record."""
    disputes: dict[Fee | Key, Coded] = {}
    schedule, reviewed = fold.schedule, accepted(fold.schedule.history)
    for found in discrepancies(fold, 0, max((day for _, day in schedule.records), default=0)):
        key = found.of
        if found.finding in ("overcharged", "unexpected"):
            if (own := found.key(schedule.code)) not in reviewed:
                template = coded(
                    "wrongly_charged", "{fee} is {finding}: correct or reverse that charge, or review {key}"
                )
                disputes[key[0]] = filled(template, fee=fee_name(key), finding=name_of(found.finding), key=own)
            template = coded(
                "included_in_another",
                "the charge for {fee} already includes it: reverse that, and post a charge for each fee",
            )
            disputes |= dict.fromkeys(fees_included(fold, key), filled(template, fee=fee_name(key)))
        elif found.finding == "blocked" and found.charged:
            missing = schedule.uncertain(key[1], key[1])
            cause = found.outcome.reason if found.outcome else missing and missing.reason
            template = coded(
                "charged_and_blocked",
                "{fee} is charged and now blocked, so that charge may cover the same days: {cause}",
            )
            disputes.setdefault(key[0], filled(template, fee=fee_name(key), cause=cause))
    return disputes
