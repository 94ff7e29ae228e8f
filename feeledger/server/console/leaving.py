"""The page of what leaving on a day would cost a client."""

from fastapi import APIRouter, Request, Response

from feeledger.output.flat import columns_of, flats
from feeledger.server.access import open_to
from feeledger.server.console.page import opened
from feeledger.server.console.tables import listed
from replay.questions.leaving import QuotedFee

router = APIRouter()


@router.get("/leaving")
@open_to("reader", "limited")
def leaving(request: Request) -> Response:
    page = opened(request)
    code = page.required("account")
    found = page.book.leaving(code, on=page.day("on") or page.through, known_at=page.book_at.position)
    columns = "fee", "period_start", "date", "due", "vat", "waived", "status"
    table = listed(page, "fees", columns, list(flats(found.fees)), columns_of(QuotedFee))
    return page.show("leaving", [table], found=found)
