"""Each route and page against each role. All that is not the limited reader's is called "zebra", or has its sums."""

import io
import re
import shutil
from urllib.parse import parse_qsl, urlsplit
from zipfile import ZipFile

import pytest
from fastapi import Request
from fastapi.routing import iter_route_contexts
from starlette.testclient import TestClient

from feeledger import Book, ForbiddenError
from feeledger.limited import LimitedBook
from feeledger.server.access import book_of, open_to
from feeledger.server.app import create_app
from feeledger.server.console.page import opened
from feeledger.server.paging import Cursor
from ledger.events import Trade
from tests.feeledger.server.visiting import Seen, all_rows, see, sign_in
from tests.story import charge, event, funded, rate, reversal, tariff, valued

OWN = "MINE-1", "MINE-2"
ROLES = "stranger", "reader", "limited", "feeder", "poster"
ANYONE, READERS, WHOLE = set(ROLES), {"reader", "limited", "poster"}, {"reader", "poster"}
POSTERS, SENDERS = {"poster"}, {"feeder", "poster"}
FEE = "fee=management&date=2024-03-31"
FINDINGS_FORMS = "/findings/accept", "/findings/waive", "/findings/correct", "/findings/undo"
YEAR = "to=2024-12-31"
ENTRY_FORMS = "/start/settings", "/tariffs/terms", "/account/new", "/account/takeover", "/account/tariff"
ENTRY_FORMS += "/event/reverse", "/event/correct"

#: Who may use each route, and what to ask it. `{account}` is an account of the limited reader's, and then another's.
ROUTES = {
    "GET /api/v1/openapi.json": (ANYONE, ""),
    "GET /api/v1/docs": (ANYONE, ""),
    "GET /api/v1/health": (ANYONE, ""),
    "GET /static": (ANYONE, ""),
    "GET /sign-in": (ANYONE, ""),
    "POST /sign-in": (ANYONE, ""),
    "POST /sign-out": (ANYONE, ""),
    "GET /api/v1/settings": (READERS | SENDERS, ""),
    "GET /api/v1/tariffs": (READERS, "", "name=plain"),
    "GET /api/v1/fees": (READERS, "", "account={account}", "tariff=mark", "known_at={early}", "through=2025-12-31"),
    "GET /api/v1/explain": (READERS, f"account={{account}}&{FEE}&days=true"),
    "GET /api/v1/state": (READERS, "", "account={account}"),
    "GET /api/v1/quote": (READERS, "", "account={account}"),
    "GET /api/v1/leaving": (READERS, "account={account}"),
    "GET /api/v1/returns": (READERS, "", "account={account}"),
    "GET /api/v1/screen": (READERS, "all=true", "account={account}"),
    "GET /api/v1/verify": (READERS, "", "all=true&replay=true", "account={account}", "known_at={early}"),
    "GET /api/v1/verify/totals": (READERS, "", "account={account}", "known_at={early}"),
    "GET /api/v1/changes": (READERS, "since=0", "since={early}", "since=0&account={account}"),
    "GET /api/v1/journal": (READERS, YEAR, "to=2024-03-31", f"{YEAR}&format=hledger", f"{YEAR}&account={{account}}"),
    "GET /api/v1/revenue": (READERS, YEAR, f"{YEAR}&by=client&by=tariff&by=strategy", f"{YEAR}&account={{account}}"),
    "GET /api/v1/log": (READERS, "", "account={account}", "id={account}/value"),
    "GET /api/v1/audit/sample": (READERS, "seed=1&size=99", "seed=1&account={account}"),
    "GET /api/v1/report": (READERS, "format=html", "account={account}&format=html&formulas=true"),
    "GET /api/v1/closes": (WHOLE, ""),
    "POST /api/v1/events": (SENDERS, "dry_run=true"),
    "POST /api/v1/bill": (POSTERS, "through=2024-03-31&dry_run=true&late=why"),
    "POST /api/v1/correct": (POSTERS, "through=2024-03-31&reason=why&dry_run=true"),
    "POST /api/v1/waive": (POSTERS, "account=MINE-1&fee=management&date=2024-06-30&reason=why&dry_run=true"),
    "POST /api/v1/review": (POSTERS, "key={key}&reason=why&dry_run=true"),
    "POST /api/v1/close": (POSTERS, "through=2024-06-30&dry_run=true"),
    "GET /": (READERS, "", "known_at={early}", "lang=ru"),
    "GET /findings": (READERS, "", "view=unbilled", "view=closed"),
    "GET /close": (WHOLE, ""),
    "GET /close/journal": (WHOLE, ""),
    **{
        f"{method} {path}": (POSTERS, "key={key}&id=any")
        for method in ("GET", "POST")
        for path in (*FINDINGS_FORMS, "/close/market", "/close/reopen", "/close/bill", "/close/period")
    },
    "GET /account": (READERS, "account={account}&events=all"),
    "GET /report": (READERS, "account={account}&kind=workpaper", "account={account}&kind=statement"),
    "GET /fee": (READERS, f"account={{account}}&{FEE}"),
    "GET /leaving": (READERS, "account={account}"),
    "GET /audit": (READERS, ""),
    "GET /audit/check": (WHOLE, "run=1"),
    "GET /audit/sample": (READERS, "seed=1&size=99"),
    "GET /event": (READERS, "id={account}/value"),
    "GET /log": (READERS, "", "after=0"),
    "GET /history": (READERS, ""),
    "GET /changes": (READERS, "", "since=0", "since=0&account={account}"),
    "GET /tariffs": (READERS, ""),
    "GET /start": (POSTERS, ""),
    "GET /start/template": (SENDERS, "name=flows"),
    **{
        f"{method} {path}": (POSTERS, "id=MINE-1/value&account=MINE-1")
        for method in ("GET", "POST")
        for path in ENTRY_FORMS
    },
    "GET /upload": (SENDERS, ""),
    "POST /upload": (SENDERS, ""),
    "POST /upload/confirm": (SENDERS, ""),
    "POST /upload/columns": (SENDERS, ""),
    "POST /upload/profile": (SENDERS, ""),
}


