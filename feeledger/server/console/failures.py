"""What a person sees in place of the page that was asked for."""

from contextlib import suppress

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from feeledger.book.browsing import StillWorking
from feeledger.server.access import failure_for
from feeledger.server.console.messages import worded
from feeledger.server.console.page import page_of
from feeledger.server.console.signing import sign_in_page
from feeledger.server.problems import headers_of
from ledger.errors import InputError, LedgerError
from ledger.phrases import phrase

_TITLES = {
    403: phrase("This is not allowed"),
    404: phrase("Not found"),
    413: phrase("The file is too large"),
    503: phrase("The book is not available"),
}


def page_for(request: Request, error: Exception) -> Response:
    page = page_of(request)
    if isinstance(error, StillWorking):
        # Pinned, or a book that is posted to all the time would start its replay over at each reload.
        onward = page.here() if error.position is None else page.here(known_at=error.position)
        heading = phrase("Checking the log") if page.path == "/audit/check" else phrase("Replaying the book")
        told = phrase("The answer appears once the whole book is done.")
        return page.working(heading, told, (error.done, error.total), onward)
    failure = failure_for(request, error)
    if failure.status == 403 and request.scope["path"] == "/" and not page.may("/") and page.may("/upload"):
        return page.with_cookies(RedirectResponse("/upload", 303))  # A feeder's first page.
    if request.method != "GET" and failure.status != 401:
        page.path = "/upload" if page.path.startswith("/upload") else "/"
    if failure.status == 401:
        return sign_in_page(page, 401, page.here() if request.method == "GET" else "/")
    typed = page.query.get("through", "")
    try:
        page.day("through")
    except InputError:  # It stays in its control, to be mended, and goes into no link.
        del page.query["through"]
    if page.caller and not page.known:
        # The version of the book was refused: the page is of now, so that the control is there to be mended.
        page.query.pop("known_at", None)
        with suppress(LedgerError):
            page.look_at(page.access.book_for(page.caller).at())
    reply = page.render(
        "failure",
        failure.status,
        heading=_TITLES.get(failure.status) or phrase("This cannot be shown"),
        detail=None if isinstance(error, InputError) or failure.detail == failure.title else failure.detail,
        typed=typed,
        problems=worded(page.language, failure.problems),
    )
    reply.headers.update(headers_of(error))
    return reply
