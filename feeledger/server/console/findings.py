"""The page on which findings are worked."""

from fastapi import APIRouter, Request, Response

from feeledger.server.access import open_to
from feeledger.server.console.book import _NO_CAUSE, FINDING_COLUMNS, _findings, overview_of
from feeledger.server.console.page import opened

router = APIRouter()


@router.get("/findings")
@open_to("reader", "limited")
def findings(request: Request) -> Response:
    page = opened(request)
    finding, cause = page.query.get("finding"), page.query.get("cause")
    with overview_of(page) as overview:
        table = _findings(page, overview, "findings", FINDING_COLUMNS, finding, "" if cause == _NO_CAUSE else cause)
        kinds = dict.fromkeys(total.finding for total in overview.summary.causes)
        return page.show("findings", [table], kinds=kinds, finding=finding, cause=cause != _NO_CAUSE and cause)