def routes_of(app):
    routes = iter_route_contexts(app.routes)
    return {f"{method} {each.path}" for each in routes for method in each.methods or ["GET"] if method != "HEAD"}


def others_account(code, tariff):
    return [
        *funded("2024-01-01", 87_654_321, code, tariff, client="zebra client", strategy="zebra strategy"),
        valued("2024-03-31", 98_765_432, code, id=f"{code}/value", note="zebra note"),
        valued("2024-06-28", 765_432_198, code),
        charge("management", "2024-03-31", "54321.98", code),
    ]


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """The book's file, and what `ROUTES` leave blank."""
    with Book(path := tmp_path_factory.mktemp("roles") / "book.db") as book:
        wrong = tariff("hurdle", "zebra-draft", id="zebra/draft", management_fee=9)
        terms = [
            tariff("hurdle", "plain", management_fee=1, success_fee=20),
            tariff("high_water_mark", "mark", success_fee=20),
            tariff("hurdle", "zebra-special", management_fee=3),
            event("index_value", "2024-01-01", None, index="zebra index", value=100),
            event("index_value", "2024-01-02", None, index="zebra index", value=900),
        ]
        zebras = [*others_account("ZEBRA-1", "zebra-special"), *others_account("ZEBRA-2", "plain")]
        book.post([*terms, rate("2024-01-01", 90)], posted_by="ops")
        book.post([*zebras, wrong], source="zebra file", posted_by="zebra clerk")
        gone = funded("2024-01-01", 87_654_321, "ZEBRA-GONE", "plain")
        early = book.post(
            [
                *gone,
                *funded("2024-01-01", 1_000_000, "MINE-1", "plain", client="me"),
                *funded("2024-01-01", 2_000_000, "MINE-2", "mark", client="me"),
                *funded("2024-01-01", 87_654_321, "ZEBRA-SIBLING", "mark", client="me"),
                *(valued("2024-03-31", 1_000_000 * n, code, id=f"{code}/value") for n, code in enumerate(OWN, 1)),
            ],
            posted_by="ops",
        ).position
        (special,) = (row for row in book.fees("MINE-1", tariff="zebra-special") if row.fee == "management")
        book.post([charge("management", "2024-03-31", special.due, "MINE-1")], posted_by="ops")
        move = event("market_move", "2024-06-28", None, strategy="zebra strategy", reason="as the zebras say")
        book.post([move, *map(reversal, (wrong, *gone))], source="zebra file", posted_by="zebra clerk")
        book.review(next(iter(book.screen())).key, reason="the zebra index is so", posted_by="zebra clerk")
        book.close_period(through="2024-03-31", reason="the zebras still owe", posted_by="zebra clerk")
        book.post([valued("2024-06-28", 1_010_000, "MINE-1"), valued("2024-06-28", 2_020_000, "MINE-2")])
        book.refresh()
        return path, {"early": early, "key": next(iter(book.verify("MINE-1"))).key}


