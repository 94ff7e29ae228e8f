"""The routes under /api/v1/. Each reads its parameters, asks `Book`, and says the position of the answer."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import islice
from threading import Lock
from typing import IO, Any, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from feeledger.book.answers import Rows
from feeledger.book.arguments import a_range
from feeledger.book.browsing import Edition
from feeledger.book.tokens import Role
from feeledger.output.flat import columns_of, flats
from feeledger.output.text import to_json
from feeledger.readers.options import ReadOptions
from feeledger.server import parameters
from feeledger.server.access import Caller, access_of, admit, before_sign_in, book_of
from feeledger.server.downloads import MEDIA_TYPES, POSITION_HEADER, rows_reply, spool
from feeledger.server.paging import Ask, Cursor, page
from feeledger.server.parameters import ByAccount, read
from feeledger.server.schemas import operation, page_of, schema_of
from feeledger.writing.bill import Bill
from feeledger.writing.post import Receipt
from ledger.errors import refusal
from ledger.events import Event
from replay.controls.verify import Finding
from replay.questions.changes import Change
from replay.questions.explain import Explanation
from replay.questions.fees import FeeRow
from replay.questions.log import LogRow
from replay.questions.returns import ReturnsRow
from replay.questions.state import StateRow

PREFIX = "/api/v1"
router = APIRouter(prefix=PREFIX)

_READING = (401, 404, 422, 503)
_QUEUE_SECONDS = 2
_JSON = "application/json"
_EVENTS = {
    "required": True,
    "content": {
        _JSON: {"schema": {"type": "array", "items": schema_of(Event)}},
        MEDIA_TYPES["jsonl"]: {"schema": {"type": "string", "description": "One event a line."}},
    },
}
_BILLING = {"content": {_JSON: {"schema": schema_of(parameters.Billing)}}}


@dataclass(frozen=True, slots=True)
class Health:
    status: Literal["ok"]
    position: int


@router.post(
    "/events", openapi_extra=operation(parameters.Events, schema_of(Receipt), (401, 403, 409, 413, 422, 503), _EVENTS)
)
async def events(request: Request) -> Response:
    """Append a JSON array of events, or JSON Lines: all of them, or none. Sending them again is safe."""
    caller = await run_in_threadpool(_admitted, request, "poster")
    asked = read(parameters.Events, request.query_params.multi_items())
    with spool() as body:
        async for chunk in request.stream():
            body.write(chunk)
        body.seek(0)
        receipt = await run_in_threadpool(_posted_in_turn, request, body, caller, asked)
    return _reply(receipt, receipt.position)


@router.post("/bill", openapi_extra=operation(parameters.Billing, schema_of(Bill), (403, 413, *_READING), _BILLING))
async def bill(request: Request) -> Response:
    """Post a charge for each fee that is due and not on record. The parameters may come as a JSON object."""
    caller = await run_in_threadpool(_admitted, request, "poster")
    asked = read(parameters.Billing, [*request.query_params.multi_items(), *_members(await request.body())])

    def billed() -> Response:
        made = book_of(request).bill(*asked.account, **asked.model_dump(exclude={"account"}), posted_by=caller.name)
        return _reply(made, made.position)

    return await run_in_threadpool(billed)


@router.get("/fees", openapi_extra=operation(parameters.Fees, page_of(FeeRow), _READING))
def fees(request: Request) -> Response:
    """Each settlement: what is due, and what was charged."""
    _admitted(request)
    return _listed(request, read(parameters.Fees, request.query_params.multi_items()), book_of(request).fees, FeeRow)


@router.get("/explain", openapi_extra=operation(parameters.Explain, schema_of(Explanation), _READING))
def explain(request: Request) -> Response:
    """One fee step by step, from the posted events to the kopeck."""
    _admitted(request)
    found = book_of(request).explain(**read(parameters.Explain, request.query_params.multi_items()).model_dump())
    return _reply(found, found.position)


@router.get("/state", openapi_extra=operation(parameters.OnDay, page_of(StateRow), _READING))
def state(request: Request) -> Response:
    """Value, period, retained success fee, HWM, INV and PnL at the end of a day."""
    _admitted(request)
    asked = read(parameters.OnDay, request.query_params.multi_items())
    return _listed(request, asked, book_of(request).state, StateRow)


@router.get("/quote", openapi_extra=operation(parameters.OnDay, page_of(FeeRow), _READING))
def quote(request: Request) -> Response:
    """The fees that would settle if the terms ended on a day."""
    _admitted(request)
    return _listed(request, read(parameters.OnDay, request.query_params.multi_items()), book_of(request).quote, FeeRow)


@router.get("/returns", openapi_extra=operation(parameters.Returns, page_of(ReturnsRow), _READING))
def returns(request: Request) -> Response:
    """Absolute, time-weighted and money-weighted returns, net and gross, in percent."""
    _admitted(request)
    asked = read(parameters.Returns, request.query_params.multi_items())
    return _listed(request, asked, book_of(request).returns, ReturnsRow)


@router.get("/verify", openapi_extra=operation(parameters.Verify, page_of(Finding), _READING))
def verify(request: Request) -> Response:
    """Each wrong, missing or unexpected charge, blocked fee and breach of contract."""
    _admitted(request)
    asked = read(parameters.Verify, request.query_params.multi_items())

    def findings(edition: Edition, codes: Sequence[str]) -> Iterator[Finding]:
        first, last = a_range(asked.from_, asked.through, "through", edition.latest)
        return edition.findings(codes, first, last, replay=asked.replay or bool(asked.account))

    return _listed(request, asked, book_of(request).verify, Finding, quicker=findings)


@router.get("/changes", openapi_extra=operation(parameters.Changes, page_of(Change), _READING))
def changes(request: Request) -> Response:
    """The fees that have moved since a position or time, and the events that moved them."""
    _admitted(request)
    book, asked = book_of(request), read(parameters.Changes, request.query_params.multi_items())
    return _listed(request, asked, book.changes, Change, lambda now: now.changed_since(book.position(asked.since)))


@router.get("/log", openapi_extra=operation(parameters.Log, page_of(LogRow), _READING))
def log(request: Request) -> Response:
    """The events as recorded. To follow the book, go through `next`, then ask again `after` the `position`."""
    _admitted(request)
    asked = read(parameters.Log, request.query_params.multi_items())
    answer = book_of(request).log(*asked.account, after=asked.after, ids=asked.id, known_at=asked.known_at)
    if asked.format != "json":
        return rows_reply("log", asked.format, answer.position, columns_of(LogRow), flats(answer))
    rows = list(islice(answer, asked.limit + 1))
    following = {"after": rows[-2].position, "known_at": answer.position} if len(rows) > asked.limit else None
    return _page(request, answer, rows[: asked.limit], following)


@router.get("/health", openapi_extra=operation(parameters.Parameters, schema_of(Health), (503,)))
def health(request: Request) -> Response:
    """Whether the book can be read. It needs no token."""
    with before_sign_in():
        position = book_of(request).position()
    return _reply(Health("ok", position), position)


def _admitted(request: Request, role: Role = "reader") -> Caller:
    return admit(request, access_of(request).bearer(request), role)


def _posted_in_turn(request: Request, body: IO[bytes], caller: Caller, asked: parameters.Events) -> Receipt:
    """SQLite's writers poll for its lock, so that among many one may starve; these queue first, for a while."""
    turn: Lock = request.app.state.turn
    with ExitStack() as stack:
        if turn.acquire(timeout=_QUEUE_SECONDS):
            stack.callback(turn.release)
        return book_of(request).post_stream(
            body, "request", options=ReadOptions(format="json"), posted_by=caller.name, **asked.model_dump()
        )


