"""What was charged against what was due, the contract checks, and the gravest of the suspicions."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar, NamedTuple

from ledger.account.charges import net
from ledger.account.fold import Fold, Outcome
from ledger.days import Day, as_date
from ledger.events import FEES
from ledger.money import ZERO, exactly, plain, rounded
from ledger.phrases import Name, coded, joined, named, phrase
from replay.controls import absorbed, screen
from replay.controls.causes import Diagnosis
from replay.controls.checks import breaches
from replay.controls.discrepancies import Discrepancy, discrepancies
from replay.controls.reviews import key_of, with_reviews
from replay.controls.screen import BOOK_WIDE, Suspicion
from replay.questions.beyond import Beyond, beyond, covered_by
from replay.questions.pivots import PIVOTS, pivots_of
from replay.view import View

SUSPECT = named("suspect", "suspect data")
_NOTHING = Decimal("0.00")


@dataclass(frozen=True, slots=True)
class Finding:
    """`difference` is `charged` less what is owed: `due` less `waived`. A suspect rate or index has no `account`."""

    account: str | None
    fee: str | None
    date: dt.date
    finding: str
    due: Decimal | None = None
    charged: Decimal | None = None
    difference: Decimal | None = None
    cause: str | None = None
    detail: str | None = None
    key: str | None = None
    client: str | None = None
    tariff: str | None = None
    strategy: str | None = None
    waived: Decimal | None = None
    #: How much of the difference later success fees have made up for.
    absorbed: Decimal | None = None
    reviewed_by: str | None = None
    reviewed_at: dt.datetime | None = None
    review_reason: str | None = None

    table_columns: ClassVar[tuple[str, ...]] = (
        *("account", "fee", "date", "finding", "due", "waived", "charged", "difference", "cause", "key"),
        *("reviewed_by", "reviewed_at", "review_reason", "detail"),
    )


class Sums(NamedTuple):
    """Of the settlements that are not blocked."""

    due: Decimal = ZERO
    waived: Decimal = ZERO
    charged: Decimal = ZERO


class Verified(NamedTuple):
    """An account's findings, reviewed ones too; how many settlements were checked, and what lies beyond them."""

    findings: list[Finding]
    checked: int
    beyond: Sequence[Beyond] = ()
    sums: Sums = Sums()
    unusual: int = 0


@dataclass(slots=True)
class Totals:
    """What the findings add up to, in the book's currency, with blocked fees left out. They tie:

        owed_to_clients − owed_to_firm + reviewed = charged − (due − waived)

    `checked` tells a clean run from an empty one, and `unchecked` counts the sums on record for later dates.
    `findings` counts the open ones, and `unusual` the open suspicions that are no findings.
    """

    checked: int = 0
    findings: int = 0
    owed_to_clients: Decimal = _NOTHING
    owed_to_firm: Decimal = _NOTHING
    unchecked: int = 0
    absorbed: Decimal = _NOTHING
    reviewed: Decimal = _NOTHING
    reviewed_findings: int = 0
    unusual: int = 0
    due: Decimal = _NOTHING
    waived: Decimal = _NOTHING
    charged: Decimal = _NOTHING

    @exactly
    def add(self, verified: Verified) -> None:
        self.checked += verified.checked
        self.unchecked += sum(len(each.charged_for) for each in verified.beyond)
        self.unusual += verified.unusual
        self.due += verified.sums.due
        self.waived += verified.sums.waived
        self.charged += verified.sums.charged
        for finding in verified.findings:
            difference = finding.difference or ZERO
            self.charged += difference if finding.finding == "unexpected" else ZERO
            if finding.reviewed_by:
                self.reviewed_findings += 1
                self.reviewed += difference
            else:
                self.findings += 1
                self.owed_to_clients += max(difference, ZERO)
                self.owed_to_firm -= min(difference, ZERO)
                self.absorbed += max(finding.absorbed or ZERO, ZERO)


