"""The forms that end findings, and the one that undoes that. Each takes the ticked rows, or all that were found."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any

from fastapi import APIRouter

from feeledger.output.flat import columns_of, flats
from feeledger.server.console.book import overview_of
from feeledger.server.console.findings import FILTERS, closed_rows, endings_table, filter_of
from feeledger.server.console.forms import REASON, Done, Entry, Field, Form, Preview, events_preview, reversal, writing
from feeledger.server.console.page import Page
from feeledger.server.console.tables import PageTable, listed, table_of
from feeledger.writing.correct import Correction, Corrections, LeftOpen, NetSum
from feeledger.writing.waive_unpaid import WaivedFee
from ledger.errors import excerpt, not_found, refusal
from ledger.money import ZERO, exactly, rounded
from ledger.phrases import coded, filled, phrase
from projections.sql.worklist import UNBILLED, Filter
from replay.controls.discrepancies import WRONG_CHARGES
from replay.controls.screen import UNUSUAL
from replay.controls.verify import Finding

router = APIRouter()

_NOT_CHOSEN = phrase("not among the chosen findings: the whole account is corrected")
_PASSED_OVER = phrase("Chosen findings that this does not apply to, and that stay as they are: {count}.")


@writing(router, "/findings/accept")
def accept(page: Page) -> Form:
    def preview(entry: Entry) -> Preview:
        if page.query.get("scope") == UNUSUAL:
            with overview_of(page, wait=True) as overview:
                keys = [each.key for each in overview.worklist.suspicions(grade=UNUSUAL)]
        else:
            keys = _ticked(page) or [each.key or "" for each in _chosen(page)]
        review = partial(page.book.review, *keys, reason=entry["reason"], posted_by=entry.poster)
        dry = review(dry_run=True)

        def tables(page: Page) -> list[tuple[str, PageTable]]:
            rows = [{**row, "finding": row["what"]} for row in flats(dry.accepted)]
            columns = "account", "fee", "date", "finding", "difference"
            return [(phrase("What would be accepted"), listed(page, "accepted", columns, rows, (*columns, "detail")))]

        def write() -> Done:
            return Done(phrase("Accepted: {count}.", count=review().posted))

        lines = [phrase("To be accepted as they are: {count}. No money moves.", count=dry.posted)]
        lines += [phrase("Accepted already: {count}.", count=dry.skipped)] * bool(dry.skipped)
        return Preview(write if dry.posted else None, lines, tables, dry.warnings, phrase("Confirm and accept"))

    lead = phrase("What is accepted leaves the open list, and comes back only if its figures change.")
    return Form(phrase("Accept as it is"), [REASON], preview, _back(page), lead)


@writing(router, "/findings/waive")
def waive(page: Page) -> Form:
    def preview(entry: Entry) -> Preview:
        chosen = _chosen(page)
        fees = [(f.account or "", f.fee or "", f.date) for f in chosen if f.finding in (UNBILLED, "undercharged")]
        if not fees:
            cause = coded("nothing_unpaid", "None of the chosen findings is a fee that is still owed.")
            raise refusal("", cause, phrase("Choose fees that are not billed, or are undercharged."))
        given = {"reason": entry["reason"], "at_most": entry.values.get("at_most"), **entry.signed}
        dry = page.book.waive_unpaid(*fees, **given, dry_run=True)

        def tables(page: Page) -> list[tuple[str, PageTable]]:
            rows = [{**row, "waived": row["amount"]} for row in flats(dry.fees)]
            columns = "account", "fee", "date", "due", "charged", "waived"
            return [(phrase("What would be given up"), listed(page, "waivers", columns, rows, columns_of(WaivedFee)))]

        def write() -> Done:
            done = page.book.waive_unpaid(*fees, **given, expect=dry.position)
            said = phrase("Waivers posted: {count}, for {total} {currency}.")
            said = filled(said, count=done.posted, total=done.total, currency=done.currency)
            return _moved(page, said, dry.position)._replace(warnings=done.warnings)

        line = phrase("Waivers to be posted: {count}, for {total} {currency}.")
        lines = [filled(line, count=dry.posted, total=dry.total, currency=dry.currency)]
        lines += [filled(_PASSED_OVER, count=len(chosen) - dry.posted)] * (len(chosen) > dry.posted)
        return Preview(write if dry.posted else None, lines, tables, dry.warnings, phrase("Confirm and waive"))

    hint = phrase("Leave it empty to give up all that is unpaid.")
    part = [Field("at_most", phrase("Amount"), "number", required=False, hint=hint)] * (len(_ticked(page)) == 1)
    lead = phrase("The firm gives up what is owed and not yet charged. No later fee catches it up.")
    return Form(phrase("Waive fees"), [*part, REASON], preview, _back(page), lead)


@writing(router, "/findings/correct")
def correct(page: Page) -> Form:
    def preview(entry: Entry) -> Preview:
        chosen = _chosen(page)
        wrong = {(each.account or "", each.fee, each.date) for each in chosen if each.finding in WRONG_CHARGES}
        if not wrong:  # With no account named, the whole book would be corrected.
            cause = coded("nothing_to_correct", "None of the chosen findings is a wrong charge.")
            raise refusal("", cause, phrase("Choose charges that are too large, too small or unexpected."))
        given = {name: entry[name] for name in ("on", "reason", "refunds_only")} | entry.signed
        run = partial(page.book.correct, *{account for account, *_ in wrong}, through=entry["until"], **given)
        dry = run(dry_run=True)

        def tables(page: Page) -> list[tuple[str, PageTable]]:
            columns = "account", "fee", "date", "amount"
            sums = table_of(page, "corrections", Correction, dry.corrections, *columns)
            waivers = table_of(page, "waivers", Correction, dry.waivers, *columns)
            sums.note = waivers.note = lambda row: None if _key(row) in wrong else _NOT_CHOSEN
            left = table_of(page, "left", LeftOpen, dry.left_open, *columns[:3], "finding", "difference")
            return [
                (phrase("Extra charges, and refunds (below 0)"), sums),
                (phrase("Waived in place of extra charges"), waivers),
                (phrase("On balance, by account"), table_of(page, "net", NetSum, dry.accounts, *columns_of(NetSum))),
                (phrase("What cannot be corrected yet"), left),
            ]

        def write() -> Done:
            done = run(expect=dry.position)
            said = phrase("Corrections and waivers posted: {count}, dated {day}.", count=done.posted, day=done.on)
            return _moved(page, said, dry.position)._replace(warnings=done.warnings)

        others = sum(_key(row) not in wrong for row in flats((*dry.corrections, *dry.waivers)))
        more = phrase("Rows beyond those chosen: {count}. An account is corrected as a whole.", count=others)
        lines = [*_sums(dry), *[filled(_PASSED_OVER, count=len(chosen) - len(wrong))] * (len(chosen) > len(wrong))]
        warnings = [*[more] * bool(others), *dry.warnings]
        return Preview(write if dry.posted else None, lines, tables, warnings, phrase("Confirm and correct"))

    fields = [
        Field("until", phrase("Correct the fees through"), "date", default=page.typed(page.through)),
        Field("on", phrase("The day on which the money moves"), "date", default=page.typed(page.book_at.today())),
        Field(
            "refunds_only",
            phrase("Refunds only"),
            "flag",
            hint=phrase("What a client would have to pay on balance is waived instead."),
        ),
        REASON,
    ]
    lead = phrase(
        "Every wrong charge of the chosen accounts is refunded or made up, and so are the fees that build on it."
    )
    return Form(phrase("Correct charges"), fields, preview, _back(page), lead)


@writing(router, "/findings/undo")
def undo(page: Page) -> Form:
    id = page.required("id")

    def preview(entry: Entry) -> Preview:
        with overview_of(page, wait=True) as overview:
            rows = [row for row in closed_rows(overview) if row["id"] == id]
        if not rows:
            cause = coded("unknown_ending", "{id} is no review, waiver or correction in force.", id=excerpt(id))
            raise not_found("", cause, phrase("Choose one from the list of closed findings."))
        made = events_preview(entry, [reversal(entry, id)], Done(phrase("The decision is undone.")))
        money = phrase(
            "This only strikes the record, and moves no money. The other corrections of the account stay in force."
        )
        return replace(
            made,
            lines=[phrase("This decision would be undone, and what it closed would be open again.")],
            tables=lambda page: [(phrase("What would be undone"), endings_table(page, rows))],
            warnings=[*[money] * (rows[0]["ending"] == "corrected"), *made.warnings],
            confirm=phrase("Confirm and undo"),
        )

    return Form(phrase("Undo a decision"), [REASON], preview, _back(page))


def _moved(page: Page, message: str, since: int) -> Done:
    return Done(message, links={page.link("/changes", since=since): phrase("See which fees moved")})


def _key(row: Any) -> tuple[object, ...]:
    return row["account"], row["fee"], row["date"]


@exactly
def _sums(dry: Corrections) -> list[str]:
    parts: list[tuple[Any, Sequence[Decimal]]] = [
        (phrase("Refunds to clients: {count}, for {total} {currency}."), [-e.amount for e in dry.corrections]),
        (phrase("Extra charges: {count}, for {total} {currency}."), [each.amount for each in dry.corrections]),
        (phrase("Waivers to be posted: {count}, for {total} {currency}."), [each.amount for each in dry.waivers]),
    ]
    own = [(line, [amount for amount in amounts if amount > 0]) for line, amounts in parts]
    lines = [
        filled(t, count=len(sums), total=rounded(sum(sums, ZERO)), currency=dry.currency) for t, sums in own if sums
    ]
    return lines or [phrase("There is nothing to post.")]


def _ticked(page: Page) -> list[str]:
    return [] if page.query.get("scope") == "all" else page.query.get("key", "").split()


def _chosen(page: Page) -> list[Finding]:
    keys = set(_ticked(page))
    with overview_of(page, wait=True) as overview:
        found = list(overview.worklist.findings(Filter(keys=keys) if keys else filter_of(page)))
    if not found or len(found) < len(keys):
        cause = coded("findings_gone", "The chosen findings have changed, or are open no longer.")
        raise not_found("", cause, phrase("Go back to the list, and choose again."))
    return found


def _back(page: Page) -> str:
    """To the list as it was filtered. It refuses a form for which nothing was chosen."""
    query = page.query
    if not ({"key", "id"} & query.keys() or query.get("scope") in ("all", UNUSUAL)):
        cause = coded("nothing_chosen", "No row is ticked.")
        raise refusal("", cause, phrase("Go back, and tick some rows or choose all that the filter matches."))
    if query.get("back") == "close":
        return f"{page.link('/close', through=query.get('through'))}#suspicions"
    return page.link("/findings", **{name: query.get(name) for name in (*FILTERS, "through", "sort", "ending")})