@pytest.fixture
def served(mixed, book):
    shutil.copy(mixed[0], book.path)
    return book


@pytest.fixture
def visitor(served):
    """A client of one server, with both a token and a session. They share it, as its caches might not keep apart."""
    app = create_app(served)

    def made(role):
        client = TestClient(app, headers={"Accept-Language": "en"}, follow_redirects=False)
        if role != "stranger":
            token = served.tokens.create(role, *(("reader", OWN) if role == "limited" else (role,)))
            sign_in(client, token)
            client.headers["Authorization"] = f"Bearer {token}"
        return client

    return made


def unzipped(content):
    """A zip of workbooks holds zips."""
    if not content.startswith(b"PK"):
        return content
    archive = ZipFile(io.BytesIO(content))
    return b"".join(name.encode() + unzipped(archive.read(name)) for name in archive.namelist())


@pytest.fixture
def leaks(served):
    """What a reply holds of the others: a name, one of their sums, or a total that takes those in."""
    totals, (close,) = served.verify().totals, served.closes()
    sums = [row.due for row in served.fees() if row.account not in OWN and row.due]
    sums += [totals.due, totals.charged, totals.owed_to_firm, *filter(None, close.balances.values())]
    shown = served.verify(through="2024-06-30").totals  # Pages run on to the month's end.
    sums += [shown.due, shown.owed_to_firm]
    marks = [str(abs(each)).rstrip("0").replace(".", "[.,]") for each in sums if abs(each) > 10_000]
    secret = re.compile("|".join(["zebra", "87654321", "98765432", "765432198", "54321[.,]98", *marks]), re.IGNORECASE)

    def found(reply):
        text = unzipped(reply.content).decode() + str(dict(reply.headers))
        return set(secret.findall(re.sub(r"(?<=\d)[,\s](?=\d{3})", "", text)))

    return found


def addresses(route, mixed, account):
    path = route.split()[1].replace("/static", "/static/icon.svg")
    return [f"{path}?{query.format(account=account, **mixed[1])}" for query in ROUTES[route][1:]]


def test_every_route_of_the_app_is_listed_here(served):
    assert routes_of(create_app(served)) == ROUTES.keys()


@pytest.mark.parametrize("role", ROLES)
def test_each_route_lets_in_its_roles_and_no_others(visitor, served, mixed, leaks, role):
    client, position, got, wanted = visitor(role), served.position(), {}, {}
    form = Seen(client.get("/upload" if role in SENDERS else "/log")).hidden | {"token": "wrong"}
    # A wrong token, no file and no upload: each form is reached, and says so. Signing out must come last.
    usual = {"POST /sign-in": 401, "POST /upload": 422, "POST /upload/confirm": 422, "POST /sign-out": 303}
    usual |= {f"POST {path}": 422 for path in (*FINDINGS_FORMS, "/close/market", "/close/reopen")}
    usual |= {"POST /close/bill": 303, "POST /close/period": 303} | {
        f"POST {path}": 422 for path in (*ENTRY_FORMS, "/upload/columns", "/upload/profile")
    }
    usual |= {} if role == "stranger" else {"GET /sign-in": 303}
    for route in sorted(ROUTES, key=lambda route: route == "POST /sign-out"):
        method, address = route.split()[0], addresses(route, mixed, "MINE-1")[0]
        body = {"json": [valued("2024-07-01", 1_010_000, "MINE-1")]} if route.endswith("/events") else {}
        body = {"data": form} if method == "POST" and "/api/" not in route else body
        reply = client.request(method, address, **body)
        refused = 401 if role == "stranger" else 303 if (role, route) == ("feeder", "GET /") else 403
        got[route], wanted[route] = reply.status_code, usual.get(route, 200) if role in ROUTES[route][0] else refused
        assert role in WHOLE or not leaks(reply), route
    assert (got, served.position()) == (wanted, position)


