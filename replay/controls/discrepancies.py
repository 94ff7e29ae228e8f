"""Each fee and date whose sum on record is not what the client owes."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from ledger.account.charges import Key, net
from ledger.account.fold import Fold, Outcome
from ledger.days import Day, as_date
from ledger.money import ZERO, rounded
from ledger.phrases import named
from replay.controls.reviews import accepted, key_of

WRONG_CHARGES = (
    named("overcharged", "overcharged"),
    named("undercharged", "undercharged"),
    named("unexpected", "unexpected charge"),
)
MONEY_FINDINGS = (*WRONG_CHARGES, named("missing", "not charged"))


class Discrepancy(NamedTuple):
    """`outcome` is None where no such fee settles, `owed` where it is blocked, and `charged` with nothing on record."""

    of: Key
    finding: str
    outcome: Outcome | None
    owed: Decimal | None
    charged: Decimal | None

    @property
    def difference(self) -> Decimal | None:
        return None if self.owed is None else rounded((self.charged or ZERO) - self.owed)

    def key(self, account: str) -> str:
        return key_of(account, self.of[0], as_date(self.of[1]), self.finding, self.owed, self.charged)


def discrepancies(fold: Fold, first: Day, last: Day) -> Iterator[Discrepancy]:
    schedule, first = fold.schedule, max(first, fold.timeline.answers_from)
    for key in (key for key in fold.keys if first <= key[1] <= last):
        outcome = fold.outcome(key) if key in schedule.settlements else None
        charged = rounded(net(schedule.records[key])) if key in schedule.records else None
        owed = None if outcome is None and schedule.uncertain(key[1], key[1]) else fold.owed(key)
        if owed is None:
            finding = "blocked" if outcome or charged else None
        elif owed == (charged or ZERO):
            finding = None
        elif outcome is None or charged is None:
            finding = "missing" if outcome else "unexpected"
        else:
            finding = "overcharged" if charged > owed else "undercharged"
        if finding:
            yield Discrepancy(key, finding, outcome, None if owed is None else rounded(owed), charged)


def open_discrepancies(fold: Fold, last: Day) -> list[Discrepancy]:
    """Those through `last` that no review accepts."""
    code, reviewed = fold.schedule.code, accepted(fold.schedule.history)
    return [each for each in discrepancies(fold, 0, last) if not reviewed or each.key(code) not in reviewed]
