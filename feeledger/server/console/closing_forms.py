"""The forms of a period's close: a move of the market, the bill, the close itself, and its reopening."""

from dataclasses import replace
from functools import partial

from fastapi import APIRouter

from feeledger.output.flat import flats
from feeledger.server.console.book import overview_of
from feeledger.server.console.closing import JOURNAL_ACCOUNTS
from feeledger.server.console.forms import REASON, Done, Entry, Field, Form, Preview, events_preview, reversal, writing
from feeledger.server.console.page import Page
from feeledger.server.console.tables import PageTable, listed
from ledger.errors import ConflictError, Problem, not_found
from ledger.phrases import coded, filled, phrase
from replay.controls.screen import UNUSUAL

router = APIRouter()


@writing(router, "/close/market")
def market(page: Page) -> Form:
    def preview(entry: Entry) -> Preview:
        event = {"type": "market_move", "id": entry.new_id(), **{each.name: entry[each.name] for each in fields}}
        made = events_preview(entry, [event], Done(phrase("The market's move is posted.")))
        own = {"strategy": entry["strategy"]} if entry["strategy"] else {}
        with overview_of(page, wait=True) as overview:
            jumps = list(overview.worklist.suspicions(suspicion="jump", grade=UNUSUAL, date=entry["date"], **own))

        def tables(page: Page) -> list[tuple[str, PageTable]]:
            columns = "account", "client", "date"
            table = listed(page, "jumps", columns, list(flats(jumps)), (*columns, "detail"))
            return [*made.tables(page), (phrase("The unusual jumps of that day"), table)]

        line = phrase("That day's jumps would count as the market's, and hold no bill. No fee changes.")
        return replace(made, lines=[line], tables=tables)

    hint = phrase("Leave it empty for every account.")
    fields = [Field("date", phrase("Date"), "date"), Field("strategy", phrase("Strategy"), "text", False, hint), REASON]
    return Form(phrase("It was the market"), fields, preview, _back(page, "suspicions"))


@writing(router, "/close/bill")
def bill(page: Page) -> Form:
    def preview(entry: Entry) -> Preview:
        asked = {"from_": entry["from"], "allow_provisional": entry["allow_provisional"], **entry.signed}
        run = partial(page.book.bill, through=page.through, **asked)
        dry = run(dry_run=True)

        def tables(page: Page) -> list[tuple[str, PageTable]]:
            columns = "account", "client", "fee", "date", "amount"
            rows = [{**row, "status": row["outcome"]} for row in flats(dry.holds)]
            holds = listed(page, "holds", (*columns, "status"), rows, (*columns, "status", "reason"), explained=True)
            charges = listed(page, "charges", columns, list(flats(dry.charges)), explained=True)
            return [(phrase("What would be billed"), charges), (phrase("What is held, and why"), holds)]

        def write() -> Done:
            done = run(expect=dry.position)
            said = phrase("Fees billed: {count}, for {total} {currency}. Held: {held}.")
            return Done(filled(said, count=done.posted, total=done.total, currency=done.currency, held=done.held))

        line = phrase("Fees to be billed: {count}, for {total} {currency}. Held: {held}.")
        lines = [filled(line, count=dry.posted, total=dry.total, currency=dry.currency, held=dry.held)]
        return Preview(write if dry.posted else None, lines, tables, dry.warnings, phrase("Confirm and bill"))

    fields = [
        Field("from", phrase("Only the fees from"), "date", False, phrase("Leave it empty to bill all that is owed.")),
        Field(
            "allow_provisional",
            phrase("Bill provisional fees too"),
            "flag",
            hint=phrase("They rest on an old value or rate, and may change once the new one is loaded."),
        ),
    ]
    return Form(phrase("Bill through {day}", day=page.through), fields, preview, _back(page, "bill"))


@writing(router, "/close/period")
def period(page: Page) -> Form:
    def preview(entry: Entry) -> Preview:
        run = partial(page.book.close_period, through=page.through, reason=entry["reason"], posted_by=entry.poster)
        dry = run(dry_run=True)

        def tables(page: Page) -> list[tuple[str, PageTable]]:
            rows = [{**row, "finding": row["obstacle"]} for row in flats(dry.obstacles)]
            columns = "account", "fee", "date", "finding", "amount"
            obstacles = listed(page, "way", columns, rows, (*columns, "detail"))
            sums = [
                {"ledger_account": JOURNAL_ACCOUNTS[name], "balance": amount} for name, amount in dry.balances.items()
            ]
            balances = listed(page, "balances", ("ledger_account", "balance"), sums)
            return [(phrase("What stands in the way"), obstacles), (phrase("Balances (a credit is below 0)"), balances)]

        def write() -> Done:
            if not run(expect=dry.position).closed:
                cause = coded("now_in_the_way", "Something has come in the way since the preview.")
                raise ConflictError([Problem("", cause, phrase("Look at a new one."), conflict=True)])
            return Done(phrase("The book is closed through {day}.", day=dry.through))

        if not dry.obstacles:
            line = phrase("Nothing stands in the way.")
        elif dry.closed:
            line = phrase("In the way: {count}. The period would be closed all the same, for the reason given.")
        else:
            line = phrase("In the way: {count}. See to that first, or change what was entered and give a reason.")
        lines, confirm = [filled(line, count=len(dry.obstacles))], phrase("Confirm and close")
        figures = dry.obstacles, dry.balances
        return Preview(write if dry.closed else None, lines, tables, confirm=confirm, figures=figures)

    reason = REASON._replace(required=False, hint=phrase("Needed only if something still stands in the way."))
    lead = phrase("The period's journal never changes again. Whatever turns up later is an adjustment in the next.")
    return Form(phrase("Close through {day}", day=page.through), [reason], preview, _back(page, "closing"), lead)


@writing(router, "/close/reopen")
def reopen(page: Page) -> Form:
    id = page.required("id")

    def preview(entry: Entry) -> Preview:
        day = next((each.date for each in page.book.closes() if each.id == id), None)
        if day is None:
            cause = coded("unknown_close", "That close is not in force.")
            raise not_found("", cause, phrase("Go back to the list, and choose again."))
        done = Done(phrase("The period through {day} is open again.", day=day))
        made = events_preview(entry, [reversal(entry, id)], done)
        line = phrase("The close of {day} would be undone, and that period's journal could change again.", day=day)
        return replace(made, lines=[line], confirm=phrase("Confirm and reopen"))

    return Form(phrase("Reopen the latest period"), [REASON], preview, _back(page, "closes"))


def _back(page: Page, step: str) -> str:
    return f"{page.link('/close', through=page.query.get('through'))}#{step}"
