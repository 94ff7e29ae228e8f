"""Who is asking: the holder of a token, or of a console session that began with one."""

import hmac
import logging
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO, NamedTuple

from starlette.exceptions import HTTPException
from starlette.requests import Request

from feeledger.book import Book
from feeledger.book.tokens import SECRET, Role, digest_of, new_secret
from feeledger.readers.options import ReadOptions
from ledger.errors import LedgerError
from ledger.logs import log
from ledger.phrases import coded

SESSION_SECONDS = 12 * 3600
LINK_SECONDS = 3600
_SESSIONS_KEPT = 10_000
STALE_FORM = coded("stale_form", "This form is out of date, or came from another site. Open the page anew.")


class Caller(NamedTuple):
    name: str
    role: Role


class Upload(NamedTuple):
    """A file that has been checked and awaits its confirmation, with the options that it was read by."""

    name: str
    content: IO[bytes]
    options: ReadOptions


@dataclass(slots=True)
class Visit:
    """A console session. `digest` is its token's; one that began with the sign-in link has none."""

    caller: Caller
    digest: str | None
    ends: float
    uploads: dict[str, Upload] = field(default_factory=dict)


class Access:
    def __init__(self, book: Book) -> None:
        self._book = book
        self._key = secrets.token_bytes(32)
        self._lock = threading.Lock()
        self._visits: dict[str, Visit] = {}
        self._links: dict[str, Visit] = {}
        # Browsers share cookies between ports, so each book's has a name of its own.
        self.cookie = f"feeledger_{digest_of(book.name)[:8]}"

    def bearer(self, request: Request) -> Caller | None:
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        return self._holder(digest_of(secret.strip())) if scheme.lower() == "bearer" else None

    def link_code(self, caller: Caller) -> str:
        """A secret that signs this caller in once."""
        code = new_secret()
        self._links[digest_of(code)] = Visit(caller, None, time.monotonic() + LINK_SECONDS)
        return code

    def sign_in_by_link(self, code: str) -> str | None:
        """The new session's cookie."""
        link = self._links.pop(digest_of(code), None)
        return self._begin(link.caller, None) if link and link.ends > time.monotonic() else None

    def sign_in(self, secret: str) -> str | None:
        digest = digest_of(secret.strip())
        caller = self._holder(digest)
        return self._begin(caller, digest) if caller else None

    def sign_out(self, cookie: str) -> None:
        with self._lock:
            visit = self._visits.pop(digest_of(cookie), None)
        for upload in list(visit.uploads.values()) if visit else ():
            upload.content.close()

    def visit(self, cookie: str) -> Visit | None:
        visit = self._visits.get(digest_of(cookie))
        if visit and (visit.ends < time.monotonic() or (visit.digest and not self._holder(visit.digest))):
            self.sign_out(cookie)
            return None
        return visit

    def form_key(self, cookie: str) -> str:
        """What a form must send back: no other site can work it out, even one that can set the cookie."""
        return hmac.new(self._key, cookie.encode(errors="replace"), "sha256").hexdigest()

    def check_form(self, request: Request, key: object) -> None:
        cookie = request.cookies.get(self.cookie, "")
        same_site = request.headers.get("sec-fetch-site", "same-origin") in ("same-origin", "none")
        given = str(key).encode(errors="replace")
        if not (same_site and SECRET.fullmatch(cookie) and hmac.compare_digest(given, self.form_key(cookie).encode())):
            raise HTTPException(403, STALE_FORM)

    def _begin(self, caller: Caller, digest: str | None) -> str:
        cookie, now = new_secret(), time.monotonic()
        with self._lock:
            live = [item for item in self._visits.items() if item[1].ends > now]
            self._visits = dict(live[-_SESSIONS_KEPT:])
            self._visits[digest_of(cookie)] = Visit(caller, digest, now + SESSION_SECONDS)
        return cookie

    def _holder(self, digest: str) -> Caller | None:
        with before_sign_in():
            token = self._book.tokens.active(digest)
        return Caller(token.name, token.role) if token else None


@contextmanager
def before_sign_in() -> Iterator[None]:
    """A stranger is not told where the book is, or what is wrong with it."""
    try:
        yield
    except LedgerError as error:
        log("book_unreachable", logging.ERROR, cause=str(error))
        detail = coded("book_unreachable", "The book cannot be reached; the server's log has the cause.")
        raise HTTPException(503, detail, {"Retry-After": "5"}) from None


def admit(request: Request, caller: Caller | None, role: Role) -> Caller:
    if caller is None:
        detail = coded(
            "no_token", "Send a token in force as `Authorization: Bearer TOKEN`; `feeledger token create` makes one."
        )
        raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})
    request.state.caller = caller.name
    if role == "poster" and caller.role != role:
        raise HTTPException(403, coded("not_a_poster", "A reader cannot post. Use a token with the role `poster`."))
    return caller


def book_of(request: Request) -> Book:
    book: Book = request.app.state.book
    return book


def access_of(request: Request) -> Access:
    access: Access = request.app.state.access
    return access
