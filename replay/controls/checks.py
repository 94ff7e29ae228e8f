"""The checks on an account apart from its sums: those that every account gets, and each method's own."""

from collections.abc import Iterator

from ledger.account.charges import Key
from ledger.account.fold import Fold
from ledger.account.method import METHODS, Breach, Evidence
from ledger.account.phase import Formula
from ledger.account.timeline import Timeline
from ledger.account.values import unfunded
from ledger.days import Day
from ledger.events import AccountOpening
from ledger.phrases import coded, filled, named
from replay.view import View

NEVER_FUNDED = named("never_funded", "never funded")
WAIVER_WITHOUT_EFFECT = named("waiver_without_effect", "waiver without effect")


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
    for (fee, day), waivers in schedule.waivers.items():
        if (fee, day) not in schedule.settlements and day >= fold.timeline.answers_from:
            template = coded(
                "waiver_without_effect",
                "{id} waives a fee that does not settle on this date: reverse it, and waive anew",
            )
            yield Breach(WAIVER_WITHOUT_EFFECT, day, filled(template, id=waivers[0].id), fee)
    calendar = view.reference.calendar
    evidence = Evidence(schedule.history, fold.timeline, calendar, schedule.phases, fold.records, formula_of, siblings)
    for method in METHODS.values():
        for check in method.checks:
            yield from (breach for breach in check(evidence) if breach.day >= fold.timeline.answers_from)
