"""The one application that serves a book: its API, its console, and what becomes of their failures."""

import logging
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from threading import Lock
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.openapi.utils import get_openapi
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Receive, Scope, Send

from feeledger.book import Book
from feeledger.book.browsing import StillWorking
from feeledger.server import api, schemas
from feeledger.server.access import Access, failure_for
from feeledger.server.console import (
    account,
    audit,
    book,
    closing,
    closing_forms,
    ending,
    fee,
    findings,
    history,
    leaving,
    mending,
    reference,
    signing,
    start,
    tariffs,
    upload,
)
from feeledger.server.console.failures import page_for
from feeledger.server.console.forms import held_previews
from feeledger.server.console.held import held_files
from feeledger.server.guard import Guard
from feeledger.server.problems import problem_reply
from ledger.errors import LedgerError
from ledger.logs import log

DEFAULT_MAX_BODY = 64

_ABOUT = (
    "Parameters and fields are those of the command line. Money is a decimal in a string, and never passes "
    "through a float. A body may hold up to {limit} MiB. Failures are problem details (RFC 9457)."
)


def create_app(served: Book, max_body: int = DEFAULT_MAX_BODY) -> FastAPI:
    """`max_body` is in MiB."""
    app = FastAPI(openapi_url=f"{api.PREFIX}/openapi.json", docs_url=None, redoc_url=None, redirect_slashes=False)
    app.state.book, app.state.access, app.state.max_body = served, Access(served), max_body
    app.state.turn, app.state.previews, app.state.files = Lock(), held_previews(), held_files()
    app.include_router(api.router, generate_unique_id_function=lambda route: route.name)
    for pages in (
        signing,
        book,
        findings,
        ending,
        closing,
        closing_forms,
        account,
        fee,
        leaving,
        audit,
        history,
        upload,
        start,
        tariffs,
        mending,
        reference,
    ):
        app.include_router(pages.router, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))
    for kind in (HTTPException, LedgerError, StillWorking):
        app.add_exception_handler(kind, _failed)
    app.add_middleware(_LastResort)
    app.add_middleware(Guard, max_body=max_body)
    app.openapi = _description(app, max_body)  # type: ignore[method-assign]
    return app


def _description(app: FastAPI, max_body: int) -> Callable[[], dict[str, Any]]:
    @cache
    def describe() -> dict[str, Any]:
        about = _ABOUT.format(limit=max_body)
        made = get_openapi(title="feeledger", version=version("feeledger"), description=about, routes=app.routes)
        token = {"type": "http", "scheme": "bearer", "description": "From `feeledger token create`."}
        return made | {"components": {"schemas": schemas.COMPONENTS, "securitySchemes": {"token": token}}}

    return describe


def _failed(request: Request, error: Exception) -> Response:
    if request.scope["path"].startswith("/api/"):
        return problem_reply(error, failure_for(request, error))
    return page_for(request, error)


class _LastResort:
    """Answers a fault of our own inside the guard, so that the reply has its headers and its line in the log."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await self._app(scope, receive, send)
        except ClientDisconnect:
            await Response(status_code=400)(scope, receive, send)
        except Exception as error:
            log("request_failed", logging.ERROR, exc_info=error)
            try:
                reply = await run_in_threadpool(_failed, Request(scope), error)
            except Exception:  # The fault may lie in what every page needs.
                reply = problem_reply(error, failure_for(Request(scope), error))
            await reply(scope, receive, send)