def _members(body: bytes) -> tuple[tuple[str, Any], ...]:
    try:
        members = json.loads(body.strip() or "{}", object_pairs_hook=tuple)
    except (ValueError, RecursionError):
        members = None
    if not isinstance(members, tuple):
        raise refusal("body", "is no JSON object", 'send none, or one such as {"through": "2024-12-31"}')
    return members


def _listed(
    request: Request,
    asked: ByAccount,
    question: Callable[..., Rows[Any]],
    kind: type,
    accounts: Callable[[Edition], list[str]] = Edition.accounts,
    quicker: Callable[[Edition, Sequence[str]], Iterator[Any]] | None = None,
) -> Response:
    """`accounts` gives those of the whole book that may have rows, and `quicker` the same rows as `question`."""
    book, options = book_of(request), asked.options()
    if asked.format != "json":
        whole = question(*asked.account, **options, known_at=asked.known_at)
        return rows_reply(question.__name__, asked.format, whole.position, columns_of(kind), flats(whole))
    start = None if asked.cursor is None else Cursor.read(asked.cursor)
    edition = book._browse(start.position if start else asked.known_at)
    if start and asked.known_at is not None and book.position(asked.known_at) != edition.position:
        raise refusal("cursor", "is of another position than known_at", "follow a reply's `next` as it is")
    options["known_at"] = edition.position
    # This checks the parameters and replays nothing. With no account named it would list them all, so one is.
    answer = question(*(asked.account or edition.accounts()[:1]), **options)
    codes = sorted(set(asked.account)) or accounts(edition)
    start = start or Cursor(edition.position, "", 0)
    ask: Ask = partial(quicker, edition) if quicker else lambda some: question(*some, **options)
    rows, following = page(codes, ask, start, asked.limit)
    return _page(request, answer, rows, following and {"cursor": following})


def _page(request: Request, answer: Rows[Any], rows: list[Any], following: Mapping[str, object] | None) -> Response:
    link = None
    if following:
        kept = [pair for pair in request.query_params.multi_items() if pair[0] not in following]
        link = f"{request.scope['path']}?{urlencode([*kept, *following.items()])}"
    body = {"position": answer.position, "through": answer.through, "next": link, "rows": list(flats(rows))}
    return _reply(body, answer.position, {"Link": f'<{link}>; rel="next"'} if link else {})


def _reply(body: object, position: int, headers: Mapping[str, str] | None = None) -> Response:
    return Response(to_json(body), headers={POSITION_HEADER: str(position), **(headers or {})}, media_type=_JSON)
