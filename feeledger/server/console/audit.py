"""The auditor's pages: revenue, the check of the log, and a sample of fees with its workpapers."""

import secrets
from datetime import UTC, date, datetime
from functools import partial

from fastapi import APIRouter, Request, Response
from starlette.responses import RedirectResponse

from feeledger.book import Book
from feeledger.book.arguments import a_range
from feeledger.output.flat import flats
from feeledger.server.access import open_to
from feeledger.server.console.book import overview_of, patience
from feeledger.server.console.page import Page, opened
from feeledger.server.console.tables import listed, table_of
from feeledger.server.downloads import file_reply
from ledger.errors import InputError, Problem
from ledger.phrases import coded, phrase
from ledger.store.faults import Fault
from projections.sql.overview import REVENUE
from replay.audit.results import Audit
from replay.audit.sample import Sample, SampledFee

router = APIRouter()

_SIZE = 25
#: Each workpaper takes a replay, and the download waits for them all.
_MOST_WORKPAPERS = 200
_SEEDS = 10**9
_PROJECTIONS = {
    "match": phrase("equal to replay"),
    "differ": phrase("not equal to replay"),
    "absent": phrase("the book has none"),
}


@router.get("/audit")
@open_to("reader", "limited")
def audit(request: Request) -> Response:
    page = opened(request)
    first = _first_day(page)
    with overview_of(page) as overview:
        *rows, total = flats(overview.revenue(first))
    table = listed(page, "revenue", ("month", "tariff", *REVENUE), rows[::-1], total=total)
    table.rows = [total, *table.rows] if rows else []
    return page.show("audit", [table], first=first, size=_SIZE)


@router.get("/audit/check")
def check(request: Request) -> Response:
    """Each run has an address of its own, so that an earlier result never passes for a new one."""
    page = opened(request)
    if "run" not in page.query:
        return page.with_cookies(RedirectResponse(page.here(run=secrets.token_hex(8)), 303))
    at = page.book_at.position if page.book_at.position < page.book_at.last else None

    def run(book: Book) -> tuple[Audit, datetime]:
        return book.audit_check(known_at=at), datetime.now(UTC)

    found, ended = page.book_at.worked_out(page.book, ("check", page.query["run"]), run, patience(page))
    faults = table_of(page, "faults", Fault, found.faults)
    projections = _PROJECTIONS.get(found.projections) or phrase("not checked")
    return page.show("audit_check", [faults], found=found, ended=ended, projections=projections)


@router.get("/audit/sample")
@open_to("reader", "limited")
def sample(request: Request) -> Response:
    page = opened(request)
    if "seed" not in page.query:
        return page.with_cookies(RedirectResponse(page.here(seed=secrets.randbelow(_SEEDS)), 303))
    drawn = _drawn(page)
    if page.query.get("download") == "workpapers.zip":
        if len(drawn.fees) > _MOST_WORKPAPERS:
            remedy = phrase("draw at most {most} fees here, or use `feeledger audit sample`", most=_MOST_WORKPAPERS)
            raise InputError([Problem("", coded("out_of_range", "is out of range"), remedy, "size", str(drawn.size))])
        write = partial(page.book.audit_workpapers, drawn, lang=page.language.code)
        return file_reply(f"sample-{drawn.seed}", "zip", drawn.position, write)
    columns = "number", "account", "fee", "date", "due", "vat", "waived", "charged", "status"
    table = table_of(page, "sample", SampledFee, drawn.fees, *columns, explained=True, note=lambda row: None)
    return page.show("audit_sample", [table], drawn=drawn, papers=len(drawn.fees) <= _MOST_WORKPAPERS)


def _last_day(page: Page) -> date:
    return page.day("through") or page.book_at.covered


def _first_day(page: Page) -> date:
    last = _last_day(page)
    return a_range(page.day("from") or last.replace(month=1, day=1), last, "through", last)[0]


def _drawn(page: Page) -> Sample:
    size = page.count("size", 0) if "size" in page.query else _SIZE
    seed, first, last = page.query["seed"], _first_day(page), _last_day(page)

    def draw(book: Book) -> Sample:
        return book.audit_sample(size=size, seed=seed, from_=first, through=last, known_at=at)

    at = page.book_at.position
    return page.book_at.worked_out(page.book, ("sample", size, seed, first, last), draw, patience(page))
