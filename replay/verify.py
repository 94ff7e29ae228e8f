"""What was charged against what was due, and the contract checks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from ledger.charges import Key, in_order, net
from ledger.days import Day, as_date
from ledger.events import FEES
from ledger.fold import Fold, Outcome
from ledger.money import ROUBLE, ZERO, exactly, plain, rounded
from ledger.phrases import joined, phrase
from replay.beyond import Beyond, beyond
from replay.causes import Diagnosis
from replay.checks import CHECKS
from replay.rows import Finding
from replay.view import View

MONEY_FINDINGS = ("overcharged", "undercharged", "missing", "unexpected")


class Verified(NamedTuple):
    """An account's findings, how many settlements were checked, and what lies beyond them."""

    findings: list[Finding]
    checked: int
    beyond: Sequence[Beyond] = ()


@dataclass(slots=True)
class Totals:
    """What the findings add up to, in roubles. `checked` tells a clean run from an empty one.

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
    fold = Fold(view.account(code, max(last, latest)))
    checked = sum(first <= day <= last for _, day in fold.account.settlements)
    return [Verified(findings(view, fold, first, last, latest), checked, beyond(fold.account, last))]


@exactly
def findings(view: View, fold: Fold, first: Day, last: Day, latest: Day) -> list[Finding]:
    account, diagnosis = fold.account, Diagnosis(view, fold)
    found = []
    for key, finding, outcome, charged in discrepancies(fold, first, last):
        due = outcome.due if outcome else None
        cause, details = None, [outcome.reason] if outcome and outcome.reason else []
        if outcome is None and (gap := account.uncertain(key[1], key[1])):
            details = [gap.reason]
        elif finding == "missing":
            details.insert(0, phrase("nothing is on record"))
        elif finding != "blocked" and charged is not None:
            causes = diagnosis.causes(key, charged)
            cause = next(iter(causes), None)
            absorbed = _absorbed(fold, key, due or ZERO, max(last, latest, account.last_event))
            details = [*_proof(causes, fold, outcome, charged), *absorbed, *details]
        difference = None if finding == "blocked" else rounded((charged or ZERO) - (due or ZERO))
        row = key[0], as_date(key[1]), finding, due, charged, difference, cause, joined(details)
        found.append(Finding(account.code, *row))
    for check in CHECKS:
        found += [
            Finding(account.code, fee, as_date(day), finding, None, None, None, None, detail)
            for finding, day, detail, fee in check(view, fold, last)
            if first <= day <= last
        ]
    return sorted(found, key=lambda row: (row.date, (None, *FEES).index(row.fee)))


def discrepancies(fold: Fold, first: Day, last: Day) -> Iterator[tuple[Key, str, Outcome | None, Decimal | None]]:
    """Each fee and date whose sum on record is not what is due, with the finding's name and that sum."""
    account = fold.account
    for key in fold.keys:
        if first <= key[1] <= last:
            outcome = fold.outcome(key) if key in account.settlements else None
            charged = rounded(net(account.records[key])) if key in account.records else None
            if outcome is None:
                finding = None if not charged else "blocked" if account.uncertain(key[1], key[1]) else "unexpected"
            elif outcome.due is None:
                finding = "blocked"
            elif charged is None:
                finding = "missing" if outcome.due else None
            else:
                finding = "overcharged" if charged > outcome.due else "undercharged" if charged < outcome.due else None
            if finding:
                yield key, finding, outcome, charged


def _proof(causes: dict[str, str | None], fold: Fold, outcome: Outcome | None, charged: Decimal) -> Iterator[str]:
    if outcome is None:
        yield phrase("no such fee settles on this date")
    for number, (cause, what) in enumerate(causes.items()):
        named = phrase("{cause} ({what})", cause=phrase(cause), what=what) if what else phrase(cause)
        yield (phrase("also fits {cause}", cause=named) if number else phrase("reproduced by {cause}", cause=named))
    if outcome and outcome.basis and not causes:
        settlement = outcome.settlement
        rate = outcome.basis.implied_rate(fold.values.convert(charged, ROUBLE, settlement.currency, settlement.day))
        if rate is None:
            yield phrase("no single mistake explains it, and no rate would: there was nothing to charge on")
        else:
            percent = Decimal(plain(rounded(rate, Decimal("0.0001"))))
            yield phrase("no single mistake explains it; the implied rate is {rate}%", rate=percent)


def _absorbed(fold: Fold, key: Key, due: Decimal, through: Day) -> Iterator[str]:
    """Later success fees build on what was charged, so they may already have made up for some of it."""
    later = [
        k for k in fold.account.settlements if k[0] == "success" and in_order(key) < in_order(k) and k[1] <= through
    ]
    corrected, absorbed = Fold(fold.account), ZERO
    corrected.mend(key, due - net(fold.records[key]))
    for each in later:
        right, actual = corrected.outcome(each).due, fold.outcome(each).due
        if right is not None and actual is not None:
            absorbed += right - actual
            if each in fold.records:  # Or the next one would make up for the same sum again.
                corrected.mend(each, right - actual)
    if net(fold.account.records[key]) < due:
        absorbed = -absorbed
    if absorbed > 0:
        yield phrase("later success fees have absorbed {amount} of the difference", amount=absorbed)
    elif absorbed < 0:
        yield phrase("later success fees have moved by a further {amount} the same way", amount=-absorbed)
    else:
        yield phrase("later success fees have absorbed none of the difference")
