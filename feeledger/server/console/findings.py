"""The page on which findings are worked: the mistakes, the fees not billed yet, and what has been closed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from fastapi import APIRouter, Request, Response

from feeledger.book.arguments import one_of
from feeledger.book.browsing import Overview
from feeledger.output import Flat
from feeledger.output.flat import columns_of, flat
from feeledger.server.access import open_to
from feeledger.server.console.book import FINDING_COLUMNS, NO_CAUSE, overview_of
from feeledger.server.console.page import Page, opened
from feeledger.server.console.tables import PageTable, fetched, listed
from ledger.events import FEES
from ledger.money import exactly
from ledger.phrases import joined, phrase
from projections.sql.worklist import UNBILLED, Filter
from replay.controls.verify import SUSPECT, Finding
from replay.questions.endings import Ending

router = APIRouter()

#: The parameters of an address that `filter_of` reads.
FILTERS = ("view", "q", "fee", "finding", "cause", "tariff", "from", "to")
ENDINGS = {"reviewed": phrase("Accepted"), "waived": phrase("Waived"), "corrected": phrase("Corrected")}
_VIEWS = {"mistakes": phrase("Mistakes"), "unbilled": phrase("Not billed yet"), "closed": phrase("Closed ones")}
_SORTS = {
    "account": phrase("By account"),
    "client": phrase("By client"),
    "largest": phrase("Largest first"),
    "smallest": phrase("Smallest first"),
    "oldest": phrase("Oldest first"),
    "newest": phrase("Newest first"),
    "finding": phrase("By finding and cause"),
}
_ENDING_COLUMNS = ("account", "fee", "date", "finding", "ending", "amount", "posted_by", "recorded_at")
_LAPSED = phrase("the finding that it accepted is not among those of these dates: its figures may have changed")


@router.get("/findings")
@open_to("reader", "limited")
@exactly
def findings(request: Request) -> Response:
    page = opened(request)
    if "download" not in page.query:  # A download that names no view has every open finding.
        page.query.setdefault("view", "unbilled" if page.query.get("finding") == UNBILLED else "mistakes")
    wanted, view = filter_of(page), page.query.get("view")
    with overview_of(page) as overview:
        work, totals = overview.worklist, overview.summary.totals
        matched, unbilled = work.matched(wanted), work.matched(Filter(unbilled=True))
        if view == "closed":
            table = endings_table(page, [row for row in closed_rows(overview) if _matches(page, wanted, row)])
        else:
            order = one_of(page.query.get("sort", "account"), _SORTS, "sort")
            fetch, columns = partial(work.findings, wanted, order), ("account", "client", *FINDING_COLUMNS[1:])
            table = fetched(page, "findings", Finding, fetch, matched.findings, *columns, explained=True)
        counts = {"mistakes": totals.findings - unbilled.findings, "unbilled": unbilled.findings}
        return page.show(
            "findings",
            [table],
            view=view,
            views=_VIEWS,
            counts=counts | {"closed": len(overview.book_at.endings())},
            through=work.through,
            totals=totals,
            unbilled=unbilled.owed_to_firm,
            undercharged=totals.owed_to_firm - unbilled.owed_to_firm,
            difference=totals.charged - totals.due + totals.waived,
            matched=matched,
            choices=_choices(page, overview, view),
        )


def filter_of(page: Page) -> Filter:
    query = page.query
    first, last = page.day("from"), page.day("to")
    view = one_of(query["view"], _VIEWS, "view") if "view" in query else None
    cause = "" if query.get("cause") == NO_CAUSE else query.get("cause")
    named = query.get("fee"), query.get("finding"), cause, query.get("tariff")
    return Filter(query.get("q", ""), *named, first, last, None if view is None else view == "unbilled")


def _choices(page: Page, overview: Overview, view: str | None) -> list[tuple[str, str, dict[str, str]]]:
    """Each list of the filter: its name, its label, and its labels by value. What is chosen is always among them."""
    title, any = page.language.title, dict[str, str]({"": phrase("Any")})

    def present(name: str) -> list[str]:
        found = [each for each in overview.worklist.choices(name) if (name, each) != ("finding", UNBILLED)]
        return list(dict.fromkeys([*found, *filter(None, [page.query.get(name)])]))

    lists = {
        "fee": (phrase("Fee"), any | {str(fee): title(fee) for fee in FEES}),
        "tariff": (phrase("Tariff"), any | {each: each for each in present("tariff")}),
    }
    if view == "mistakes":
        causes = {each: title(each) for each in present("cause")} | {NO_CAUSE: phrase("None found")}
        lists["finding"] = phrase("Finding"), any | {each: title(each) for each in present("finding")}
        lists["cause"] = phrase("Cause"), any | causes
    if view == "closed":
        lists["ending"] = phrase("How it was closed"), any | ENDINGS
    else:
        lists["sort"] = phrase("Order"), dict(_SORTS)
    return [(name, label, dict(labels)) for name, (label, labels) in lists.items()]


def closed_rows(overview: Overview) -> Iterator[Flat]:
    """Each ending with its account's client and tariff; and a review with the finding that it accepts."""
    work, lines = overview.worklist, {line.account: line for line in overview.summary.accounts}
    accepted = {each.key: each for each in work.findings(Filter(reviewed=True))}
    for each in work.suspicions(reviewed=True):
        accepted[each.key] = Finding(each.account, None, each.date, SUSPECT[:], detail=each.detail)
    for ending in overview.book_at.endings():
        line, found = lines.get(ending.account or ""), accepted.get(ending.key)
        about = {"client": line and line.client, "tariff": line and line.tariff, "finding": found and found.finding}
        shown = replace(ending, fee=found.fee, date=found.date, amount=found.difference) if found else ending
        yield flat(shown) | about | {"detail": found.detail if found else ending.key and _LAPSED}


def _matches(page: Page, wanted: Filter, row: Flat) -> bool:
    text, day = f"{row['account'] or ''} {row['client'] or ''}".casefold(), row["date"] or row["recorded_at"].date()
    equal = {"fee": wanted.fee, "tariff": wanted.tariff, "ending": page.query.get("ending")}
    return (
        all(word in text for word in wanted.search.casefold().split())
        and all(value in (None, row[name]) for name, value in equal.items())
        and (wanted.first or day) <= day <= (wanted.last or day)
    )


def endings_table(page: Page, rows: Sequence[Flat]) -> PageTable:
    fields = (*columns_of(Ending), "finding", "client", "tariff")
    table = listed(page, "findings", _ENDING_COLUMNS, list(in_words(page, rows, ending=ENDINGS)), fields)
    table.note = lambda row: joined(
        filter(None, [row["reason"] and phrase("Why: {reason}", reason=row["reason"]), row["detail"]]), " · "
    )
    table.links = {"ending": lambda row: page.link("/event", id=row["id"])}
    return table


def in_words(page: Page, rows: Iterable[Flat], **names: Mapping[str, str]) -> Iterator[Flat]:
    """For people, with the codes in these columns named. A program gets them as they are."""
    named = {} if page.for_programs else names
    return ({**row, **{column: words[row[column]] for column, words in named.items()}} for row in rows)
