"""Every form that writes: it is filled, previewed by a dry run, and only then confirmed.

    @writing(router, "/event/reverse")
    def reverse(page: Page) -> Form:
        id = page.required("id")

        def preview(entry: Entry) -> Preview:
            return events_preview(entry, [reversal(entry, id)], Done(phrase("Reversed.")))

        return Form(phrase("Reverse an event"), [REASON], preview, back=page.link("/event", id=id))

What a form is about (an id, a filter) stays in its address, where a parameter named as a field also fills that field.
A page offers it by `forms.button(path, label, **parameters)` of `forms.html`, or asks `offered`: only a poster who is
signed in and looks at the present may use it. List its GET and its POST in `test_roles.py`.

`preview` writes nothing. It returns what to show and the function that writes, which the server keeps under a ticket:
the confirmation carries only that ticket, so nothing typed can differ, and it runs once however often it is sent. If
the book may have moved meanwhile, `write` passes `expect` or keys, or the preview gives its `figures`. Each step ends
in a redirect, so a preview pages, downloads and changes language as any page does. Both run in the background, and
while one is long, its page shows how far it has got.

An `InputError` from either brings the form back as typed, with each problem beside the field of its name. One that
asks for a `late` reason, or for `accept_warnings`, also adds that field. Pass `**entry.signed` to whatever writes.
"""

import secrets
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, NamedTuple

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.responses import RedirectResponse

from feeledger.console_book import ConsoleBook
from feeledger.server.access import STALE_FORM, failure_for, open_to
from feeledger.server.console.book import patience
from feeledger.server.console.events import preview_table
from feeledger.server.console.held import Held
from feeledger.server.console.page import TEMPLATES, Page, opened
from feeledger.server.console.tables import PageTable
from feeledger.server.console.typed import typed_date, typed_number
from ledger.errors import ConflictError, InputError, Problem, Problems, excerpt, refusal
from ledger.phrases import Phrase, coded, phrase

SOURCE = "console"

_TICKET, _EDIT = "ticket", "edit"
_LIMITS = {"max_files": 0, "max_fields": 500}
_EMPTY = coded("empty", "is empty"), phrase("fill it in")
_GONE = (
    coded("stale_preview", "This preview has waited too long."),
    phrase("If you confirmed it, see under “Records” whether it was posted. If not, look at a new one."),
)
_ANEW = phrase("Look at a new one.")
_PREVIEWING = phrase("The preview is being worked out. Nothing has been posted yet.")
_POSTING = phrase("It is being checked once more, and posted. That goes on even if you leave this page.")
_MOVED = coded("preview_outdated", "The book has changed since the preview, and so has what would be posted.")


class Field(NamedTuple):
    """Its value is text, a `date`, a `Decimal` or, for a flag, a `bool`; and None if it is left empty.

    `default` is text as it would be typed. `choices` are labels by value; a text field only suggests them. Fields of
    one `group` stand together under that heading.
    """

    name: str
    label: str
    kind: Literal["text", "date", "number", "choice", "flag"] = "text"
    required: bool = True
    hint: str = ""
    default: str = ""
    choices: Mapping[str, str] = {}
    group: str = ""


REASON = Field(
    "reason", phrase("Why"), hint=phrase("It stays in the log, with your name, for whoever audits the book.")
)
#: By the code of a problem's cause or remedy, the field that answers it.
_LATE = Field("late", phrase("Why this goes into a closed period"), required=False)
_ON_DEMAND = {
    "period_closed": _LATE,
    "closed_period": _LATE,
    "accept_warnings": Field("accept_warnings", phrase("Post them with a warning"), "flag"),
}


@dataclass(frozen=True, slots=True)
class Entry:
    """A form as it was filled: `entry[name]` is a field's value."""

    page: Page
    values: Mapping[str, Any]
    poster: str
    ticket: str

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def needed(self, name: str) -> Any:
        """The value of a field that another's has made necessary."""
        if self.values[name] is None:
            raise InputError([Problem("", *_EMPTY, name)])
        return self.values[name]

    @property
    def signed(self) -> dict[str, Any]:
        """The arguments `posted_by` and `late`."""
        return {"posted_by": self.poster, "late": self.values.get("late")}

    def new_id(self, part: object = 1) -> str:
        """For an event. It is the same in the preview and in the book."""
        return f"{SOURCE}:{self.ticket}:{part}"


class Done(NamedTuple):
    """What was written, in words. `links` are labels by address, and lead on beside the way back."""

    message: str
    warnings: Sequence[str] = ()
    links: Mapping[str, str] = {}


