"""Posting a file: it is checked by a dry run, shown as it was understood, and posted only once confirmed."""

import secrets
import shutil
from contextlib import ExitStack
from dataclasses import replace
from pathlib import PureWindowsPath

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException

from feeledger.readers.options import ReadOptions
from feeledger.server.access import STALE_FORM, Upload, Visit, failure_for, open_to
from feeledger.server.console.events import events_table, from_posted_form
from feeledger.server.console.messages import worded
from feeledger.server.console.page import Page, opened
from feeledger.server.downloads import spool
from feeledger.writing.post import Receipt
from ledger.errors import InputError, printable, refusal
from ledger.phrases import coded, phrase

router = APIRouter()

_SETTINGS = ("decimal", "date_order", "encoding", "sheet")
#: The form's choice of what becomes of likely mistakes. It is sent again with the confirmation.
_MISTAKES = "mistakes"
_UPLOADS_KEPT = 4
_NAME_LENGTH = 150


@router.get("/upload")
@open_to("feeder")
def form(request: Request) -> Response:
    return _form(opened(request))


@router.post("/upload")
@open_to("feeder")
async def check(request: Request) -> Response:
    page, visit = await run_in_threadpool(_poster, request)
    async with request.form(max_files=2, max_fields=10) as sent:
        page.access.check_form(request, sent.get("form_key"))
        return await run_in_threadpool(_checked, page, visit, sent)


@router.post("/upload/confirm")
@open_to("feeder")
async def confirm(request: Request) -> Response:
    page, visit = await run_in_threadpool(_poster, request)
    async with request.form(max_files=0, max_fields=10) as sent:
        page.access.check_form(request, sent.get("form_key"))
        return await run_in_threadpool(_posted, page, visit, sent)


def _poster(request: Request) -> tuple[Page, Visit]:
    page = opened(request)
    page.path = "/upload"
    if page.visit is None:
        raise HTTPException(403, STALE_FORM)
    return page, page.visit


def _form(page: Page, error: InputError | None = None, sent: FormData | None = None) -> Response:
    return page.render(
        "upload",
        failure_for(page.request, error).status if error else 200,
        error=error,
        problems=worded(page.language, error.problems) if error else [],
        settings=_settings(sent or FormData()),
        mistakes=sent and sent.get(_MISTAKES),
        limit=page.request.app.state.max_body,
    )


def _settings(sent: FormData) -> dict[str, str]:
    return {name: value.strip() for name in _SETTINGS if isinstance(value := sent.get(name), str) and value.strip()}


def _checked(page: Page, visit: Visit, sent: FormData) -> Response:
    with ExitStack() as stack:
        try:
            file = sent.get("file")
            if not isinstance(file, UploadFile) or not file.filename:
                raise refusal("", coded("no_file", "No file was chosen."), phrase("Choose one, and check it again."))
            upload = Upload(_name_of(file), stack.enter_context(spool()), _options(sent))
            shutil.copyfileobj(file.file, upload.content)
            receipt = _post(page, visit, upload, sent, dry_run=True)
        except InputError as error:
            return _form(page, error, sent)
        stack.pop_all()
    key = secrets.token_urlsafe(16)
    visit.uploads[key] = upload
    for stale in list(visit.uploads)[:-_UPLOADS_KEPT]:
        visit.uploads.pop(stale).content.close()
    preview = events_table(page, [from_posted_form(event) for event in receipt.preview], ("account",))
    preview.links, preview.pager = {"id": lambda _: None, "account": lambda _: None}, None
    return _receipt(page, upload, receipt, key=key, preview=preview, mistakes=sent.get(_MISTAKES) or "")


def _posted(page: Page, visit: Visit, sent: FormData) -> Response:
    before = page.book_at.position
    try:
        upload = visit.uploads.pop(str(sent.get("upload")), None)
        if upload is None:
            cause = coded("stale_upload", "This file has been posted already, or has waited too long.")
            raise refusal("", cause, phrase("Check it again: what the book already holds is skipped."))
        with upload.content:
            receipt = _post(page, visit, upload, sent, dry_run=False)
    except InputError as error:
        return _form(page, error)
    page.known = page.book.at()
    return _receipt(page, upload, receipt, before=before)


def _receipt(page: Page, upload: Upload, receipt: Receipt, **context: object) -> Response:
    return page.render("receipt", 200, name=upload.name, receipt=receipt, said=page.language.say, **context)


def _post(page: Page, visit: Visit, upload: Upload, sent: FormData, dry_run: bool) -> Receipt:
    upload.content.seek(0)
    return page.book.post_stream(
        upload.content,
        upload.name,
        options=upload.options,
        posted_by=visit.caller.name,
        dry_run=dry_run,
        strict=sent.get(_MISTAKES) == "refuse",
        accept_warnings=sent.get(_MISTAKES) == "accept",
    )


def _name_of(file: UploadFile) -> str:
    """Without any folder, of either kind of system, and with its ending however long it is."""
    return printable(PureWindowsPath(file.filename or "").name)[-_NAME_LENGTH:].strip(". ") or "upload"


def _options(sent: FormData) -> ReadOptions:
    profile, options = sent.get("profile"), ReadOptions()
    if isinstance(profile, UploadFile) and profile.filename:
        try:
            options = ReadOptions.from_profile(profile.file.read().decode("utf-8-sig"), _name_of(profile))
        except UnicodeError:
            cause = coded("wrong_encoding", "is not UTF-8 text")
            raise refusal(_name_of(profile), cause, phrase("save the profile as UTF-8")) from None
    return replace(options, **_settings(sent))  # type: ignore[arg-type]