@exactly
def verify(view: View, code: str, first: Day, last: Day, latest: Day, users: Sequence[str] = ()) -> list[Verified]:
    """`latest` is the book's latest valuation date: the success fees up to it may have absorbed an error.

    For `BOOK_WIDE` it gives the suspect rates and indices; with `users`, only those that these accounts use.
    """
    if code == BOOK_WIDE:
        suspicions = screen.screen(view, code, first, last, users)
        return [Verified(list(suspects(suspicions)), 0, unusual=_unusual(suspicions))]
    latest = covered_by(latest, view.reference.calendar)
    fold = view.account(code, max(last, latest)).fold
    suspicions = [each for each in suspicions_of(view, fold) if first <= each.date.toordinal() <= last]
    checked = fold.outcomes(first, last)
    found = findings(view, fold, first, last, latest, suspicions)
    return [Verified(found, len(checked), beyond(fold.schedule, last), _sums(fold, checked), _unusual(suspicions))]


def suspicions_of(view: View, fold: Fold) -> list[Suspicion]:
    return with_reviews(view, fold.schedule.history, screen.of_account(fold))


@exactly
def findings(
    view: View, fold: Fold, first: Day, last: Day, latest: Day, suspicions: Iterable[Suspicion]
) -> list[Finding]:
    schedule, diagnosis = fold.schedule, Diagnosis(view, fold)
    code, through = schedule.code, max(last, covered_by(latest, schedule.reference.calendar), schedule.last_event)
    found = [_of_money(fold, diagnosis, each, through) for each in discrepancies(fold, first, last)]
    for finding, day, detail, fee in breaches(view, fold, last):
        if first <= day <= last:
            head, about = (code, fee, as_date(day), finding[:]), pivots_of(schedule, (fee or "", day))
            found.append(Finding(*head, detail=detail, key=key_of(*head, None, None), **about))
    return in_order([*with_reviews(view, schedule.history, found), *suspects(suspicions)])


def in_order(found: Iterable[Finding]) -> list[Finding]:
    return sorted(found, key=lambda row: (row.date, (None, *FEES).index(row.fee)))


def suspects(suspicions: Iterable[Suspicion]) -> Iterator[Finding]:
    """A grave suspicion is a finding under its own key, so that one review ends both."""
    shared = ("detail", "key", *PIVOTS, "reviewed_by", "reviewed_at", "review_reason")
    for each in (each for each in suspicions if each.grade == "grave"):
        yield Finding(each.account, None, each.date, SUSPECT[:], **{name: getattr(each, name) for name in shared})


def _unusual(suspicions: Iterable[Suspicion]) -> int:
    return sum(each.grade == "unusual" and not each.reviewed_by for each in suspicions)


def _sums(fold: Fold, outcomes: Sequence[Outcome]) -> Sums:
    keys = [(each.fee, each.settlement.day) for each in outcomes if each.due is not None]
    return Sums(
        sum((each.due for each in outcomes if each.due), ZERO),
        sum((fold.waived(key) or ZERO for key in keys), ZERO),
        sum((net(fold.records[key]) for key in keys if key in fold.records), ZERO),
    )


def _of_money(fold: Fold, diagnosis: Diagnosis, found: Discrepancy, through: Day) -> Finding:
    (key, finding, outcome, _, charged), schedule = found, fold.schedule
    due, waived, cause, made_up = outcome and outcome.due, fold.waived(key), None, None
    details = list[str]([outcome.reason] if outcome and outcome.reason else [])
    if outcome is None and (missing := schedule.uncertain(key[1], key[1])):
        details = [missing.reason]
    elif finding == "missing":
        details.insert(0, coded("nothing_on_record", "nothing is on record"))
    elif found.difference and charged is not None:
        if waived and charged == due:
            proof: list[str] = [
                coded("waiver_ignored", "the whole fee was charged, though {sum} of it is waived", sum=waived)
            ]
        else:
            causes = diagnosis.causes(key, charged)
            cause = next((name[:] for name in causes), None)
            proof = list(_proof(causes, fold, outcome, charged + (waived or ZERO)))
        made_up = absorbed.absorbed(fold, key, found.difference, through)
        details = [*proof, absorbed.in_words(made_up), *details]
    head = schedule.code, key[0], as_date(key[1]), finding, due, charged, found.difference, cause, joined(details)
    return Finding(*head, found.key(schedule.code), **pivots_of(schedule, key), waived=waived, absorbed=made_up)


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
