"""Who is asking: the holder of a token, or of a console session that began with one; and what they may do.

A route gets its book from `book_of`, once `admit` has held the caller against the route's `open_to`. That book is
the caller's own, so a route that is open to a limited reader has nothing else to show.
"""

import hmac
import logging
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Literal, NamedTuple, TypeVar

from starlette.exceptions import HTTPException
from starlette.requests import Request

from feeledger.book import Book
from feeledger.book.tokens import SECRET, Role, digest_of, new_secret
from feeledger.limited import FeederBook, LimitedBook
from feeledger.server.problems import Failure, failure_of
from ledger.errors import BookError, LedgerError
from ledger.logs import log
from ledger.phrases import coded

_Route = TypeVar("_Route", bound=Callable[..., object])
#: A caller's role, where a reader of some accounts is `limited` and no `reader`.
Standing = Literal[Role, "limited"]

SESSION_SECONDS = 12 * 3600
LINK_SECONDS = 3600
_SESSIONS_KEPT = 10_000
_LIMITED_BOOKS_KEPT = 64
STALE_FORM = coded("stale_form", "This form is out of date, or came from another site. Open the page anew.")
_NO_TOKEN = coded(
    "no_token", "Send a token in force as `Authorization: Bearer TOKEN`; `feeledger token create` makes one."
)
_NOT_A_POSTER = coded("not_a_poster", "A reader cannot post. Use a token with the role `poster`.")
_NOT_OPEN = {
    "feeder": coded("forbidden", "A feeder only posts facts. Use a token with the role `reader` or `poster`."),
    "limited": coded("forbidden", "This is about the whole book, and this token sees only some accounts."),
}
_OPEN_TO: dict[object, tuple[Standing, ...]] = {}


class Caller(NamedTuple):
    """`accounts` is None for one who is not limited to some."""

    name: str
    role: Role
    accounts: tuple[str, ...] | None = None

    @property
    def standing(self) -> Standing:
        return self.role if self.accounts is None else "limited"


@dataclass(slots=True)
class Visit:
    """A console session. `digest` is its token's; one that began with the sign-in link has none."""

    caller: Caller
    digest: str | None
    ends: float


class Access:
    def __init__(self, book: Book) -> None:
        self._book, self._feeders = book, FeederBook(book)
        self._limited = lru_cache(_LIMITED_BOOKS_KEPT)(partial(LimitedBook, book))
        self._key = secrets.token_bytes(32)
        self._lock = threading.Lock()
        self._visits: dict[str, Visit] = {}
        self._links: dict[str, Visit] = {}
        # Browsers share cookies between ports, so each book's has a name of its own.
        self.cookie = f"feeledger_{digest_of(book.name)[:8]}"

    def book_for(self, caller: Caller) -> Book:
        if caller.accounts is not None:
            return self._limited(caller.accounts)
        return self._feeders if caller.role == "feeder" else self._book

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
            self._visits.pop(digest_of(cookie), None)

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
        return Caller(token.name, token.role, token.accounts) if token else None


@contextmanager
def before_sign_in() -> Iterator[None]:
    """A stranger is not told where the book is, or what is wrong with it."""
    try:
        yield
    except LedgerError as error:
        raise _unreachable(error) from None


def _unreachable(error: LedgerError) -> HTTPException:
    log("book_unreachable", logging.ERROR, cause=str(error))
    detail = coded("book_unreachable", "The book cannot be reached; the server's log has the cause.")
    return HTTPException(503, detail, {"Retry-After": "5"})


def open_to(*standings: Standing) -> Callable[[_Route], _Route]:
    """Say who may use a route, beside a poster. Without this a GET is a reader's too, and nothing is anyone else's."""

    def declare(route: _Route) -> _Route:
        _OPEN_TO[route] = standings
        return route

    return declare


def may_use(caller: Caller, route: object, method: str) -> bool:
    """`route` is the function that answers."""
    return caller.standing in ("poster", *_OPEN_TO.get(route, ("reader",) if method == "GET" else ()))


def admit(request: Request, caller: Caller | None) -> Caller:
    if caller is None:
        raise HTTPException(401, _NO_TOKEN, {"WWW-Authenticate": "Bearer"})
    request.state.caller, request.state.standing = caller.name, caller.standing
    route, method = request.scope["endpoint"], request.method
    if not may_use(caller, route, method):
        posts = caller.role == "reader" and not may_use(Caller(caller.name, "reader"), route, method)
        raise HTTPException(403, _NOT_A_POSTER if posts else _NOT_OPEN[caller.standing])
    request.state.book = access_of(request).book_for(caller)
    return caller


def book_of(request: Request) -> Book:
    """The book as the admitted caller may use it."""
    if not hasattr(request.state, "book"):
        raise RuntimeError("a route asked for the book before it admitted its caller")
    book: Book = request.state.book
    return book


def failure_for(request: Request, error: Exception) -> Failure:
    """What this caller is told. A feeder or a limited reader may be an outsider, and learns no more than a stranger."""
    if isinstance(error, BookError) and getattr(request.state, "standing", None) in _NOT_OPEN:
        return failure_of(_unreachable(error))
    return failure_of(error)


def access_of(request: Request) -> Access:
    access: Access = request.app.state.access
    return access
