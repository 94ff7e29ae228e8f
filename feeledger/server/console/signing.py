"""Signing in, with a token or the one-time link, and signing out."""

import re

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.responses import RedirectResponse

from feeledger.server.console.page import Page, page_of
from ledger.phrases import phrase

router = APIRouter()

# Only an address of this server: browsers take `//host` and `/\host` for another's.
_OWN_ADDRESS = re.compile(r"(?:/|(?:/[a-z-]+)+)(?:\?[!-~]*)?").fullmatch
_FORM_LIMITS = {"max_files": 0, "max_fields": 10, "max_part_size": 16_384}


def sign_in_page(page: Page, status: int, onward: str, refusal: str | None = None) -> Response:
    reply = page.render("sign_in", status, onward=onward, refusal=refusal)
    if status == 401:
        reply.headers["WWW-Authenticate"] = "Bearer"
    return reply


@router.get("/sign-in")
def by_link(request: Request) -> Response:
    page = page_of(request)
    code = page.query.pop("code", None)
    cookie = None if code is None else page.access.sign_in_by_link(code)
    if cookie or page.access.visit(page.cookie):
        return _signed(page, cookie or page.cookie, "/")
    if code is None:
        return sign_in_page(page, 200, "/")
    return sign_in_page(page, 401, "/", phrase("This link has been used, or has expired."))


@router.post("/sign-in")
async def by_token(request: Request) -> Response:
    page = page_of(request)
    async with request.form(**_FORM_LIMITS) as form:
        page.access.check_form(request, form.get("form_key"))
        secret, onward = str(form.get("token", "")), str(form.get("onward", ""))
    onward = onward if _OWN_ADDRESS(onward) else "/"
    if cookie := await run_in_threadpool(page.access.sign_in, secret):
        return _signed(page, cookie, onward)
    return sign_in_page(page, 401, onward, phrase("This token is not known, or has been revoked."))


@router.post("/sign-out")
async def sign_out(request: Request) -> Response:
    page = page_of(request)
    async with request.form(**_FORM_LIMITS) as form:
        page.access.check_form(request, form.get("form_key"))
    page.access.sign_out(page.cookie)
    return RedirectResponse("/sign-in", 303)


def _signed(page: Page, cookie: str, onward: str) -> Response:
    if cookie != page.cookie:
        page.access.sign_out(page.cookie)
        page.cookie = cookie
    return page.with_cookies(RedirectResponse(onward, 303))
