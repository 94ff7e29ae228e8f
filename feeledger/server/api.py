"""The routes under /api/v1/. Each reads its parameters, asks `Book`, and says the position of the answer."""

import json
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import islice
from threading import Lock
from typing import IO, Any, Literal, TypeVar
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from feeledger.book import Book
from feeledger.book.answers import Rows, result_type, row_type
from feeledger.book.arguments import a_range
from feeledger.book.browsing import BookAt
from feeledger.commands import COMMANDS, SAMPLE, Command
from feeledger.limited import FeederBook, LimitedBook
from feeledger.output.flat import columns_of, flats
from feeledger.output.text import to_json
from feeledger.readers.options import ReadOptions
from feeledger.server import paging, parameters
from feeledger.server.access import Caller, Standing, access_of, admit, before_sign_in, book_of, open_to
from feeledger.server.downloads import MEDIA_TYPES, POSITION_HEADER, file_reply, rows_reply, spool, text_reply
from feeledger.server.paging import Cursor
from feeledger.server.parameters import read
from feeledger.server.schemas import operation, page_of, schema_of
from feeledger.writing.post import Receipt
from ledger.errors import refusal
from ledger.events import Event
from ledger.phrases import coded, phrase
from projections.documents import KINDS, Report
from replay.controls.screen import BOOK_WIDE
from replay.controls.verify import Totals
from replay.questions.log import LogRow

_P = TypeVar("_P", bound=parameters.Parameters)

PREFIX = "/api/v1"
router = APIRouter(prefix=PREFIX)

_NARROW: dict[Standing, type[LimitedBook]] = {"limited": LimitedBook, "feeder": FeederBook}
_READING = (401, 403, 404, 422, 503)
_QUEUE_SECONDS = 2
_JSON = "application/json"
_EVENTS = {
    "required": True,
    "content": {
        _JSON: {"schema": {"type": "array", "items": schema_of(Event)}},
        MEDIA_TYPES["jsonl"]: {"schema": {"type": "string", "description": "One event a line."}},
    },
}


@dataclass(frozen=True, slots=True)
class Health:
    status: Literal["ok"]
    position: int


@dataclass(frozen=True, slots=True)
class VerifyTotals:
    position: int
    through: date
    currency: str
    totals: Totals


@router.post(
    "/events", openapi_extra=operation(parameters.Events, schema_of(Receipt), (401, 403, 409, 413, 422, 503), _EVENTS)
)
@open_to("feeder")
async def events(request: Request) -> Response:
    """Append a JSON array of events, or JSON Lines: all of them, or none. Sending them again is safe."""
    caller = await run_in_threadpool(_admitted, request)
    asked = read(parameters.Events, request.query_params.multi_items())
    with spool() as body:
        async for chunk in request.stream():
            body.write(chunk)
        body.seek(0)
        receipt = await run_in_threadpool(_posted_in_turn, request, body, caller, asked)
    return _one(receipt)


def add_route(routes: APIRouter, command: Command) -> None:
    """A command that writes is a POST, whose parameters may also come as a JSON object. Any other is a GET."""
    result = result_type(command.method_of(Book))
    kind = row_type(result)
    base = parameters.Parameters if command.writes else parameters.Paged if kind else parameters.Question
    model = parameters.model_of(command, base)

    def get(request: Request) -> Response:
        asked = _asked(request, model)
        if kind and isinstance(asked, parameters.Paged):
            return _listed(request, command, asked, kind)
        return _one(command.ask(book_of(request), asked.model_dump()))

    async def post(request: Request) -> Response:
        caller = await run_in_threadpool(_admitted, request)
        asked = read(model, [*request.query_params.multi_items(), *_members(await request.body())])
        given = asked.model_dump() | {"posted_by": caller.name}
        return await run_in_threadpool(lambda: _one(command.ask(book_of(request), given)))

    if command.writes:
        body = {"content": {_JSON: {"schema": schema_of(model)}}}
        described = operation(model, schema_of(result), (409, 413, *_READING), body)
    else:
        described = operation(model, page_of(kind) if kind else schema_of(result), _READING)
        narrow = [who for who, book in _NARROW.items() if (command.method or command.name) in book.METHODS]
        open_to("reader", *narrow)(get)
    method, answer = ("POST", post) if command.writes else ("GET", get)
    routes.add_api_route(
        f"/{command.name}",
        answer,
        methods=[method],
        name=command.name.replace("/", "_"),
        description=command.help,
        openapi_extra=described,
    )


for _command in (*COMMANDS, SAMPLE):
    add_route(router, _command)


_VERIFY = next(each for each in COMMANDS if each.name == "verify")
_VERIFY_ASKED = parameters.model_of(_VERIFY, parameters.Question)


@router.get("/verify/totals", openapi_extra=operation(_VERIFY_ASKED, schema_of(VerifyTotals), _READING))
@open_to("reader", "limited")
def verify_totals(request: Request) -> Response:
    """What the findings add up to. A page of `verify` has none, for it knows only its own accounts."""
    asked = _asked(request, _VERIFY_ASKED)
    found = _VERIFY.ask(book_of(request), asked.model_dump())
    return _one(VerifyTotals(found.position, found.through, found.currency, found.totals))


@router.get("/log", openapi_extra=operation(parameters.Log, page_of(LogRow), _READING))
@open_to("reader", "limited")
def log(request: Request) -> Response:
    """The events as recorded. To follow the book, go through `next`, then ask again `after` the `position`."""
    asked = _asked(request, parameters.Log)
    answer = book_of(request).log(*asked.account, after=asked.after, ids=asked.id, known_at=asked.known_at)
    if asked.format != "json":
        return rows_reply("log", asked.format, answer.position, columns_of(LogRow), flats(answer))
    rows = list(islice(answer, asked.limit + 1))
    following = {"after": rows[-2].position, "known_at": answer.position} if len(rows) > asked.limit else None
    return _page(request, answer, rows[: asked.limit], following, ())


