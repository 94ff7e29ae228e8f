"""The contract checks: what the contracts forbid or leave unsettled, apart from a wrong sum."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ledger.account import Account
from ledger.days import Day, as_date, span_of
from ledger.events import AccountOpening, Fee, FeeCharge, InterimSettlement, PortfolioLink, TariffChange
from ledger.fold import Fold
from ledger.methods.high_water_mark import Product
from ledger.methods.hurdle import HurdleStretch, HurdleSuccess
from ledger.money import rounded
from ledger.phrases import phrase
from ledger.timeline import Timeline
from ledger.values import unfunded
from replay.view import View

NOTICE_WORKING_DAYS = 3
_MARK = "high_water_mark"


class Breach(NamedTuple):
    finding: str
    day: Day
    detail: str
    fee: Fee | None = None


def never_funded(view: View, fold: Fold, through: Day) -> Iterator[Breach]:
    for portfolio in fold.account.holdings.portfolios:
        if portfolio.unfunded:
            yield Breach("never_funded", portfolio.unfunded_from, unfunded(portfolio).reason)


def interim_without_effect(view: View, fold: Fold, through: Day) -> Iterator[Breach]:
    for event in fold.account.history.of(InterimSettlement):
        day = event.date.toordinal()
        stretch = fold.account.engagement_on(day)
        if not isinstance(stretch, HurdleStretch):
            template = phrase("{id} has no effect: the account is in no period of the hurdle method")
        elif day not in stretch.interims:
            template = phrase("{id} has no effect: it is neither in the fourth quarter nor on a withdrawal's date")
        else:
            continue
        yield Breach("interim_without_effect", day, phrase(template, id=event.id))


def interim_excess(view: View, fold: Fold, through: Day) -> Iterator[Breach]:
    account = fold.account
    for stretch in (each for each in account.engagements if isinstance(each, HurdleStretch)):
        for day in stretch.closes:
            if day <= through and ("success", day) in account.settlements:
                basis = fold.outcome(("success", day)).basis
                if isinstance(basis, HurdleSuccess) and basis.retained and (excess := rounded(basis.excess())) > 0:
                    template = phrase(
                        "the period's earlier success fees exceed its final figure by {excess} {currency}; "
                        "the contract is silent on returning it"
                    )
                    detail = phrase(template, excess=excess, currency=basis.currency)
                    yield Breach("interim_excess", day, detail, "success")


def _on_the_mark(timeline: Timeline) -> list[tuple[Day, Day]]:
    spans = [span for span in timeline.spans if span.method == _MARK and span.first <= timeline.closed]
    return [(span.first, min(span.last, timeline.closed)) for span in spans]


def second_mark_account(view: View, fold: Fold, through: Day) -> Iterator[Breach]:
    client, own = fold.timeline.opening.client, _on_the_mark(fold.timeline)
    for code in view.clients[client] if client and own else ():
        if code != fold.account.code and (outline := view.outline(code)).of(AccountOpening):
            other = _on_the_mark(Timeline(outline, view.reference))
            shared = [max(a, c) for a, b in own for c, d in other if a <= d and c <= b]
            if shared:
                template = phrase("client {client} also has account {other} on the high_water_mark method")
                yield Breach("second_mark_account", min(shared), phrase(template, client=client, other=code))


def link_without_mark(view: View, fold: Fold, through: Day) -> Iterator[Breach]:
    reported: frozenset[str] = frozenset()
    for span in fold.timeline.between(0, fold.timeline.closed):
        linked = frozenset() if span.method == _MARK else span.portfolios - {"main"}
        anew = {event.portfolio for event in span.causes if isinstance(event, PortfolioLink)}
        for portfolio in sorted(linked - (reported - anew)):
            template = phrase("{portfolio} is linked, but the account is not on the high_water_mark method")
            yield Breach("link_without_mark", span.first, phrase(template, portfolio=portfolio))
        reported = linked


def change_by_the_firm(view: View, fold: Fold, through: Day) -> Iterator[Breach]:
    calendar = view.reference.calendar
    for change in fold.account.history.of(TariffChange):
        day = deadline = change.date.toordinal()
        if change.notified_on is None or _MARK not in (
            fold.timeline.on(day - 1).method,
            fold.timeline.on(day).method,
        ):
            continue
        for _ in range(NOTICE_WORKING_DAYS):
            deadline = calendar.before(deadline)
        if gap := calendar.gap(deadline, day):
            yield Breach("blocked", day, phrase("{id} cannot be checked: {cause}", id=change.id, cause=gap.reason))
            continue
        if day != (first := calendar.on_or_after(span_of(day, 1)[0])):
            template = phrase("the firm's change {id} is not on the month's first working day, {day}")
            yield Breach("change_not_at_month_start", day, phrase(template, id=change.id, day=as_date(first)))
        if change.notified_on.toordinal() > deadline:
            template = phrase("the firm gave notice of {id} on {given}; three working days' notice was due by {day}")
            detail = phrase(template, id=change.id, given=change.notified_on, day=as_date(deadline))
            yield Breach("short_notice", day, detail)


def charged_late(view: View, fold: Fold, through: Day) -> Iterator[Breach]:
    calendar, account = view.reference.calendar, fold.account
    for settlement in _mark_settlements(account):
        fee, day = settlement
        deadline = calendar.last_of(day, 3 if fee == "success" else 1)
        # The contract sets no deadline for the advisory fee of a month's end.
        if (fee == "advisory" and day >= deadline) or calendar.gap(day, deadline):
            continue
        for record in account.records.get(settlement, ()):
            first_taken = type(record) is FeeCharge and record.amount and not record.correction
            if first_taken and record.date.toordinal() > deadline:
                template = phrase("{id} was charged on {charged}, after the last day allowed, {day}")
                detail = phrase(template, id=record.id, charged=record.date, day=as_date(deadline))
                yield Breach("charged_late", day, detail, fee)


def _mark_settlements(account: Account) -> Iterator[tuple[Fee, Day]]:
    for product in account.engagements:
        if isinstance(product, Product):
            yield from ((each.fee, each.day) for each in product.settlements)


CHECKS: tuple[Callable[[View, Fold, Day], Iterator[Breach]], ...] = (
    never_funded,
    interim_without_effect,
    interim_excess,
    second_mark_account,
    link_without_mark,
    change_by_the_firm,
    charged_late,
)