@dataclass(frozen=True, slots=True)
class Preview:
    """`write` is None where there is nothing to confirm. `lines` are sentences, and `confirm` is the button's label.

    `tables` gives each table with its heading. Below them goes `template`, if any, which sees `context` as `shown`.
    If the book has moved by the confirmation, the dry run is made again, and must give equal `figures`.
    """

    write: Callable[[], Done] | None
    lines: Sequence[str] = ()
    tables: Callable[[Page], Sequence[tuple[str, PageTable]]] = lambda page: ()
    warnings: Sequence[str] = ()
    confirm: str = phrase("Confirm and post")
    figures: object = None
    template: str | None = None
    context: Mapping[str, object] = field(default_factory=dict)


class Form(NamedTuple):
    """`back` is the address of the page that offers it."""

    title: str
    fields: Sequence[Field]
    preview: Callable[[Entry], Preview]
    back: str = "/"
    lead: str = ""


@dataclass(slots=True)
class _Pending:
    """`step` makes the `preview`, and later writes and says what is `done`."""

    form: Form
    typed: Mapping[str, str]
    position: int
    preview: Preview | None = None
    done: Done | None = None
    step: Future[None] | None = None
    progress: tuple[int, int] = 0, 0
    lock: threading.Lock = field(default_factory=threading.Lock)

    def begin(self, page: Page, work: Callable[[], None]) -> None:
        page.request.state.book = ConsoleBook(page.book, lambda *progress: setattr(self, "progress", progress))
        self.progress, self.step = (0, 0), (step := Future[None]())

        def run() -> None:
            try:
                work()
                step.set_result(None)
            except Exception as error:
                step.set_exception(error)

        threading.Thread(target=run, daemon=True).start()

    def ended(self, page: Page) -> bool:
        """Whether the step has, after a short wait. Raises its failure, after which a preview may be confirmed anew."""
        if (step := self.step) is None:
            return True
        if not wait([step], patience(page)).done:
            return False
        with self.lock:
            self.step = None if self.preview and self.step is step else self.step
        step.result()
        return True


def held_previews() -> Held[_Pending]:
    return Held(a_session=8, in_all=200)


def offered(page: Page, path: str) -> bool:
    """Whether this caller can use that form from this page."""
    return bool(page.visit and page.known and page.known.position == page.known.last and page.may(path, "POST"))


TEMPLATES.globals["offered"] = offered

_Describe = Callable[[Page], Form]


def writing(router: APIRouter, path: str) -> Callable[[_Describe], _Describe]:
    """Serve at that path the form that a function makes for a page."""

    def serve(describe: _Describe) -> _Describe:
        @router.get(path)
        @open_to()
        def show(request: Request) -> Response:
            return _shown(_present(request), describe)

        @router.post(path)
        async def send(request: Request) -> Response:
            page = await run_in_threadpool(_present, request)
            async with request.form(**_LIMITS) as sent:
                page.access.check_form(request, sent.get("form_key"))
                typed = {name: str(value).strip() for name, value in sent.items()}
            return await run_in_threadpool(_confirmed if _TICKET in typed else _previewed, page, describe, typed)

        return describe

    return serve


def events_preview(entry: Entry, events: Sequence[Mapping[str, Any]], done: Done) -> Preview:
    """For a form that posts events as they are. Add to it with `dataclasses.replace`."""
    book, asked = entry.page.book, {"source": SOURCE, "accept_warnings": bool(entry.values.get("accept_warnings"))}
    options: dict[str, Any] = asked | entry.signed
    receipt = book.post(events, dry_run=True, **options)

    def tables(page: Page) -> list[tuple[str, PageTable]]:
        return [(phrase("What would be posted"), preview_table(page, receipt.preview))]

    def write() -> Done:
        return done._replace(warnings=[*done.warnings, *book.post(events, **options).warnings])

    lines = [] if receipt.posted else [phrase("The book has all of this already.")]
    return Preview(write if receipt.posted else None, lines, tables, receipt.warnings)


def reversal(entry: Entry, id: str) -> dict[str, Any]:
    """For a form that asks the `REASON`."""
    dated = {"type": "reversal", "id": entry.new_id("reversal"), "date": entry.page.book_at.today()}
    return dated | {"reverses": id, "reason": entry["reason"]}


def _present(request: Request) -> Page:
    page = opened(request)
    if page.book_at.position < page.book_at.last:
        raise refusal("", coded("in_the_past", "The past cannot be changed."), phrase("Go back to now first."))
    page.query.pop("known_at", None)
    for name in page.query:  # Ticked rows come as one name many times over.
        page.query[name] = " ".join(request.query_params.getlist(name)).strip()
    return page


def _previews(page: Page) -> Held[_Pending]:
    previews: Held[_Pending] = page.request.app.state.previews
    return previews


