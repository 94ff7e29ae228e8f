"""The page on which a period is closed, step by step, and that of its journal."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from fastapi import APIRouter, Request, Response
from starlette.responses import PlainTextResponse

from feeledger.book import Book
from feeledger.book.browsing import BookAt, Overview
from feeledger.output.flat import columns_of, flats
from feeledger.server.console.book import overview_of, patience
from feeledger.server.console.findings import in_words
from feeledger.server.console.page import Page, opened
from feeledger.server.console.tables import PageTable, explanation_link, listed, paged
from feeledger.server.downloads import POSITION_HEADER
from ledger.days import as_date, ends
from ledger.money import ZERO, exactly, rounded
from ledger.phrases import phrase
from projections.documents.charts import Chart, Marker, value_chart
from projections.sql.overview import AccountLine
from projections.sql.worklist import Filter
from replay.accounting.closes import CloseRow
from replay.accounting.entries import JournalRow
from replay.accounting.revenue import RevenueRow
from replay.controls.screen import GRAVE, UNUSUAL, Suspicion, Tally
from replay.questions.fees import FeeRow

router = APIRouter()

JOURNAL_ACCOUNTS = {
    "receivable": phrase("Receivable from clients"),
    "opening_receivable": phrase("Receivable from before a takeover"),
    "accrued": phrase("Accrued, and not settled"),
    "billed": phrase("Billed, and not yet debited"),
    "cash": phrase("Cash"),
    "vat": phrase("VAT"),
    "revenue": phrase("Revenue"),
    "waivers": phrase("Waivers"),
    "interest": phrase("Interest on refunds"),
}
GRADES = {GRAVE: phrase("most likely a mistake"), UNUSUAL: phrase("unusual")}
_ENTRIES = {
    "fee": phrase("A fee that is due"),
    "waiver": phrase("A waiver"),
    "charge": phrase("A charge"),
    "refund": phrase("A refund"),
    "accrual": phrase("A month's accrual"),
    "adjustment": phrase("An adjustment of a closed period"),
}
_REVENUE_BY = "account", "client", "tariff", "fee"
_ROWS, _SUSPICIONS = 10, 4
_A_DAY = timedelta(1)
#: How long before a period's end its last valuation may be, over a weekend or holidays.
_DAYS_OFF = timedelta(7)
_CHARTED, _CHART_POINTS = timedelta(45), 100


class Charted(NamedTuple):
    suspicion: Suspicion
    chart: Chart | None


@dataclass(frozen=True, slots=True)
class Turnover:
    debit: str
    credit: str
    count: int
    amount: Decimal


@router.get("/close")
def close(request: Request) -> Response:
    page = opened(request)
    closed = _closes(page)
    page.query.setdefault("through", str(usual_day(page.book_at, closed[-1].date if closed else None)))
    with overview_of(page) as overview:
        work, closes = overview.worklist, _closes(page)
        grades, tally = work.grades(), Tally()
        for each in work.suspicions(suspicion="jump", grade=UNUSUAL):
            tally.add(each)
        part, pager = paged(page, "suspicions", sum(grades.values()), _SUSPICIONS)
        shown = list(work.suspicions(part.start, _SUSPICIONS))
        fields, whole = columns_of(Suspicion), partial(flats, work.suspicions())
        suspicions = PageTable(page, "suspicions", (), list(flats(shown)), fields, whole, pager=pager)
        needed, unvalued = page.book_at.not_valued(work.open_accounts(), work.through)
        columns = ("date", "posted_by", "recorded_at")
        earlier = listed(page, "closes", columns, list(flats(reversed(closes))), CloseRow.table_columns)
        earlier.links = {"date": lambda row: page.here(through=row["date"])}
        return page.show(
            "close",
            [_unsure(page, overview), _unvalued(page, overview, unvalued), suspicions, earlier],
            day=work.through,
            first=_first_day(closes, work.through),
            latest=closes[-1] if closes else None,
            over=work.through < page.book_at.today(),
            statuses=work.statuses(),
            needed=needed,
            unvalued=len(unvalued),
            grades=grades,
            grade_names=GRADES,
            charted=[] if "download" in page.query else [Charted(each, _chart(page, each)) for each in shown],
            crowds=list(tally.crowds(page.book_at.accounts_of)),
            unbilled=work.matched(Filter(unbilled=True, reviewed=None)),
            obstacles=work.obstacles(),
        )


@router.get("/close/journal")
def journal(request: Request) -> Response:
    """Its tables are sums, and the rows are downloads."""
    page = opened(request)
    at, first, last, accruals = page.book_at.position, page.day("from"), page.through, "accruals" in page.query
    asked: dict[str, Any] = {"from_": first, "to": last, "known_at": at}
    rows = page.book.journal(**asked, accruals=accruals)
    if page.query.get("download") == "journal.hledger":
        headers = {"Content-Disposition": f'attachment; filename="journal-at-{at}.hledger"', POSITION_HEADER: str(at)}
        return PlainTextResponse("".join(rows.as_hledger()), headers=headers)

    def summed(book: Book) -> tuple[list[Turnover], list[RevenueRow], Sequence[str]]:
        whole = book.journal(**asked, accruals=accruals)
        return _turnovers(whole), list(book.revenue(**asked, by="fee")), whole.warnings

    worked = partial(page.book_at.worked_out, page.book, ("journal", first, last, accruals), summed, patience(page))
    sums, earned, warnings = ([], [], ()) if "download" in page.query else worked()
    sides = {"debit": JOURNAL_ACCOUNTS, "credit": JOURNAL_ACCOUNTS}
    whole = partial(in_words, page, flats(rows), entry=_ENTRIES, **sides)
    named = list(in_words(page, flats(sums), **sides))
    entries = PageTable(page, "journal", columns_of(Turnover), named, columns_of(JournalRow), whole)
    figures = "due", "vat", "waived", "charged", "outstanding"
    by_fee = list(flats([*earned, *_total(earned, figures)]))
    by_account = page.book.revenue(**asked, by=_REVENUE_BY)
    table = PageTable(page, "revenue", ("fee", *figures), by_fee, (*_REVENUE_BY, *figures), lambda: flats(by_account))
    table.total = by_fee[-1] if len(earned) > 1 else None
    return page.show("journal", [entries, table], first=first, day=last, warnings=warnings)


def usual_day(book_at: BookAt, closed: date | None) -> date:
    """The last quarter's end that is over, valued and not closed; or else such a month's; or else the closed day."""
    last = min(book_at.today() - _A_DAY, book_at.latest + _DAYS_OFF).toordinal()
    first = (closed + _A_DAY if closed else book_at.opened or book_at.today()).toordinal()
    found = [day for months in (1, 3) for day in ends(first, last, months)]
    return as_date(found[-1]) if found else closed or book_at.today()


def _closes(page: Page) -> list[CloseRow]:
    return list(page.book.closes(known_at=page.book_at.position))


def _first_day(closes: list[CloseRow], last: date) -> date | None:
    return max((each.date + _A_DAY for each in closes if each.date < last), default=None)


def _unsure(page: Page, overview: Overview) -> PageTable:
    work = overview.worklist
    part, pager = paged(page, "unsure", sum(work.statuses().values()), _ROWS)
    rows, columns = list(flats(work.unsure(part.start, _ROWS))), ("account", "fee", "date", "status", "due")
    table = PageTable(page, "unsure", columns, rows, columns_of(FeeRow), lambda: flats(work.unsure()), pager=pager)
    table.links = {"fee": partial(explanation_link, page)}
    return table


def _unvalued(page: Page, overview: Overview, codes: list[str]) -> PageTable:
    wanted = set(codes)
    lines = [line for line in overview.summary.accounts if line.account in wanted]
    (part, pager), columns = paged(page, "unvalued", len(lines), _ROWS), columns_of(AccountLine)[:3]
    return PageTable(page, "unvalued", columns, list(flats(lines[part])), columns, lambda: flats(lines), pager=pager)


def _chart(page: Page, of: Suspicion) -> Chart | None:
    if of.account is None:
        return None
    last = max(of.date, min(of.date + _CHARTED, page.book_at.latest))
    points = page.book_at.chart_points(of.account, of.date - _CHARTED, last, _CHART_POINTS).values
    if all(point.value is None for point in points):
        return None
    title = page.language.words("Value and flows, {currency}", currency=points[0].currency)
    chart, span = value_chart(page.language, title, points, from_zero=False), points[-1].date - points[0].date
    if span and points[0].date <= of.date <= points[-1].date:  # A bar of the plot's whole height marks the day.
        chart.markers.append(Marker("fee", round(100 * (of.date - points[0].date) / span, 2), 0, page.typed(of.date)))
    return chart


@exactly
def _turnovers(rows: Iterable[JournalRow]) -> list[Turnover]:
    sums: dict[tuple[str, str], tuple[int, Decimal]] = {}
    for row in rows:
        count, amount = sums.get((row.debit, row.credit), (0, ZERO))
        sums[row.debit, row.credit] = count + 1, amount + row.amount
    return [Turnover(*sides, *figures) for sides, figures in sums.items()]


@exactly
def _total(rows: list[RevenueRow], figures: Iterable[str]) -> list[RevenueRow]:
    sums: dict[str, Any] = {name: rounded(sum((getattr(row, name) for row in rows), ZERO)) for name in figures}
    return [RevenueRow(**sums)] * (len(rows) > 1)
