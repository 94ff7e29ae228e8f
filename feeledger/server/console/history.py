"""The pages about the log: one event, the commits, the events in order, and what has changed since."""

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice, pairwise

from fastapi import APIRouter, Request, Response

from feeledger.book.browsing import BookAt, Commit
from feeledger.output import Flat
from feeledger.output.flat import columns_of, flat, flats
from feeledger.server import paging
from feeledger.server.access import open_to
from feeledger.server.console.events import described, events_table, logged
from feeledger.server.console.page import opened
from feeledger.server.console.tables import PAGE_ROWS, Pager, PageTable, explanation_link
from ledger.errors import NotFoundError
from replay.questions.changes import Change

router = APIRouter()

_COMMITS_A_READ = 500


@router.get("/event")
@open_to("reader", "limited")
def event(request: Request) -> Response:
    page = opened(request)
    row = flat(logged(page, page.required("id")))
    earlier = page.book.position(row["position"] - 1)
    before = page.link("/", known_at=earlier)
    if "account" in row:
        with suppress(NotFoundError):  # The same commit may have opened the account.
            page.book.state(row["account"], known_at=earlier)
            before = page.link("/account", account=row["account"], known_at=earlier)
    since = page.link("/changes", since=earlier, account=row.get("account"))
    fields = described(page, row)
    return page.show("event", [events_table(page, [row])], event=row, fields=fields, before=before, since=since)


@router.get("/log")
@open_to("reader", "limited")
def log(request: Request) -> Response:
    page = opened(request)
    at, positions = page.book_at.position, page.book_at.positions()

    def page_back(after: int) -> int:
        number = bisect_right(positions, after) - PAGE_ROWS
        return positions[number - 1] if number > 0 else 0

    after = min(page.count("after", page_back(at)), at)
    rows = list(islice(flats(page.book.log(after=after, known_at=at)), PAGE_ROWS))
    table = events_table(page, rows, ("position", "account", "posted_by"))
    table.whole = lambda: flats(page.book.log(known_at=at))
    earlier = page.here(after=page_back(after)) if bisect_right(positions, after) else None
    later = page.here(after=rows[-1]["position"]) if rows and rows[-1]["position"] < positions[-1] else None
    table.pager = Pager("", earlier, later)
    return page.show("log", [table])


@router.get("/history")
@open_to("reader", "limited")
def history(request: Request) -> Response:
    page = opened(request)
    before = page.count("before", 0) or None
    found = page.book_at.commits(PAGE_ROWS + 1, before)
    rows = list(flats(found[:PAGE_ROWS]))
    previous = {later.position: earlier.position for later, earlier in pairwise(found)}
    older = page.here(before=rows[-1]["position"]) if len(found) > len(rows) else None
    table = PageTable(
        page,
        "commits",
        columns_of(Commit),
        rows,
        columns_of(Commit),
        partial(_all_commits, page.book_at),
        links={
            "position": lambda row: page.link("/", known_at=row["position"]),
            "recorded_at": lambda row: page.link("/changes", since=row["position"], known_at=None),
            "events": lambda row: page.link("/log", after=previous.get(row["position"], 0), known_at=None),
        },
        pager=Pager("", page.here(before=None) if before else None, older) if before or older else None,
    )
    return page.show("history", [table])


def _all_commits(book_at: BookAt) -> Iterator[Flat]:
    before = None
    while commits := book_at.commits(_COMMITS_A_READ, before):
        yield from flats(commits)
        before = commits[-1].position


@router.get("/changes")
@open_to("reader", "limited")
def changes(request: Request) -> Response:
    page = opened(request)
    book, now, named = page.book, page.book_at, [page.query["account"]] if "account" in page.query else []
    previous = now.commits(1, now.position) if now.position else []
    then = book.at(page.moment("since") or (previous[0].position if previous else 0))
    ask = partial(book.changes, since=then.position, through=page.through, known_at=now.position)
    ask(*(named or now.accounts()[:1]))  # Refuses a `since` that is later than "known at".
    cursor = page.query.get("changes_page")
    start = paging.Cursor.read(cursor) if cursor else paging.Cursor(now.position, "", 0)
    codes = named or now.changed_since(then.position)
    found, following, _ = paging.by_account(codes, lambda some: ask(*some), start, PAGE_ROWS)

    def explanation(row: Flat, at: int, side: str) -> str | None:
        link = page.link("/fee", account=row["account"], fee=row["fee"], date=row["date"], known_at=at)
        return None if row[side] is None else link

    first_page = page.here(changes_page=None) if cursor else None
    next_page = following and page.here(changes_page=following, since=then.position, known_at=now.position)
    table = PageTable(
        page,
        "changes",
        ("account", "fee", "date", "before", "after", "events"),
        list(map(flat, found)),
        columns_of(Change),
        lambda: flats(ask(*named)),
        links={
            "fee": lambda row: None if row["after"] is None else explanation_link(page, row),
            "before": partial(explanation, at=then.position, side="before"),
        },
        pager=Pager("", first_page, next_page) if first_page or next_page else None,
    )
    return page.show("changes", [table], then=then, account=page.query.get("account"))
