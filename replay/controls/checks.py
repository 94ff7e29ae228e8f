"""The checks on an account apart from its sums: one that every account gets, and each method's own."""

from collections.abc import Iterator

from ledger.account.charges import Key
from ledger.account.fold import Fold
from ledger.account.method import METHODS, Breach, Evidence
from ledger.account.phase import Formula
from ledger.account.timeline import Timeline
from ledger.account.values import unfunded
from ledger.days import Day
from ledger.events import AccountOpening
from ledger.phrases import named
from replay.view import View

NEVER_FUNDED = named("never_funded", "never funded")


def breaches(view: View, fold: Fold, through: Day) -> Iterator[Breach]:
    """Those dated after `through` are given too, unless they need a later fee."""
    schedule = fold.schedule

    def formula_of(key: Key) -> Formula | None:
        return fold.outcome(key).formula if key[1] <= through and key in schedule.settlements else None

    def siblings() -> Iterator[Timeline]:
        client = schedule.timeline.opening.client
        for code in view.clients[client] if client else ():
            if code != schedule.code and (outline := view.outline(code)).of(AccountOpening):
                yield Timeline(outline, view.reference)

    for portfolio in schedule.holdings.portfolios:
        if portfolio.unfunded:
            yield Breach(NEVER_FUNDED, portfolio.unfunded_from, unfunded(portfolio).reason)
    calendar = view.reference.calendar
    evidence = Evidence(schedule.history, fold.timeline, calendar, schedule.phases, fold.records, formula_of, siblings)
    for method in METHODS.values():
        for check in method.checks:
            yield from (breach for breach in check(evidence) if breach.day >= fold.timeline.answers_from)
