"""The tariffs in words, and the forms that give a tariff its terms and an account its tariff."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from fastapi import APIRouter, Request, Response

from feeledger.console_book import ConsoleBook
from feeledger.server.access import open_to
from feeledger.server.console.forms import REASON, Done, Entry, Field, Form, Preview, events_preview, writing
from feeledger.server.console.model_form import ModelForm
from feeledger.server.console.moves import moving_preview
from feeledger.server.console.page import Page, opened
from ledger.errors import excerpt, not_found
from ledger.events.terms import TERMS
from ledger.phrases import Phrase, coded, phrase

router = APIRouter()

#: Common contracts to start a `standard` tariff from.
_COMMON: dict[str, tuple[Phrase, dict[str, Any]]] = {
    "two-and-twenty": (
        phrase("A share of the assets, and of the profit over a high-water mark"),
        {"management": {"rate": "2"}, "success": {"rate": "20"}},
    ),
    "flat": (phrase("A share of the assets alone"), {"management": {"rate": "1"}}),
    "bands": (
        phrase("A share of the assets that falls by bands"),
        {"management": {"bands": [{"up_to": "1000000", "rate": "1"}, {"rate": "0.8"}]}},
    ),
    "over-a-hurdle": (
        phrase("A share of the assets, and of the profit over a hurdle rate"),
        {"management": {"rate": "1.5"}, "success": {"rate": "15", "hurdle": "8"}},
    ),
}
_VERSIONS_A_PAGE = 20


def kinds(page: Page) -> dict[str, Phrase]:
    """What a new tariff may start from, in words."""
    blank = {name: phrase("An empty form; method: {method}", method=page.language.name(name)) for name in TERMS}
    return {name: title for name, (title, _) in _COMMON.items()} | blank


def tariff_field(page: Page) -> Field:
    """Having no tariff must be chosen, and so is not the field left empty."""
    names = {f"tariff:{name}": name for name in ConsoleBook(page.book).terms()}
    choices = {"": "—"} | names | {"none": phrase("No tariff, and so no fees")}
    return Field("plan", phrase("Tariff"), "choice", choices=choices)


def chosen_tariff(entry: Entry) -> str | None:
    return entry["plan"].partition(":")[2] or None


def with_terms(preview: Preview, terms: Mapping[str, Any]) -> Preview:
    """With the terms in sentences and their worked year, in the language that the preview is looked at in."""
    return replace(preview, template="terms_preview.html", context={"words": partial(_in_words, terms)})


def _in_words(terms: Mapping[str, Any], page: Page) -> object:
    return page.book.preview_tariff(terms, lang=page.language.code)


@router.get("/tariffs")
@open_to("reader", "limited")
def tariffs(request: Request) -> Response:
    page = opened(request)
    rows = page.book.tariffs(page.query.get("name"), lang=page.language.code, known_at=page.book_at.position)
    skip = page.count("skip", 0)
    found = list(islice(rows, skip, skip + _VERSIONS_A_PAGE + 1))
    more = page.here(skip=skip + _VERSIONS_A_PAGE) if len(found) > _VERSIONS_A_PAGE else None
    return page.render("tariffs", versions=found[:_VERSIONS_A_PAGE], more=more, kinds=kinds(page))


@writing(router, "/tariffs/terms")
def terms(page: Page) -> Form:
    """From a `kind` of contract, or `like` the latest version of that tariff."""
    given: dict[str, Any] = {"type": "tariff_terms"}
    if name := page.query.get("like"):
        (latest,) = page.book.log(ids=[list(page.book.tariffs(name))[-1].id])
        given |= {"tariff": name, "terms": latest.event["terms"]}
    elif (kind := page.query.get("kind", next(iter(_COMMON)))) in kinds(page):
        given["terms"] = {"method": "standard", **_COMMON[kind][1]} if kind in _COMMON else {"method": kind}
    else:
        raise not_found(excerpt(kind), coded("unknown_choice", "is not known"), phrase("choose one from the list"))
    form = ModelForm(page, given, ("note", "tariff") if name else ("note",), page.count("rows", 3))
    dated = phrase("From this day the terms hold for every account on the tariff.")
    if not name:
        dated = phrase("No later than the opening of the oldest account that will be on it.")
    words = {"date": (phrase("In force from"), dated), "tariff": (phrase("Name of the tariff"), "")}
    fields = [f._replace(label=words[f.name][0], hint=words[f.name][1]) if f.name in words else f for f in form.fields]

    def preview(entry: Entry) -> Preview:
        event = form.event(entry) | ({"note": entry["reason"]} if name else {})
        versions = ConsoleBook(page.book).terms().get(event["tariff"], [])
        lines = [phrase("The book has this tariff already: these terms apply to every account on it.")]
        for version in versions:
            if version.date == event["date"]:
                lines.append(phrase("They take the place of its terms of {day}.", day=version.date))
            elif version.date > event["date"]:
                lines.append(phrase("They hold until its terms of {day} begin.", day=version.date))
                break
        done = Done(phrase("The terms are posted."), links={"/start": phrase("Getting started")})
        found = moving_preview(entry, [event], done, lines) if versions else events_preview(entry, [event], done)
        return with_terms(found, event["terms"])

    lead = phrase("Leave empty whatever the contract does not have, and the bound of the last band or tier.")
    title = phrase("New terms for the tariff {tariff}", tariff=name) if name else phrase("A new tariff")
    return Form(title, [*fields, REASON] if name else fields, preview, "/tariffs", lead)


@writing(router, "/account/tariff")
def change(page: Page) -> Form:
    code = page.required("account")
    page.book.state(code)  # Refuses an account that the book does not have.
    form = ModelForm(page, {"type": "tariff_change", "account": code}, ("account", "tariff", "note"))
    hints = {
        "date": phrase("The first day on the new tariff."),
        "settle": phrase("Every fee settles on the day before, and the account starts afresh."),
        "notified_on": phrase("Only where the firm made the change: the day on which it told the client."),
    }

    def preview(entry: Entry) -> Preview:
        event = form.event(entry) | {"tariff": chosen_tariff(entry), "note": entry["reason"]}
        return moving_preview(entry, [event], Done(phrase("The tariff is changed.")))

    fields = [tariff_field(page), *(each._replace(hint=hints.get(each.name, "")) for each in form.fields), REASON]
    title = phrase("Change the tariff of account {code}", code=code)
    return Form(title, fields, preview, page.link("/account", account=code))
