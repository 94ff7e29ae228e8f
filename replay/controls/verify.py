"""What was charged against what was due, and the contract checks."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from ledger.account.charges import Key, in_order, net
from ledger.account.fold import Fold, Outcome
from ledger.days import Day, as_date
from ledger.events import FEES
from ledger.money import ZERO, exactly, plain, rounded
from ledger.phrases import Name, coded, joined, named, phrase
from replay.controls.causes import Diagnosis
from replay.controls.checks import breaches
from replay.questions.beyond import Beyond, beyond
from replay.view import View

MONEY_FINDINGS = (
    named("overcharged", "overcharged"),
    named("undercharged", "undercharged"),
    named("missing", "not charged"),
    named("unexpected", "unexpected charge"),
)


@dataclass(frozen=True, slots=True)
class Finding:
    account: str
    fee: str | None
    date: dt.date
    finding: str
    due: Decimal | None
    charged: Decimal | None
    difference: Decimal | None
    cause: str | None
    detail: str | None


class Verified(NamedTuple):
    """An account's findings, how many settlements were checked, and what lies beyond them."""

    findings: list[Finding]
    checked: int
    beyond: Sequence[Beyond] = ()


@dataclass(slots=True)
class Totals:
    """What the findings add up to, in the book's currency. `checked` tells a clean run from an empty one.

    `unchecked` counts the sums on record for dates after the last one checked.
    """

    checked: int = 0
    findings: int = 0
    owed_to_clients: Decimal = Decimal("0.00")
    owed_to_firm: Decimal = Decimal("0.00")
    unchecked: int = 0

    @exactly
    def add(self, verified: Verified) -> None:
        self.checked += verified.checked
        self.unchecked += sum(len(each.charged_for) for each in verified.beyond)
        self.findings += len(verified.findings)
        for finding in verified.findings:
            if finding.difference and finding.finding in MONEY_FINDINGS:
                self.owed_to_clients += max(finding.difference, ZERO)
                self.owed_to_firm -= min(finding.difference, ZERO)


@exactly
def verify(view: View, code: str, first: Day, last: Day, latest: Day) -> list[Verified]:
    """`latest` is the book's latest valuation date: the success fees up to it may have absorbed an error."""
    fold = view.account(code, max(last, latest)).fold
    checked = sum(first <= day <= last for _, day in fold.schedule.settlements)
    return [Verified(findings(view, fold, first, last, latest), checked, beyond(fold.schedule, last))]


@exactly
def findings(view: View, fold: Fold, first: Day, last: Day, latest: Day) -> list[Finding]:
    schedule, diagnosis = fold.schedule, Diagnosis(view, fold)
    found = []
    for key, finding, outcome, charged in discrepancies(fold, first, last):
        due = outcome.due if outcome else None
        cause, details = None, list[str]([outcome.reason] if outcome and outcome.reason else [])
        if outcome is None and (missing := schedule.uncertain(key[1], key[1])):
            details = [missing.reason]
        elif finding == "missing":
            details.insert(0, coded("nothing_on_record", "nothing is on record"))
        elif finding != "blocked" and charged is not None:
            causes = diagnosis.causes(key, charged)
            cause = next((name[:] for name in causes), None)
            absorbed = _absorbed(fold, key, due or ZERO, max(last, latest, schedule.last_event))
            details = [*_proof(causes, fold, outcome, charged), *absorbed, *details]
        difference = None if finding == "blocked" else rounded((charged or ZERO) - (due or ZERO))
        row = key[0], as_date(key[1]), finding, due, charged, difference, cause, joined(details)
        found.append(Finding(schedule.code, *row))
    found += [
        Finding(schedule.code, fee, as_date(day), finding[:], None, None, None, None, detail)
        for finding, day, detail, fee in breaches(view, fold, last)
        if first <= day <= last
    ]
    return sorted(found, key=lambda row: (row.date, (None, *FEES).index(row.fee)))


def discrepancies(fold: Fold, first: Day, last: Day) -> Iterator[tuple[Key, str, Outcome | None, Decimal | None]]:
    """Each fee and date whose sum on record is not what is due, with the finding's name and that sum."""
    schedule = fold.schedule
    for key in fold.keys:
        if max(first, fold.timeline.answers_from) <= key[1] <= last:
            outcome = fold.outcome(key) if key in schedule.settlements else None
            charged = rounded(net(schedule.records[key])) if key in schedule.records else None
            if outcome is None:
                finding = None if not charged else "blocked" if schedule.uncertain(key[1], key[1]) else "unexpected"
            elif outcome.due is None:
                finding = "blocked"
            elif charged is None:
                finding = "missing" if outcome.due else None
            else:
                finding = "overcharged" if charged > outcome.due else "undercharged" if charged < outcome.due else None
            if finding:
                yield key, finding, outcome, charged


def _proof(causes: dict[Name, str | None], fold: Fold, outcome: Outcome | None, charged: Decimal) -> Iterator[str]:
    if outcome is None:
        yield coded("no_settlement", "no such fee settles on this date")
    for number, (cause, what) in enumerate(causes.items()):
        said = phrase("{cause} ({what})", cause=cause, what=what) if what else cause
        yield (
            coded("also_fits", "also fits {cause}", cause=said)
            if number
            else coded("reproduced_by", "reproduced by {cause}", cause=said)
        )
    if outcome and outcome.formula and not causes:
        settlement = outcome.settlement
        measured = fold.values.convert(charged, fold.withheld.currency, settlement.currency, settlement.day)
        rate = outcome.formula.implied_rate(measured)
        if rate is None:
            yield coded(
                "nothing_to_charge_on",
                "no single mistake explains it, and no rate would: there was nothing to charge on",
            )
        else:
            percent = Decimal(plain(rounded(rate, Decimal("0.0001"))))
            yield coded("implied_rate", "no single mistake explains it; the implied rate is {rate}%", rate=percent)


def _absorbed(fold: Fold, key: Key, due: Decimal, through: Day) -> Iterator[str]:
    """Later success fees build on what was charged, so they may already have made up for some of it."""
    later = [
        k for k in fold.schedule.settlements if k[0] == "success" and in_order(key) < in_order(k) and k[1] <= through
    ]
    corrected, absorbed = Fold(fold.schedule), ZERO
    corrected.mend(key, due - net(fold.records[key]))
    for each in later:
        right, actual = corrected.outcome(each).due, fold.outcome(each).due
        if right is not None and actual is not None:
            absorbed += right - actual
            if each in fold.records:  # Or the next one would make up for the same sum again.
                corrected.mend(each, right - actual)
    if net(fold.schedule.records[key]) < due:
        absorbed = -absorbed
    if absorbed > 0:
        yield coded("absorbed", "later success fees have absorbed {amount} of the difference", amount=absorbed)
    elif absorbed < 0:
        yield coded(
            "moved_further", "later success fees have moved by a further {amount} the same way", amount=-absorbed
        )
    else:
        yield coded("absorbed_none", "later success fees have absorbed none of the difference")
