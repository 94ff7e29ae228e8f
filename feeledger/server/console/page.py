"""One request for a page: who asks, in which language, and about the book as known when."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, tzinfo
from functools import cached_property
from itertools import chain, islice
from typing import Any, Protocol
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from fastapi.routing import iter_route_contexts
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from feeledger.book import Book
from feeledger.book.arguments import a_moment
from feeledger.book.browsing import BookAt, Commit
from feeledger.book.tokens import SECRET, new_secret
from feeledger.output import Flat
from feeledger.server.access import Caller, Visit, access_of, admit, book_of, may_use
from feeledger.server.console import navigation
from feeledger.server.console.messages import INSTEAD
from feeledger.server.console.typed import typed_date
from feeledger.server.console.wording import Wording
from feeledger.server.downloads import POSITION_HEADER, rows_reply, sheet_reply
from ledger.errors import LedgerError, not_found, refusal
from ledger.phrases import coded, phrase
from projections.locale import LANGUAGES, Language
from replay.questions.beyond import month_end

TEMPLATES = Environment(
    loader=ChoiceLoader([PackageLoader("feeledger.server"), PackageLoader("projections.documents", "")]),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)

_LANGUAGES = {code: Language(code, INSTEAD) for code in LANGUAGES}
_LANGUAGE_COOKIE = "feeledger_lang"
_COMMITS_OFFERED = 12
_RELOAD_SECONDS = 2
_YEAR_SECONDS = 365 * 24 * 3600
_OWN_PATH = re.compile(r"(?:/[a-z0-9-]+)+").fullmatch
_GROUPED = re.compile(r"[0-9]{1,3}(?:[,\s][0-9]{3})+")
_RUSSIAN_DATE = re.compile(r"^(\d\d)\.(\d\d)\.(\d{4}),?")
_ZONE_NAME = re.compile(r" [A-Z]{3,5}$")


class Download(Protocol):
    """A table of a page, as a file: all its `fields`, and the `whole` of its rows."""

    name: str
    fields: Sequence[str]
    columns: Sequence[str]

    @property
    def whole(self) -> Callable[[], Iterable[Flat]]: ...


class Page:
    """It has a `caller`, and the book as `known`, once `opened` has let the request in. A failure's page may not."""

    def __init__(self, request: Request) -> None:
        self.request, self.access = request, access_of(request)
        # An unknown path is never written into a link, where `//host` would lead to another site.
        self.path: str = request.scope["path"] if _OWN_PATH(request.scope["path"]) else "/"
        self.query = {name: value.strip() for name, value in request.query_params.items() if value.strip()}
        self.language = _LANGUAGES[self._language()]
        self.cookie = request.cookies.get(self.access.cookie, "")
        self.caller: Caller | None = None
        self.visit: Visit | None = None
        self.known: BookAt | None = None
        self.zone: tzinfo = UTC

    def _language(self) -> str:
        accepted = re.findall(r"(?:^|,)\s*([a-z]+)", self.request.headers.get("accept-language", "").lower())
        wishes = [self.query.get("lang"), self.request.cookies.get(_LANGUAGE_COOKIE), *accepted]
        return next((code for code in wishes if code and code in LANGUAGES), "en" if accepted else "ru")

    @property
    def book(self) -> Book:
        """The caller's own: a limited reader's holds only their accounts, and a feeder's posts only facts."""
        return book_of(self.request)

    def may(self, path: str, method: str = "GET") -> bool:
        """Whether the caller may use that page or form, and so should be offered it."""
        route = self._routes.get((path, method))
        return bool(self.caller and route and may_use(self.caller, route, method))

    @cached_property
    def _routes(self) -> dict[tuple[str | None, str], object]:
        routes = iter_route_contexts(self.request.app.routes)
        return {(each.path, method): each.endpoint for each in routes for method in each.methods or ()}

    def jobs(self) -> list[navigation.Destination]:
        return navigation.jobs(self.path, self.may)

    def records(self) -> list[navigation.Destination]:
        return navigation.records(self.path, self.may)

    def look_at(self, book_at: BookAt) -> None:
        self.zone, self.known = book_at.zone, book_at

    @property
    def book_at(self) -> BookAt:
        if self.known is None:
            raise RuntimeError("the page has not been opened")
        return self.known

    @property
    def through(self) -> date:
        """The date that the figures run through: the one chosen, which links carry along, or else the usual one."""
        if chosen := self.day("through"):
            return chosen
        # Programs fetch these addresses, and count on the rows that `fees` and `verify` give.
        return self.book_at.latest if self.for_programs else self.book_at.covered

    @property
    def for_programs(self) -> bool:
        """Whether it is a download such as `fees.csv`, and not `fees.ru.csv`."""
        return self.query.get("download", "").count(".") == 1

    @property
    def dated(self) -> bool:
        return self.path in navigation.DATED and self.may(self.path)

    def month_left_out(self) -> date | None:
        """The end of the month that the usual date stops short of, once that month is over."""
        end = month_end(self.book_at.covered)
        return end if "through" not in self.query and self.through < end < self.book_at.today() else None

    @property
    def pinned(self) -> int | None:
        """The position that links carry along, while "known at" is in use."""
        return self.known.position if self.known and "known_at" in self.query else None

    def moment(self, name: str) -> str | None:
        """A position or a time, as it may be copied from a page: with its digits grouped, or a Russian date.

        A time with no zone is the book's where a page's form sent it, and in any other address it is UTC.
        """
        text = self.query.get(name)
        if not text or _GROUPED.fullmatch(text):
            return text and re.sub(r"\D", "", text)
        text = _RUSSIAN_DATE.sub(r"\3-\2-\1", text)
        if "local" in self.query and not text.endswith(" UTC"):
            return self._local(text, name)
        return text.removesuffix(" UTC")

    def _local(self, text: str, name: str) -> str:
        zone, bare = ZoneInfo(self.book.settings().time_zone), _ZONE_NAME.sub("", text)
        moment = a_moment(bare, name)
        if not isinstance(moment, datetime) or (len(bare) > len("2024-12-31") and datetime.fromisoformat(bare).tzinfo):
            return text
        local = moment.replace(tzinfo=zone)
        return local.isoformat() if text in (bare, f"{bare} {local:%Z}") else text

    def day(self, name: str) -> date | None:
        text = self.query.get(name)
        return typed_date(text, name) if text else None

    def required(self, name: str) -> str:
        if name not in self.query:
            raise refusal(
                name,
                coded("missing_parameter", "is missing from the address"),
                phrase("follow a link from the book's page"),
            )
        return self.query[name]

    def count(self, name: str, default: int) -> int:
        """A page's number or a position. One that cannot be read is the default, which the page then shows."""
        text = self.query.get(name, "")
        return int(text) if re.fullmatch(r"[0-9]{1,15}", text) else default

    def link(self, path: str, /, **parameters: object) -> str:
        """Another page, of the book as known at the same position, and through the same date."""
        given = {"known_at": self.pinned, "through": self.query.get("through"), **parameters}
        query = urlencode({name.rstrip("_"): value for name, value in given.items() if value is not None})
        return f"{path}?{query}" if query else path

    def here(self, /, **changes: object) -> str:
        """This page with some of its parameters changed; None drops one."""
        return self.link(self.path, **{**dict(self.kept()), **changes})

    def kept(self, *dropped: str, paging: bool = True) -> list[tuple[str, object]]:
        """This page's parameters, for a link or a form that sets the `dropped` ones itself."""
        own: dict[str, object] = {**self.query, **({} if self.pinned is None else {"known_at": self.pinned})}
        names = [name for name in own if name not in ("lang", *dropped) and (paging or not name.endswith("_page"))]
        return [(name, own[name]) for name in names]

    def recent_commits(self) -> list[Commit]:
        """Suggestions for "known at". A page that says the book is out of reach must do without them."""
        with suppress(LedgerError):
            return self.book_at.commits(_COMMITS_OFFERED) if self.may("/history") else []
        return []

    def typed(self, day: date) -> str:
        """A date for a form's field. A browser's own date field would follow the browser's language."""
        return self.language.say(day) if self.language.code == "ru" else day.isoformat()

    def time(self, moment: datetime) -> str:
        local = moment.astimezone(self.zone)
        return f"{self.language.say(local.date())}, {local:%H:%M:%S %Z}"

    def wording(self, code: str | None = None) -> Wording:
        return Wording(_LANGUAGES[code] if code else self.language, self.book_at.currency, self.zone)

    @property
    def form_key(self) -> str:
        if not SECRET.fullmatch(self.cookie):
            self.cookie = new_secret()
        return self.access.form_key(self.cookie)

    def show(self, template: str, tables: Sequence[Download], **context: Any) -> Response:
        """The page, or the whole of the one table that `download` names: `fees.csv`, or for people `fees.ru.csv`."""
        if "download" not in self.query:
            return self.render(template, tables={table.name: table for table in tables}, **context)
        name, _, format = self.query["download"].rpartition(".")
        name, _, code = name.partition(".")
        for table in tables:
            if table.name == name and format in ("csv", "xlsx") and code in ("", *LANGUAGES):
                file, at = "-".join(filter(None, [self.query.get("account"), name, code])), self.book_at.position
                if not code:
                    return rows_reply(file, format, at, table.fields, table.whole())
                return sheet_reply(file, format, at, code, *self.wording(code).sheet(*_for_people(table)))
        raise not_found(
            "download", coded("unknown_table", "names no table of this page"), phrase("use a link beside a table")
        )

    def render(self, template: str, status: int = 200, **context: Any) -> Response:
        language = self.language
        words = {"t": language.words, "say": language.say, "number": language.number, "title": language.title}
        text = TEMPLATES.get_template(f"{template}.html").render(page=self, **words, **context)
        reply = HTMLResponse(text.encode(errors="replace"), status)
        if self.known:
            reply.headers[POSITION_HEADER] = str(self.known.position)
        return self.with_cookies(reply)

    def working(self, heading: str, told: str, progress: tuple[int, int], onward: str) -> Response:
        """The page that says how far long work has got, and reloads as `onward`."""
        status = 503 if "download" in self.query else 202
        reply = self.render("working", status, heading=heading, told=told, done=progress[0], total=progress[1])
        reply.headers["Refresh"] = f"{_RELOAD_SECONDS}; url={onward}"
        return reply

    def with_cookies(self, reply: Response) -> Response:
        secure = self.request.scope["scheme"] == "https"
        if self.cookie != self.request.cookies.get(self.access.cookie, ""):
            # Lax, so that a shared link opens signed in. Nothing that a GET does changes the book.
            reply.set_cookie(self.access.cookie, self.cookie, secure=secure, httponly=True, samesite="lax")
        if self.query.get("lang") in LANGUAGES:
            code = self.language.code
            reply.set_cookie(_LANGUAGE_COOKIE, code, _YEAR_SECONDS, secure=secure, httponly=True, samesite="lax")
        return reply


def _for_people(table: Download) -> tuple[list[str], Iterable[Flat]]:
    """With the columns that the page adds to those that programs count on."""
    rows = iter(table.whole())
    first = list(islice(rows, 1))
    added = [column for column in table.columns if column not in table.fields and first and column in first[0]]
    return [*table.fields, *added], chain(first, rows)


def page_of(request: Request) -> Page:
    if not hasattr(request.state, "page"):
        request.state.page = Page(request)
    page: Page = request.state.page
    return page


def opened(request: Request) -> Page:
    """The page of a caller who is signed in, or who sends a token as the API's callers do, if the route is theirs."""
    page = page_of(request)
    page.visit = page.access.visit(page.cookie)
    page.caller = page.visit.caller if page.visit else page.access.bearer(request)
    admit(request, page.caller)
    page.look_at(page.book.at(page.moment("known_at")))
    page.day("through")
    return page