@pytest.mark.parametrize("route", [route for route, (who, *_) in ROUTES.items() if who == READERS])
def test_a_limited_reader_gets_nothing_of_the_others(visitor, mixed, leaks, route):
    reader, limited = visitor("reader"), visitor("limited")
    # The whole book's reader goes first, and fills every cache. That it sees them proves that a leak would be seen.
    assert any(leaks(reader.get(address)) for address in addresses(route, mixed, "ZEBRA-2"))
    for address in addresses(route, mixed, "MINE-1"):
        reply = limited.get(address)
        further = [link for link in Seen(reply).links if "download=" in link] if "/api/" not in route else []
        if "/api/" in route and "format=" not in address and "rows" in reply.json():
            further = [f"{address}&format={format}" for format in ("csv", "xlsx", "jsonl")]
            further += filter(None, [limited.get(f"{address}&limit=1").json()["next"]])
        for each in (reply, *map(limited.get, further)):
            assert (each.status_code, leaks(each)) == (200, set()), each.url
    for others, missing in zip(*(addresses(route, mixed, code) for code in ("ZEBRA-2", "ZEBRA-9")), strict=True):
        first, second = limited.get(others), limited.get(missing)
        assert (first.status_code, first.text.replace("ZEBRA-2", "ZEBRA-9")) == (second.status_code, second.text)


def test_no_link_that_a_limited_reader_is_shown_leads_to_a_leak_or_a_refusal(visitor, leaks):
    def kind(link):
        """Pages that differ only in their dates, ids and positions are taken once."""
        query = dict(parse_qsl(urlsplit(link).query))
        return urlsplit(link).path, query.get("account"), frozenset(query)

    client, waiting, seen = visitor("limited"), ["/"], set()
    while waiting:
        reply = client.get(waiting.pop())
        assert (reply.status_code, leaks(reply)) == (200, set()), reply.url
        for link in Seen(reply).links if reply.text.startswith("<!doctype") else ():
            if link.startswith("/") and kind(link) not in seen and not re.search("download|lang|known_at|kind=", link):
                seen.add(kind(link))
                waiting.append(link)
    assert {path for path, *_ in seen} >= {"/account", "/fee", "/event", "/history", "/changes", "/log"}


@pytest.mark.parametrize("route", ["fees", "state", "quote", "returns", "changes?since=0", f"journal?{YEAR}"])
def test_a_limited_readers_figures_are_those_of_the_whole_book(visitor, route):
    name, asked = route.partition("?")[0], dict(parse_qsl(route.partition("?")[2]))
    rows, _ = all_rows(visitor("limited"), name, **asked, limit=2)
    assert rows and rows == all_rows(visitor("reader"), name, **asked, account=OWN)[0]


def test_a_closed_periods_journal_stays_as_it_was_for_a_limited_reader_too(served):
    served.post([valued("2024-02-01", 3_000_000, "MINE-1")], late="it was mislaid")
    rows = list(LimitedBook(served, OWN).journal(to="2024-12-31"))
    assert "adjustment" in {row.entry for row in rows}
    assert rows == list(served.journal(*OWN, to="2024-12-31"))


def test_totals_and_counts_are_of_the_readers_accounts(visitor, served):
    client, own = visitor("limited"), served.verify(*OWN, through="2024-06-30").totals
    text = see(client, "/").text
    assert f"Fees due {own.due:,} RUB Charged for them {own.charged:,} RUB" in text
    assert f"Assets {1_010_000 + 2_020_000:,}.00 RUB Open accounts: 2" in text
    counts = {row["tariff"]: row["accounts"] for row in all_rows(client, "tariffs")[0]}
    assert (counts, [row.accounts for row in served.tariffs()][:2]) == ({"mark": 1, "plain": 1}, [2, 2])


def test_a_finding_names_neither_a_sibling_nor_anothers_tariff(served):
    def found(book):
        return {(row.finding, row.cause, row.difference) for row in book.verify(*OWN) if row.finding != "missing"}

    (over,) = {difference for *_, difference in found(served)} - {None}
    assert found(served) == {("overcharged", "wrong_tariff", over), ("second_mark_account", None, None)}
    assert found(LimitedBook(served, OWN)) == {("overcharged", None, over)}
    assert ("second_mark_account", None, None) in found(LimitedBook(served, [*OWN, "ZEBRA-SIBLING"]))


@pytest.mark.parametrize("asked", ["tariffs?name={}", "fees?tariff={}"])
def test_anothers_tariff_is_not_found_and_not_suggested(visitor, asked):
    client = visitor("limited")
    theirs, typo = (client.get(f"/api/v1/{asked.format(name)}") for name in ("zebra-special", "zebra-specia1"))
    assert (theirs.status_code, theirs.text.replace("special", "specia1")) == (404, typo.text)


