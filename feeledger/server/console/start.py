"""Starting a book: the page that leads the way, the firm's settings, an account, a takeover, and the templates."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response

from feeledger.console_book import ConsoleBook
from feeledger.output.templates import TEMPLATES, write_template
from feeledger.server.access import open_to
from feeledger.server.console.forms import Done, Entry, Field, Form, Preview, events_preview, writing
from feeledger.server.console.moves import moving_preview
from feeledger.server.console.page import Page, opened
from feeledger.server.console.tariffs import chosen_tariff, kinds, tariff_field
from feeledger.server.downloads import file_reply
from ledger.errors import InputError, Problem, excerpt, not_found, refusal
from ledger.events.parsing import parse_event
from ledger.phrases import Phrase, coded, filled, phrase

router = APIRouter()

_FIGURES = {
    "hwm": phrase("High-water mark (hwm)"),
    "inv": phrase("Invested sum (inv)"),
    "pnl": phrase("Profit so far (pnl)"),
}
#: By its code, a takeover's flaw while it can still be mended on the form.
_FLAWS = {
    "takeover_lacks_figures": phrase("it lacks {names}"),
    "takeover_within_a_period": phrase("its date falls within a period of the tariff, which ends on {after}"),
    "takeover_lacks_earlier_value": phrase("it lacks the earlier value, that of {day}"),
}


@router.get("/start")
@open_to()
def start(request: Request) -> Response:
    page = opened(request)
    tariffs, accounts = ConsoleBook(page.book).terms(), page.book_at.accounts()
    context = {"settings": page.book.settings(), "tariffs": len(tariffs), "accounts": len(accounts)}
    return page.render("start", 200, kinds=kinds(page), templates=TEMPLATES, **context)


@router.get("/start/template")
@open_to("feeder")
def template(request: Request) -> Response:
    page = opened(request)
    if (name := page.required("name")) not in TEMPLATES:
        raise not_found(excerpt(name), coded("unknown_choice", "is not known"), phrase("choose one from the list"))
    write = partial(write_template, name=name, language=page.language)
    return file_reply(page.language.say(TEMPLATES[name].title), "xlsx", page.book_at.position, write)


@writing(router, "/start/settings")
def settings(page: Page) -> Form:
    now = page.book.settings()
    details = " ".join((now.details or "").split())
    fields = [
        Field("firm", phrase("The firm's name"), default=now.firm or ""),
        Field("details", phrase("Its address and details"), required=bool(details), default=details),
        Field(
            "currency",
            phrase("The book's currency"),
            hint=phrase("Fees are due in it. It cannot change once the book has an account or a rate."),
            default=now.currency,
        ),
        Field("time_zone", phrase("Time zone"), hint=phrase("Such as Europe/Moscow."), default=now.time_zone),
        Field(
            "strict",
            phrase("Refuse likely mistakes"),
            "flag",
            hint=phrase("Such as a date far ahead, or two valuations of one day."),
            default="on" if now.strict else "",
        ),
    ]

    def preview(entry: Entry) -> Preview:
        given = {each.name: entry[each.name] for each in fields}
        given["details"] = now.details if given["details"] == details else given["details"]
        if all(value == getattr(now, name) for name, value in given.items()):
            raise refusal("", coded("nothing_changed", "Nothing has been changed."), phrase("Change what is wrong."))
        event = _event(entry, "book_settings", date=page.book_at.today(), **given)
        return events_preview(entry, [event], Done(phrase("The settings are posted.")))

    return Form(phrase("The firm's settings"), fields, preview, "/start")


@writing(router, "/account/new")
def account(page: Page) -> Form:
    first = phrase("The first deposit, on that day")
    fields = [
        *_opening_fields(page),
        Field("amount", phrase("Amount"), "number", required=False, group=first),
        Field("in_kind", phrase("In securities"), "flag", group=first),
    ]

    def preview(entry: Entry) -> Preview:
        events, own = [_opening(entry)], {name: entry[name] for name in ("account", "currency", "amount", "in_kind")}
        if entry["amount"] is not None or entry["in_kind"]:
            events.append(_event(entry, "deposit", {"date": "opened"}, date=entry["opened"], **own))
        return events_preview(entry, events, _opened(page, entry["account"]))

    lead = phrase("For an account whose whole history will be in this book. One that is running already is taken over.")
    return Form(phrase("A new account"), fields, preview, "/start", lead)


@writing(router, "/account/takeover")
def takeover(page: Page) -> Form:
    """Of a new account, or of the one in the address, which a feed may have opened already."""
    known = page.query["account"] if page.query.get("account") in page.book_at.accounts() else None
    value, earlier = phrase("Its value on the last day that was billed elsewhere"), phrase("An earlier value")
    fees = {"": "—", "yes": phrase("Already taken out"), "no": phrase("Not taken out yet")}
    needed = phrase("Only the high-water mark method needs it: that of the last working day but one.")
    on_record = phrase("In the account's currency. Leave it empty if the book has that day's valuation.")
    fields = [
        *(() if known else _opening_fields(page)),
        Field("date", phrase("Date"), "date", hint=phrase("The end of a period of the success fee."), group=value),
        Field("amount", phrase("Value"), "number", not known, on_record if known else "", group=value),
        Field("after_fees", phrase("That day's fees"), "choice", not known, choices=fees, group=value),
        Field("debt", phrase("Earlier fees that are still owed"), "number", required=False, group=value),
        *(
            Field(name, label, "number", False, group=phrase("Its figures on that day"))
            for name, label in _FIGURES.items()
        ),
        Field("earlier_date", phrase("Date"), "date", required=False, hint=needed, group=earlier),
        Field("earlier_value", phrase("Value"), "number", required=False, group=earlier),
    ]

    def preview(entry: Entry) -> Preview:
        code, day, events = known or entry["account"], entry["date"], [] if known else [_opening(entry)]
        currency = _currency_on(page, known, day) if known else entry["currency"]
        valued = partial(_event, entry, "valuation", account=code, currency=currency)
        if any(entry[name] is not None for name in ("amount", "after_fees", "debt")):
            own = {"amount": entry.needed("amount"), "after_fees": entry.needed("after_fees") == "yes"}
            events.append(valued(date=day, debt=entry["debt"], **own))
        if entry["earlier_date"] or entry["earlier_value"] is not None:
            names = {"date": "earlier_date", "amount": "earlier_value"}
            events.append(
                valued(names, id=entry.new_id("earlier"), **{name: entry[typed] for name, typed in names.items()})
            )
            if entry["earlier_date"] >= day:
                cause = coded("not_earlier", "is not before the takeover's date")
                raise InputError([Problem("", cause, phrase("check the two dates"), "earlier_date")])
        events.append(_event(entry, "takeover", account=code, date=day, **{name: entry[name] for name in _FIGURES}))
        taken = Done(phrase("The account is taken over."))
        found = moving_preview(entry, events, taken) if known else events_preview(entry, events, _opened(page, code))
        warnings = [
            _flaw(each) if getattr(each, "code", None) == "flawed_takeover" else each for each in found.warnings
        ]
        if entry["after_fees"] == "no":
            warnings.append(phrase("Post that day's fees as charges, or they will count as the client's capital."))
        return replace(found, warnings=warnings)

    lead = phrase(
        "For an account that is running already. The book needs no history, and answers for it from the next day."
    )
    if known:
        title = phrase("Take the account {code} over", code=known)
        lead = phrase("The book will answer for it from the next day, and work out no earlier fee.")
        return Form(title, fields, preview, page.link("/account", account=known), lead)
    return Form(phrase("Take an account over"), fields, preview, "/start", lead)


def _currency_on(page: Page, code: str, day: date) -> str:
    for state in page.book.state(code, on=day):
        return state.currency
    cause = coded("before_opening", "is before the account's opening")
    raise InputError([Problem("", cause, phrase("check the two dates"), "date")])


def _opening_fields(page: Page) -> list[Field]:
    measured = phrase("Its results are measured in it, and the sums below are in it.")
    return [
        Field("account", phrase("The account's code")),
        Field("client", phrase("Client"), required=False),
        tariff_field(page),
        Field("strategy", phrase("Strategy"), required=False),
        Field("currency", phrase("Currency"), hint=measured, default=page.book_at.currency),
        Field("opened", phrase("Opened on"), "date", hint=phrase("The contract's date.")),
    ]


def _opening(entry: Entry) -> dict[str, Any]:
    if entry["account"] in entry.page.book_at.accounts():
        cause = coded("account_exists", "is in the book already")
        raise InputError(
            [
                Problem(
                    "",
                    cause,
                    phrase("give the new account another code, or choose “Enter opening figures” on that one's page"),
                    "account",
                )
            ]
        )
    own = {name: entry[name] for name in ("account", "client", "strategy", "currency")}
    return _event(
        entry, "account_opening", {"date": "opened"}, date=entry["opened"], tariff=chosen_tariff(entry), **own
    )


def _opened(page: Page, code: str) -> Done:
    links = {page.link("/account", account=code): phrase("Account {code}", code=code), page.path: phrase("Add another")}
    return Done(phrase("The account is in the book."), links=links)


def _event(entry: Entry, type: str, names: Mapping[str, str] = {}, /, **fields: object) -> dict[str, Any]:
    """Checked by itself. `names` are the form's for its fields, where they differ."""
    event = {"type": type, "id": entry.new_id(type), **fields}
    try:
        parse_event(event, "")
    except InputError as error:
        raise InputError([replace(p, field=names.get(p.field or "", p.field)) for p in error.problems]) from None
    return event


def _flaw(warning: Any) -> Phrase:
    reason = warning.parameters["reason"]
    cause = filled(_FLAWS[reason.code], **reason.parameters) if reason.code in _FLAWS else reason
    return phrase(
        "As it stands, this takeover blocks the account's fees: {cause}. Change what was entered.", cause=cause
    )
