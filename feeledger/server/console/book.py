"""The book's page."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from fastapi import APIRouter, Request, Response

from feeledger.book.browsing import Overview
from feeledger.output import Flat
from feeledger.output.flat import columns_of, flats
from feeledger.server.access import open_to
from feeledger.server.console.page import Page, opened
from feeledger.server.console.tables import PAGE_ROWS, PageTable, explanation_link, listed, paged
from ledger.events import FEES
from ledger.phrases import filled, phrase
from projections.sql.overview import AccountLine, CauseTotal, FeeTotal
from replay.controls.verify import Finding

router = APIRouter()

FINDING_COLUMNS = ("account", "fee", "date", "finding", "cause", "due", "charged", "difference")

_PATIENCE_SECONDS = 3.0
_NO_CAUSE = "none"
_BLOCKED_SHOWN = 10
_CLOSED = phrase("Closed on {day}")


@router.get("/")
@open_to("reader", "limited")
def book(request: Request) -> Response:
    page = opened(request)
    with overview_of(page) as overview:
        summary = overview.summary
        by_kind = sorted(summary.fees, key=lambda total: list(map(str, FEES)).index(total.fee))
        fees = listed(page, "totals", columns_of(FeeTotal), list(flats(by_kind)), columns_of(FeeTotal))
        causes = listed(page, "causes", columns_of(CauseTotal), list(flats(summary.causes)), columns_of(CauseTotal))
        causes.links = {
            "finding": lambda row: page.link("/findings", finding=row["finding"]),
            "cause": partial(_cause_link, page),
            "count": partial(_cause_link, page),
        }
        columns = ("account", "fee", "date", "charged")
        blocked = _findings(page, overview, "blocked", columns, "blocked", None, _BLOCKED_SHOWN)
        return page.show(
            "book",
            [fees, causes, blocked, _accounts(page, summary.accounts)],
            summary=summary,
            findings=sum(total.count for total in summary.causes),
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


def _cause_link(page: Page, row: Flat) -> str:
    return page.link("/findings", finding=row["finding"], cause=row["cause"] or _NO_CAUSE)


def _accounts(page: Page, lines: list[AccountLine]) -> PageTable:
    words = page.query.get("q", "").casefold().split()

    def matches(line: AccountLine) -> bool:
        text = f"{line.account} {line.client or ''} {line.tariff or ''}".casefold()
        return all(word in text for word in words)

    found = list(filter(matches, lines)) if words else lines
    part, pager = paged(page, "accounts", len(found))
    return PageTable(
        page,
        "accounts",
        ("account", "client", "tariff", "method", "as_of", "value", "currency", "status", "findings"),
        [{**row, "findings": row["findings"] or None} for row in flats(found[part])],
        columns_of(AccountLine),
        lambda: flats(found),
        note=lambda row: row["closed_on"] and filled(_CLOSED, day=row["closed_on"]),
        links={"findings": lambda row: f"{page.link('/account', account=row['account'])}#findings"},
        pager=pager,
    )


def _findings(
    page: Page,
    overview: Overview,
    name: str,
    columns: Sequence[str],
    finding: str | None,
    cause: str | None,
    size: int = PAGE_ROWS,
) -> PageTable:
    totals = [
        total.count
        for total in overview.summary.causes
        if finding in (None, total.finding) and cause in (None, total.cause or "")
    ]
    part, pager = paged(page, name, sum(totals), size)
    rows = list(overview.findings(finding, cause, part.start, size)) if totals else []
    return PageTable(
        page,
        name,
        columns,
        list(flats(rows)),
        columns_of(Finding),
        lambda: flats(overview.findings(finding, cause) if totals else ()),
        links={"fee": partial(explanation_link, page)},
        pager=pager,
    )