def test_a_forged_cursor_starts_among_the_readers_own_rows(visitor, served):
    client = visitor("limited")
    for route in ("fees", "verify", "state"):
        pages = (client.get(f"/api/v1/{route}?cursor={Cursor(served.position(), c, 0)}") for c in ("ZEBRA-1", "A"))
        assert [bool(page.json()["rows"]) for page in pages] == [False, True]


def test_the_log_and_the_history_count_only_what_is_shown_and_page_through_it(visitor, served, monkeypatch):
    limited = LimitedBook(served, OWN)
    log, commits = list(limited.log()), limited.at().commits(99)
    shared = {row.event["type"] for row in log if "account" not in row.event}
    assert shared == {"calendar", "tariff_terms", "fx_rate"}
    assert [each.events for each in commits[:4]] == [2, 1, 2 * 3, 2 + 1]
    assert sum(each.events for each in commits) == len(log)
    monkeypatch.setattr("feeledger.server.console.history.PAGE_ROWS", 5)
    client, ids, address = visitor("limited"), [], "/log?after=0"
    while address:
        page = see(client, address)
        ids += dict.fromkeys(dict(parse_qsl(link[7:]))["id"] for link in page.links if link.startswith("/event?"))
        address = next((named["href"] for _, named in page.tags if named.get("rel") == "next"), None)
    assert ids == [row.event["id"] for row in log]


def test_whatever_says_nothing_about_access_is_refused(visitor, served, monkeypatch):
    def silent(request: Request):
        return opened(request).book.accounts()

    @open_to("reader", "limited", "feeder")
    def hasty(request: Request):
        return opened(request).book.audit_check().position

    def careless(request: Request):
        return book_of(request).accounts()

    clients = [visitor(role) for role in ROLES]
    for route in (silent, hasty, careless):
        clients[0].app.add_api_route(f"/{route.__name__}", route, methods=["GET", "POST"])
    assert [client.get("/silent").status_code for client in clients] == [401, 200, 403, 403, 200]
    assert [client.post("/silent").status_code for client in clients] == [401, 403, 403, 403, 200]
    assert [client.get("/hasty").status_code for client in clients] == [401, 200, 403, 403, 200]
    assert {client.get("/careless").status_code for client in clients} == {500}
    with pytest.raises(ForbiddenError), LimitedBook(served, OWN).at()._viewing() as view:
        view.recorder.connection.exec_driver_sql("SELECT * FROM projected_accounts")

    monkeypatch.setattr(Trade, "open_to", ())
    trade = event("trade", "2024-07-01", "MINE-1", amount=1)
    assert clients[ROLES.index("feeder")].post("/api/v1/events", json=[trade]).status_code == 403
    before = served.position()
    served.post([trade, reversal(trade)])
    assert list(LimitedBook(served, OWN).log(after=before)) == []


@pytest.mark.parametrize("role", ["limited", "feeder"])
def test_an_outsider_is_not_told_where_a_failing_book_is(visitor, served, monkeypatch, role):
    def fails(self):
        raise self.recorder.database.damaged("a page is torn")

    client, poster = visitor(role), visitor("poster")
    monkeypatch.setattr("replay.view.View.settings", property(fails))
    replies = [each.get("/api/v1/settings") for each in (client, poster)]
    assert [(each.status_code, "book.db" in each.text) for each in replies] == [(503, False), (503, True)]


def test_fees_on_an_index_and_on_a_tariff_since_reversed_are_the_same_on_either_database(any_book):
    terms = [tariff("standard", success={"rate": 20, "benchmark": "I"}), tariff("hurdle", "U", management_fee=1)]
    index = [
        event("index_value", day, None, index="I", value=n) for day, n in (("2023-12-31", 100), ("2024-12-31", 110))
    ]
    change = event("tariff_change", "2024-07-01", tariff="U")
    accounts = [*funded("2024-01-01"), *funded("2024-01-01", account="B"), valued("2024-12-31", 1_300_000), change]
    before = any_book.post([*terms, *index, *accounts]).position
    any_book.post([reversal(change)])
    limited = LimitedBook(any_book, ["A"])
    assert [row.due for row in limited.fees()] == [(300_000 - 100_000) * 20 // 100]
    assert list(limited.changes(since=before)) == list(any_book.changes("A", since=before)) != []
    assert [each.events for each in limited.at().commits(2)] == [1, len(terms + index + accounts) - 2]
    with limited.at().overview() as overview:
        assert [line.account for line in overview.summary.accounts] == ["A"]
