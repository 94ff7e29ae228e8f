"""Loading a file: it is checked by a dry run, its columns are chosen if need be, and it is posted only once confirmed.

The file is held between the steps. How it was read can then be kept as a profile.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import PureWindowsPath

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException
from starlette.responses import RedirectResponse

from feeledger.book.arguments import checked
from feeledger.book.tokens import digest_of
from feeledger.output.templates import TEMPLATES
from feeledger.readers.options import ReadOptions
from feeledger.readers.tables.seen import SeenTable
from feeledger.server.access import STALE_FORM, failure_for, open_to
from feeledger.server.console import profiles, reading
from feeledger.server.console.events import preview_table
from feeledger.server.console.held import MINUTES_HELD, Held, HeldFile
from feeledger.server.console.messages import on_a_page, worded
from feeledger.server.console.page import Page, opened
from feeledger.server.downloads import file_reply
from feeledger.writing.post import Receipt
from ledger.errors import InputError, printable, refusal
from ledger.events.fields import read_name
from ledger.phrases import coded, phrase

router = APIRouter()

#: What becomes of likely mistakes, and why events are late. They go from step to step, and into no profile.
_DECIDED = "mistakes", "late"
_NAME_LENGTH = 150
_MOST_FIELDS = 2_500
_STALE = (
    coded("stale_upload", "This file has been posted already, or has waited too long."),
    phrase("Check it again: what the book already holds is skipped."),
)

_Step = Callable[[Page, FormData], Response]


def _step(path: str, files: int = 0) -> Callable[[_Step], _Step]:
    def serve(step: _Step) -> _Step:
        def answer(page: Page, sent: FormData) -> Response:
            try:
                return step(page, sent)
            except InputError as error:
                return _form(page, _held(page), error, _texts(sent))

        @router.post(path)
        @open_to("feeder")
        async def send(request: Request) -> Response:
            page = await run_in_threadpool(opened, request)
            page.path = "/upload"
            if page.visit is None:
                raise HTTPException(403, STALE_FORM)
            async with request.form(max_files=files, max_fields=_MOST_FIELDS) as sent:
                page.access.check_form(request, sent.get("form_key"))
                return await run_in_threadpool(answer, page, sent)

        return step

    return serve


@router.get("/upload")
@open_to("feeder")
def form(request: Request) -> Response:
    page = opened(request)
    return _form(page, _held(page), None, page.query)


@_step("/upload", files=2)
def check(page: Page, sent: FormData) -> Response:
    file = sent.get("file")
    if not isinstance(file, UploadFile) or not file.filename:
        raise refusal("", coded("no_file", "No file was chosen."), phrase("Choose one, and check it again."))
    held = HeldFile(_name_of(file), file.file, _profile(page, sent))
    _files(page).add(page.cookie, held.key, held)
    page.query["upload"] = held.key
    return _previewed(page, held, held.options, _texts(sent))


@_step("/upload/columns", files=1)
def check_again(page: Page, sent: FormData) -> Response:
    held, typed = _waiting(page), _texts(sent)
    held.options = options = _sent_profile(sent) or reading.chosen_options(held.options, typed)
    return _previewed(page, held, options, typed)


@_step("/upload/confirm")
def confirm(page: Page, sent: FormData) -> Response:
    page.query["upload"] = str(sent.get("upload"))
    held, before = _waiting(page), page.book_at.position
    if sent.get("read_by") != _digest(options := held.options):
        cause = coded("read_otherwise", "The way to read this file has been changed since that preview.")
        raise refusal("", cause, phrase("Look at a new one."))
    receipt = _post(page, held, options, _texts(sent), dry_run=False)
    _files(page).drop(page.cookie, page.query.pop("upload"))
    page.look_at(page.book.at())
    return _receipt(page, held, options, receipt, before=before)


@_step("/upload/profile")
def keep(page: Page, sent: FormData) -> Response:
    """Download a profile, or have the browser remember or forget it."""
    typed, reply = _texts(sent), RedirectResponse("/upload#profiles", 303)
    name = checked(read_name, typed.get("name", ""), phrase("Name of the profile"))
    if "forget" in typed:
        profiles.forget(page, reply, name)
        return reply
    profile = ReadOptions.from_profile(typed.get("profile", "")).to_profile()
    if "download" in typed:
        return file_reply(name, "toml", page.book_at.position, lambda file: file.write(profile.encode()))
    profiles.remember(page, reply, name, profile)
    return reply


def _files(page: Page) -> Held[HeldFile]:
    files: Held[HeldFile] = page.request.app.state.files
    return files


def _held(page: Page) -> HeldFile | None:
    return _files(page).get(page.cookie, page.query.get("upload", ""))


def _waiting(page: Page) -> HeldFile:
    if held := _held(page):
        return held
    raise refusal("", *_STALE)


def _texts(sent: FormData) -> dict[str, str]:
    return {name: value for name, value in sent.items() if isinstance(value, str)}


def _form(page: Page, held: HeldFile | None, error: InputError | None, typed: Mapping[str, str]) -> Response:
    """For a file that is held, the screen of its columns; with none, the form that takes one."""
    language, problems = page.language, error.problems if error else ()
    status = failure_for(page.request, error).status if error else 200
    context = {"error": error, "problems": worded(language, problems), "typed": typed}
    if held is None:
        limit, remembered = page.request.app.state.max_body, profiles.remembered(page)
        return page.render("upload", status, limit=limit, remembered=remembered, templates=TEMPLATES, **context)
    options, tables = held.options, list[SeenTable]()
    with held.lock, suppress(InputError):  # The check has said why it cannot be opened.
        held.content.seek(0)
        tables = page.book.look_at(held.content, held.name, options=options)
    return page.render(
        "upload_columns",
        status,
        name=held.name,
        minutes=MINUTES_HELD,
        columns=reading.column_choices(language, options, tables),
        no_header=reading.lacks_a_header(options, tables),
        the_rest="*" in options.ignore,
        options=reading.option_fields(options, tables),
        fixed=reading.fixed_fields(language, options),
        words=reading.word_fields(language, options, problems),
        **context,
    )


def _previewed(page: Page, held: HeldFile, options: ReadOptions, typed: Mapping[str, str]) -> Response:
    receipt = _post(page, held, options, typed, dry_run=True)
    preview = preview_table(page, receipt.preview)
    decided = {name: typed.get(name) or None for name in _DECIDED}
    hidden = [("upload", held.key), ("read_by", _digest(options)), *((n, v or "") for n, v in decided.items())]
    return _receipt(page, held, options, receipt, preview=preview, hidden=hidden, again=page.here(**decided))


def _receipt(page: Page, held: HeldFile, options: ReadOptions, receipt: Receipt, **context: object) -> Response:
    profile = options.to_profile()
    kept_as = next((name for name, text in profiles.remembered(page).items() if text == profile), None)
    context |= {"name": held.name, "receipt": receipt, "said": partial(on_a_page, page.language)}
    reply = page.render("receipt", 200, profile=profile, kept_as=kept_as, **context)
    if kept_as:  # A browser keeps no cookie for ever, so each use renews it.
        profiles.remember(page, reply, kept_as, profile)
    return reply


def _post(page: Page, held: HeldFile, options: ReadOptions, typed: Mapping[str, str], dry_run: bool) -> Receipt:
    with held.lock:
        held.content.seek(0)
        return page.book.post_stream(
            held.content,
            held.name,
            options=options,
            posted_by=page.caller.name if page.caller else None,
            dry_run=dry_run,
            strict=typed.get("mistakes") == "refuse",
            accept_warnings=typed.get("mistakes") == "accept",
            late=typed.get("late", "").strip() or None,
        )


def _digest(options: ReadOptions) -> str:
    return digest_of(repr(options))


def _name_of(file: UploadFile) -> str:
    """Without any folder, of either kind of system, and with its ending however long it is."""
    return printable(PureWindowsPath(file.filename or "").name)[-_NAME_LENGTH:].strip(". ") or "upload"


def _profile(page: Page, sent: FormData) -> ReadOptions:
    if not (name := str(sent.get("remembered", ""))):
        return _sent_profile(sent) or ReadOptions()
    if (profile := profiles.remembered(page).get(name)) is None:
        raise refusal(printable(name), coded("unknown_choice", "is not known"), phrase("choose one from the list"))
    return ReadOptions.from_profile(profile, name)


def _sent_profile(sent: FormData) -> ReadOptions | None:
    profile = sent.get("profile")
    if not isinstance(profile, UploadFile) or not profile.filename:
        return None
    try:
        return ReadOptions.from_profile(profile.file.read().decode("utf-8-sig"), _name_of(profile))
    except UnicodeError:
        cause = coded("wrong_encoding", "is not UTF-8 text")
        raise refusal(_name_of(profile), cause, phrase("save the profile as UTF-8")) from None