def _shown(page: Page, describe: _Describe) -> Response:
    if (pending := _previews(page).get(page.cookie, page.path + page.query.get(_TICKET, ""))) is None:
        form = describe(page)
        given = {each.name: page.query.get(each.name, each.default) for each in form.fields}
        return _filling(page, form, given, refusal("", *_GONE) if _TICKET in page.query else None)
    form, typed = pending.form, pending.typed
    try:
        if not pending.ended(page):
            return page.working(form.title, _POSTING if pending.preview else _PREVIEWING, pending.progress, page.here())
    except InputError as error:
        return _filling(page, form, typed, error)
    if pending.done:
        return page.render("form_done", form=form, done=pending.done)
    if _EDIT in page.query or (preview := pending.preview) is None:
        return _filling(page, describe(page), typed)
    headed, context = preview.tables(page), {"form": form, "fields": _fields(form, typed), "typed": typed}
    return page.show("form_preview", [table for _, table in headed], headed=headed, preview=preview, **context)


def _previewed(page: Page, describe: _Describe, typed: Mapping[str, str]) -> Response:
    pending, ticket = _Pending(describe(page), typed, page.book_at.position), secrets.token_hex(8)

    def preview() -> None:
        pending.preview = pending.form.preview(_entry(page, pending.form, typed, ticket))

    pending.begin(page, preview)
    try:
        pending.ended(page)
    except InputError as error:
        return _filling(page, pending.form, typed, error)
    _previews(page).add(page.cookie, page.path + ticket, pending)
    return _onward(page, ticket)


def _confirmed(page: Page, describe: _Describe, sent: Mapping[str, str]) -> Response:
    ticket = sent[_TICKET]
    if (pending := _previews(page).get(page.cookie, page.path + ticket)) is None:
        return _onward(page, ticket or "-")

    def confirm(write: Callable[[], Done], figures: object) -> None:
        if figures is not None and page.book.position() != pending.position:
            form = describe(page)
            if form.preview(_entry(page, form, pending.typed, ticket)).figures != figures:
                raise ConflictError([Problem("", _MOVED, _ANEW, conflict=True)])
        pending.done, pending.preview = write(), Preview(None)

    with pending.lock:  # A second click begins nothing, and is shown the result of the first.
        if pending.step is None and pending.preview and pending.preview.write:
            pending.begin(page, partial(confirm, pending.preview.write, pending.preview.figures))
    try:
        pending.ended(page)
    except InputError as error:
        return _filling(page, pending.form, pending.typed, error)
    return _onward(page, ticket)


def _onward(page: Page, ticket: str) -> Response:
    return page.with_cookies(RedirectResponse(page.here(ticket=ticket, edit=None), 303))


def _fields(form: Form, typed: Mapping[str, str], problems: Sequence[Problem] = ()) -> list[Field]:
    codes = {code for each in problems for code in (each.code, getattr(each.remedy, "code", None))}
    asked = {each.name: each for code, each in _ON_DEMAND.items() if code in codes or typed.get(each.name)}
    return [*form.fields, *asked.values()]


def _entry(page: Page, form: Form, typed: Mapping[str, str], ticket: str) -> Entry:
    if page.visit is None:
        raise HTTPException(403, STALE_FORM)
    values, problems = {}, Problems()
    for each in _fields(form, typed):
        try:
            values[each.name] = _value(page, each, typed.get(each.name, ""))
        except InputError as error:
            problems.absorb(error)
    problems.raise_if_any()
    return Entry(page, values, page.visit.caller.name, ticket)


def _value(page: Page, of: Field, text: str) -> object:
    if of.kind == "flag":
        return bool(text)
    if not text:
        if of.required:
            raise InputError([Problem("", *_EMPTY, of.name)])
        return None
    if of.kind == "choice" and text not in of.choices:
        cause = coded("unknown_choice", "is not known")
        raise InputError([Problem("", cause, phrase("choose one from the list"), of.name, text)])
    if of.kind == "number":
        return typed_number(text, of.name, page.language.code)
    return typed_date(text, of.name) if of.kind == "date" else text


def _filling(page: Page, form: Form, typed: Mapping[str, str], error: InputError | None = None) -> Response:
    problems, say = error.problems if error else (), page.language.say
    fields = _fields(form, typed, problems)
    beside: dict[str, list[str]] = {each.name: [] for each in fields}
    others = []
    for problem in problems:
        # Some refusals have an argument and its value as their place.
        name, place = problem.field or problem.place.partition(" ")[0], problem.place
        value = typed.get(name) if name in beside else problem.value
        cause = " ".join(filter(None, [value and excerpt(value), say(problem.cause)]))
        if problem.code == "not_as_expected":  # Its own words are of positions and dry runs.
            others.append(("", say(_MOVED), say(_ANEW)))
        elif name in beside:
            beside[name].append(f"{cause}; {say(problem.remedy)}")
        else:
            others.append((say(place) if isinstance(place, Phrase) else "", cause, say(problem.remedy)))
    status = failure_for(page.request, error).status if error else 200
    context = {"form": form, "fields": fields, "typed": typed, "beside": beside, "problems": others, "error": error}
    return page.render("form", status, **context)
