"""Mending an event from its page: reversing it, or correcting it."""

from collections.abc import Iterator

from fastapi import APIRouter

from feeledger.server.console.events import can_be_corrected, fields_in_words, logged, named
from feeledger.server.console.forms import REASON, Done, Entry, Form, Preview, reversal, writing
from feeledger.server.console.model_form import ModelForm
from feeledger.server.console.moves import moving_preview
from feeledger.server.console.page import Page
from feeledger.server.console.tariffs import with_terms
from ledger.errors import excerpt, refusal
from ledger.events import Event
from ledger.events.canonical import differences, posted_form
from ledger.events.parsing import parse_event
from ledger.phrases import Phrase, coded, phrase

router = APIRouter()

_EARLIER = phrase("If it restated an earlier event of its date, that one counts again.")


@writing(router, "/event/reverse")
def reverse(page: Page) -> Form:
    event = _in_force(page)
    if event.type == "reversal":
        cause = coded("reverses_reversal", "is itself a reversal")
        raise refusal(excerpt(event.id), cause, phrase("post the original event again under a new id"))

    def preview(entry: Entry) -> Preview:
        lines = [named(page, event), *([_EARLIER] if event.subject() else [])]
        return moving_preview(entry, [reversal(entry, event.id)], Done(phrase("The event is reversed.")), lines)

    lead = phrase("{event} It will stay in the log, and no longer count.", event=named(page, event))
    return Form(phrase("Reverse an event"), [REASON], preview, page.link("/event", id=event.id), lead)


@writing(router, "/event/correct")
def correct(page: Page) -> Form:
    old = _in_force(page)
    if not can_be_corrected(old.type, old.id):
        cause = coded("not_to_correct", "records a decision, or was worked out by the book")
        raise refusal(excerpt(old.id), cause, phrase("reverse it, and then do that again"))
    currency = page.book_at.currency
    given = posted_form(old) | {name: getattr(old, name) for name in ("currency", "portfolio") if hasattr(old, name)}
    form = ModelForm(page, given)

    def preview(entry: Entry) -> Preview:
        event = form.event(entry)
        new = parse_event(event, "", currency)
        if [name for name, *_ in differences(old, new)] == ["id"]:
            raise refusal("", coded("nothing_changed", "Nothing has been changed."), phrase("Change what is wrong."))
        lines = [named(page, old), *_changes(page, old, new)]
        if old.subject() and (old.owner(), old.subject()) == (new.owner(), new.subject()):
            # A restatement has no reversal to hold the reason.
            events = [event | {"note": "; ".join(filter(None, [new.note, entry["reason"]]))}]
            lines.append(phrase("The new event restates it. Both stay in the log."))
        else:
            events = [reversal(entry, old.id), event]
            lines.append(phrase("It is reversed, and the new event is posted in the same commit."))
            also = phrase("The new event restates any of its kind that the book has for its date.")
            lines += [_EARLIER, also] if old.subject() else []
        done = Done(phrase("The event is corrected."), links={page.link("/event", id=new.id): phrase("The new event")})
        moving = moving_preview(entry, events, done, lines)
        return with_terms(moving, event["terms"]) if "terms" in event else moving

    back = page.link("/event", id=old.id)
    return Form(phrase("Correct an event"), [*form.fields, REASON], preview, back, named(page, old))


def _in_force(page: Page) -> Event:
    row = logged(page, id := page.required("id"))
    if row.superseded_by:
        cause = coded("superseded", "no longer counts, since {id} has superseded it", id=excerpt(row.superseded_by))
        raise refusal(excerpt(id), cause, phrase("mend the event that is in force"))
    return parse_event(row.event, "")


def _changes(page: Page, old: Event, new: Event) -> Iterator[Phrase]:
    before, after = fields_in_words(page, old), fields_in_words(page, new)
    for code, (name, _) in {**before, **after}.items():
        was, now = (side.get(code, (name, "—"))[1] for side in (before, after))
        if was != now:
            yield phrase("{name}: {before} → {after}", name=name, before=was, after=now)