_DOCUMENT = operation(parameters.Document, {}, _READING)
_DOCUMENT["responses"]["200"]["content"] = {MEDIA_TYPES[format]: {} for format in (*KINDS, "zip")}


@router.get("/report", openapi_extra=_DOCUMENT, response_class=Response)
@open_to("reader", "limited")
def report(request: Request) -> Response:
    """A statement or a workpaper. The header `Feeledger-Warnings` has the codes of what its sender should know."""
    asked, book = _asked(request, parameters.Document), book_of(request)
    options = asked.model_dump(exclude={"account"})
    options["known_at"] = book.position(asked.known_at)
    written: list[Report] = []

    def write(stream: IO[bytes]) -> None:
        if asked.account is None:
            written.extend(book.report_all(stream, **options).written)
        else:
            written.append(book.report(asked.account, stream, **options))

    name, ending = (asked.account, asked.format) if asked.account else ("all", "zip")
    reply = file_reply(f"{name}-{KINDS[asked.format]}", ending, options["known_at"], write)
    codes = {getattr(warning, "code", "") for each in written for warning in each.warnings}
    if codes := codes | {"fee_blocked" for each in written if each.blocked}:
        reply.headers["Feeledger-Warnings"] = ", ".join(sorted(codes))
    return reply


@router.get("/health", openapi_extra=operation(parameters.Parameters, schema_of(Health), (503,)))
def health(request: Request) -> Response:
    """Whether the book can be read. It needs no token."""
    with before_sign_in():
        position = request.app.state.book.position()
    return _reply(Health("ok", position), position)


def _admitted(request: Request) -> Caller:
    return admit(request, access_of(request).bearer(request))


def _asked(request: Request, model: type[_P]) -> _P:
    """The parameters of a caller who may use the route."""
    _admitted(request)
    return read(model, request.query_params.multi_items())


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
        remedy = phrase("send none, or one such as {example}", example='{"through": "2024-12-31"}')
        raise refusal("body", coded("not_an_object", "is no JSON object"), remedy)
    return members


def _listed(request: Request, command: Command, asked: parameters.Paged, kind: type) -> Response:
    book, given = book_of(request), asked.model_dump(exclude={"format", "limit", "cursor"})
    if asked.format != "json":
        whole = command.ask(book, given)
        if asked.format in command.formats:
            reply = text_reply(command.name, asked.format, whole.position, getattr(whole, f"as_{asked.format}")())
        else:
            reply = rows_reply(command.name, asked.format, whole.position, columns_of(kind), flats(whole))
        if not getattr(whole, "sound", True):  # A file has no place for the warnings.
            reply.headers["Feeledger-Sound"] = "false"
        return reply
    start = None if asked.cursor is None else Cursor.read(asked.cursor)
    book_at = book.at(start.position if start else asked.known_at)
    if start and asked.known_at is not None and book.position(asked.known_at) != book_at.position:
        raise refusal("cursor", coded("bad_cursor", "is of another position than known_at"), paging.FOLLOW_NEXT)
    given["known_at"], start = book_at.position, start or Cursor(book_at.position, "", 0)
    # The findings of named accounts begin with those of the rates that any of them uses.
    if command.by_account and not (command.name == "verify" and given["accounts"]):
        # This checks the parameters and replays nothing. With no account named it would list them all, so one is.
        answer = command.ask(book, given | {"accounts": given["accounts"] or book_at.accounts()[:1]})
        part = paging.by_account(*_sources(book, book_at, command, given), start, asked.limit, answer.through)
    else:
        part = paging.by_number(answer := command.ask(book, given), start, asked.limit)
    return _page(request, answer, part.rows, part.following and {"cursor": part.following}, part.warnings)


def _sources(book: Book, book_at: BookAt, command: Command, given: dict[str, Any]) -> tuple[list[str], paging.Ask]:
    """The accounts that may have rows, and how to get those of a few."""

    def ask(some: Sequence[str]) -> Any:
        return command.ask(book, given | {"accounts": some})

    if given["accounts"]:
        return sorted(set(given["accounts"])), ask
    # Few accounts have changes or findings, so one page of either could replay the whole book.
    if command.name == "changes":
        return book_at.changed_since(book.position(given["since"])), ask
    if command.name == "verify":
        first, last = a_range(given["from_"], given["through"], "through", book_at.latest)
        through = None if given["through"] is None else last
        read = partial(book_at.findings, first=first, last=through, replay=given["replay"], reviewed=given["all"])
        return [BOOK_WIDE, *book_at.accounts()], read
    return book_at.accounts(), ask


def _page(
    request: Request,
    answer: Rows[Any],
    rows: list[Any],
    following: Mapping[str, object] | None,
    warnings: Sequence[str],
) -> Response:
    link = None
    if following:
        kept = [pair for pair in request.query_params.multi_items() if pair[0] not in following]
        link = f"{request.scope['path']}?{urlencode([*kept, *following.items()])}"
    body = {"position": answer.position, "through": answer.through, "next": link, "rows": list(flats(rows))}
    return _reply(body | {"warnings": warnings}, answer.position, {"Link": f'<{link}>; rel="next"'} if link else {})


def _one(result: Any) -> Response:
    return _reply(result, result.position)


def _reply(body: object, position: int, headers: Mapping[str, str] | None = None) -> Response:
    return Response(to_json(body), headers={POSITION_HEADER: str(position), **(headers or {})}, media_type=_JSON)
