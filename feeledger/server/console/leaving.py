"""The page of what leaving on a day would cost a client."""

from fastapi import APIRouter, Request, Response

from feeledger.server.access import open_to
from feeledger.server.console.page import opened
from feeledger.server.console.tables import table_of
from replay.questions.leaving import QuotedFee

router = APIRouter()


@router.get("/leaving")
@open_to("reader", "limited")
def leaving(request: Request) -> Response:
    page = opened(request)
    code = page.required("account")
    found = page.book.leaving(code, on=page.day("on") or page.through, known_at=page.book_at.position)
    return page.show("leaving", [table_of(page, "fees", QuotedFee, found.fees)], found=found)
