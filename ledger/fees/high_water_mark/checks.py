"""What the `high_water_mark` contract forbids."""

from collections.abc import Iterator

from ledger.account.method import Breach, Check, Evidence
from ledger.account.timeline import Timeline
from ledger.days import Day, as_date, span_of
from ledger.events import Fee, FeeCharge, PortfolioLink, TariffChange
from ledger.fees.high_water_mark.product import Product
from ledger.phrases import coded, filled, name_of, named

NOTICE_WORKING_DAYS = 3
_MARK = "high_water_mark"

SECOND_MARK_ACCOUNT = named("second_mark_account", "second high-water-mark account")
LINK_WITHOUT_MARK = named("link_without_mark", "link without a high-water mark")
CHANGE_NOT_AT_MONTH_START = named("change_not_at_month_start", "change not at the month's start")
SHORT_NOTICE = named("short_notice", "short notice")
CHARGED_LATE = named("charged_late", "charged late")


def _on_the_mark(timeline: Timeline) -> list[tuple[Day, Day]]:
    spans = [span for span in timeline.spans if span.method == _MARK and span.first <= timeline.closed]
    days = [(max(span.first, timeline.answers_from), min(span.last, timeline.closed)) for span in spans]
    return [(first, last) for first, last in days if first <= last]


def second_mark_account(account: Evidence) -> Iterator[Breach]:
    client, own = account.timeline.opening.client, _on_the_mark(account.timeline)
    for other in account.siblings() if own else ():
        if shared := [max(a, c) for a, b in own for c, d in _on_the_mark(other) if a <= d and c <= b]:
            template = coded(
                "second_mark_account", "client {client} also has account {other} on the high_water_mark method"
            )
            yield Breach(SECOND_MARK_ACCOUNT, min(shared), filled(template, client=client, other=other.opening.account))


def link_without_mark(account: Evidence) -> Iterator[Breach]:
    reported: frozenset[str] = frozenset()
    for span in account.timeline.between(account.timeline.answers_from, account.timeline.closed):
        linked = frozenset() if span.method == _MARK else span.portfolios - {"main"}
        anew = {event.portfolio for event in span.causes if isinstance(event, PortfolioLink)}
        for portfolio in sorted(linked - (reported - anew)):
            template = coded(
                "link_without_mark", "{portfolio} is linked, but the account is not on the high_water_mark method"
            )
            yield Breach(
                LINK_WITHOUT_MARK, max(span.first, account.timeline.answers_from), filled(template, portfolio=portfolio)
            )
        reported = linked


def change_by_the_firm(account: Evidence) -> Iterator[Breach]:
    calendar = account.calendar
    for change in account.history.of(TariffChange):
        day = deadline = change.date.toordinal()
        if change.notified_on is None or _MARK not in (
            account.timeline.on(day - 1).method,
            account.timeline.on(day).method,
        ):
            continue
        for _ in range(NOTICE_WORKING_DAYS):
            deadline = calendar.before(deadline)
        if missing := calendar.missing(deadline, day):
            yield Breach(
                name_of("blocked"),
                day,
                coded("cannot_be_checked", "{id} cannot be checked: {cause}", id=change.id, cause=missing.reason),
            )
            continue
        if day != (first := calendar.on_or_after(span_of(day, 1)[0])):
            template = coded(
                "change_not_at_month_start", "the firm's change {id} is not on the month's first working day, {day}"
            )
            yield Breach(CHANGE_NOT_AT_MONTH_START, day, filled(template, id=change.id, day=as_date(first)))
        if change.notified_on.toordinal() > deadline:
            template = coded(
                "short_notice", "the firm gave notice of {id} on {given}; three working days' notice was due by {day}"
            )
            detail = filled(template, id=change.id, given=change.notified_on, day=as_date(deadline))
            yield Breach(SHORT_NOTICE, day, detail)


def charged_late(account: Evidence) -> Iterator[Breach]:
    calendar = account.calendar
    for settlement in _mark_settlements(account):
        fee, day = settlement
        deadline = calendar.last_of(day, 3 if fee == "success" else 1)
        # The contract sets no deadline for the advisory fee of a month's end.
        if (fee == "advisory" and day >= deadline) or calendar.missing(day, deadline):
            continue
        for record in account.records.get(settlement, ()):
            first_taken = type(record) is FeeCharge and record.amount and not record.correction
            if first_taken and record.date.toordinal() > deadline:
                template = coded("charged_late", "{id} was charged on {charged}, after the last day allowed, {day}")
                detail = filled(template, id=record.id, charged=record.date, day=as_date(deadline))
                yield Breach(CHARGED_LATE, day, detail, fee)


def _mark_settlements(account: Evidence) -> Iterator[tuple[Fee, Day]]:
    for product in account.phases:
        if isinstance(product, Product):
            yield from ((each.fee, each.day) for each in product.settlements)


CHECKS: tuple[Check, ...] = (second_mark_account, link_without_mark, change_by_the_firm, charged_late)
