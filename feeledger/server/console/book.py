"""The book's page."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from fastapi import APIRouter, Request, Response

from feeledger.book.browsing import Overview
from feeledger.output import Flat
from feeledger.output.flat import columns_of, flats
from feeledger.server.access import open_to
from feeledger.server.console.page import Page, opened
from feeledger.server.console.tables import (
    PageTable,
    fetched,
    from_list,
    table_of,
)
from ledger.events import FEES
from ledger.money import ZERO, exactly
from ledger.phrases import filled, phrase
from projections.documents.charts import revenue_chart
from projections.sql.overview import AccountLine, CauseTotal, FeeTotal, MonthTotal
from replay.controls.verify import Finding

router = APIRouter()

FINDING_COLUMNS = ("account", "fee", "date", "finding", "cause", "due", "waived", "charged", "difference")
NO_CAUSE = "none"

_PATIENCE_SECONDS = 3.0
_BLOCKED_SHOWN = 10
_MONTHS_DRAWN = 36
_CLOSED = phrase("Closed on {day}")


@router.get("/")
@open_to("reader", "limited")
@exactly
def book(request: Request) -> Response:
    page = opened(request)
    with overview_of(page) as overview:
        summary = overview.summary
        by_kind = sorted(summary.fees, key=lambda total: list(map(str, FEES)).index(total.fee))
        shown = ("fee", "settlements", "provisional", "blocked", "due", "vat", "waived", "charged")
        rows = [{**row, "vat": row["vat"] or None, "waived": row["waived"] or None} for row in flats(by_kind)]
        fees = PageTable(page, "totals", shown, rows, columns_of(FeeTotal)[:-1], lambda: flats(by_kind))
        months = PageTable(page, "months", (), [], columns_of(MonthTotal), lambda: flats(summary.months))
        drawn = [(each.month, each.revenue) for each in summary.months[-_MONTHS_DRAWN:]]
        causes = table_of(page, "causes", CauseTotal, summary.causes, *columns_of(CauseTotal))
        causes.links = {
            "finding": lambda row: page.link("/findings", finding=row["finding"]),
            "cause": partial(_cause_link, page),
            "count": partial(_cause_link, page),
        }
        return page.show(
            "book",
            [fees, months, causes, _blocked(page, overview), _accounts(page, summary.accounts)],
            summary=summary,
            assets=overview.assets,
            open=len(overview.open_accounts),
            attention=_attention(page, summary.causes),
            closed=page.book.closes(known_at=page.book_at.position).through if page.may("/close") else None,
            revenue=revenue_chart(page.language, drawn, page.book_at.currency) if drawn else None,
            vat=sum((total.vat for total in summary.fees), ZERO),
            unexpected=summary.totals.charged - sum((total.charged for total in summary.fees), ZERO),
            blocked=sum(total.blocked for total in summary.fees),
        )


def patience(page: Page) -> float | None:
    """A download waits: whatever came back in its place would be saved as the file."""
    return None if "download" in page.query else _PATIENCE_SECONDS


@contextmanager
def overview_of(page: Page, wait: bool = False) -> Iterator[Overview]:
    """Through the page's date. With `wait`, however long that takes."""
    # The default date is left open, for the projections may have reached a later position than the page's.
    through = None if page.through == page.book_at.covered and "through" not in page.query else page.through
    with page.book_at.overview(None if wait else patience(page), through) as overview:
        page.known = overview.book_at
        yield overview


def _attention(page: Page, causes: list[CauseTotal]) -> list[tuple[str, int, str, str]]:
    """What is open, each with its number, its page, and how alarming any of it is."""
    counts = Counter[str]()
    for total in causes:
        counts[total.finding] += total.count
    suspect, blocked, unbilled = (counts[name] for name in ("suspect", "blocked", "missing"))
    return [
        (phrase("Open findings"), counts.total() - unbilled, page.link("/findings"), "alert"),
        (phrase("– of which grave suspicions"), suspect, page.link("/findings", finding="suspect"), "alert"),
        (phrase("– of which blocked fees"), blocked, page.link("/findings", finding="blocked"), "alert"),
        (phrase("Fees not billed yet"), unbilled, page.link("/findings", finding="missing"), ""),
    ]


def _cause_link(page: Page, row: Flat) -> str:
    return page.link("/findings", finding=row["finding"], cause=row["cause"] or NO_CAUSE)


def _accounts(page: Page, lines: list[AccountLine]) -> PageTable:
    words = page.query.get("q", "").casefold().split()

    def matches(line: AccountLine) -> bool:
        text = f"{line.account} {line.client or ''} {line.tariff or ''}".casefold()
        return all(word in text for word in words)

    found = list(filter(matches, lines)) if words else lines
    columns = "account", "client", "tariff", "method", "as_of", "value", "currency", "status", "findings"
    table = fetched(page, "accounts", AccountLine, from_list(found), len(found), *columns)
    table.rows = [{**row, "findings": row["findings"] or None} for row in table.rows]
    table.note = lambda row: row["closed_on"] and filled(_CLOSED, day=row["closed_on"])
    table.links = {"findings": lambda row: f"{page.link('/account', account=row['account'])}#findings"}
    return table


def _blocked(page: Page, overview: Overview) -> PageTable:
    count = sum(total.count for total in overview.summary.causes if total.finding == "blocked")
    fetch, columns = partial(overview.findings, "blocked", None), ("account", "fee", "date", "charged")
    return fetched(page, "blocked", Finding, fetch, count, *columns, size=_BLOCKED_SHOWN, explained=True)
