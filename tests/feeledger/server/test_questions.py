import pytest

from replay.questions import fees
from tests.feeledger.server.visiting import all_rows
from tests.story import event, funded, reversal, tariff, valued


@pytest.mark.parametrize(
    ("route", "parameters"),
    [
        ("fees", {"from": "2025-06-01"}),
        ("fees", {"account": ["T-001", "H-001"], "tariff": "ladder", "through": "2023-12-31"}),
        ("state", {"on": "2024-12-31", "known_at": "7000"}),
        ("quote", {"on": "2025-02-14"}),
        ("returns", {"from": "2025-01-01", "by": "quarter", "inflows_at_start": True}),
        ("verify", {}),
        ("changes", {"since": "7410", "account": ["H-001", "T-002"]}),
        ("log", {"account": ["H-002"], "after": "7500"}),
    ],
)
def test_the_pages_together_are_what_the_command_line_prints(api, cli, route, parameters):
    flags = [
        f"--{k.replace('_', '-')}" + ("" if v is True else f"={v}") for k, v in parameters.items() if k != "account"
    ]
    arguments = route, *parameters.get("account", []), *flags
    printed = cli(*arguments, "--format", "json").json()
    limit = len(printed) // 3 + 1
    rows, sizes = all_rows(api, route, **parameters, limit=limit)
    assert rows == printed
    assert set(sizes[:-1]) == {limit}
    file = api.get(f"/api/v1/{route}", params=parameters | {"format": "csv"})
    assert file.text.splitlines() == cli(*arguments, "--format", "csv").out.splitlines()


def test_explain_is_what_the_command_line_prints(api, cli):
    reply = api.get("/api/v1/explain?account=H-001&fee=management&date=2025-12-31&days=true&known_at=7617")
    flags = "--days", "--known-at=7617", "--format=json"
    assert reply.json() == cli("explain", "H-001", "management", "2025-12-31", *flags).json()
    assert reply.headers["Feeledger-Position"] == "7617"


@pytest.mark.parametrize("route", ["fees?from=2025-12-01&limit=2", "log?after=7620&limit=2"])
def test_later_pages_stay_at_the_first_ones_position(api, sample, route):
    first = api.get(f"/api/v1/{route}")
    expected = api.get(first.links["next"]["url"]).json()
    sample.post([valued("2025-12-15", 1, "H-001"), *funded("2025-01-01", account="A", tariff="classic")])
    assert api.get(first.json()["next"]).json() == expected
    assert expected["position"] == first.json()["position"] < sample.position()


def test_a_page_replays_only_its_own_accounts(book, connect, monkeypatch):
    accounts = [each for number in range(120) for each in funded("2024-01-01", account=f"A/{number:03}")]
    book.post([tariff("tiered", management_fee=1), *accounts, valued("2024-02-29", 1, "A/000")])
    api, replayed, replay = connect(book), [], fees.fees
    monkeypatch.setattr(fees, "fees", lambda view, code, **range: replayed.append(code) or replay(view, code, **range))
    rows, sizes = all_rows(api, "fees", limit=101)
    assert (sizes, len({(row["account"], row["date"]) for row in rows})) == ([101, 101, 38], 240)
    assert len(replayed) <= 120 + len(sizes)


def test_verify_gives_the_same_with_projections_and_after_they_fall_behind(api, sample):
    replayed, _ = all_rows(api, "verify")
    sample.refresh()
    assert all_rows(api, "verify")[0] == replayed
    assert "H-003" in {row["account"] for row in all_rows(api, "verify", through="2026-03-31")[0]}
    sample.post([event("fee_charge", "2025-12-31", "H-003", fee="entry", amount=5)])
    assert len(all_rows(api, "verify")[0]) == len(replayed) + 1


def test_changes_cover_an_account_that_is_gone_and_those_that_a_tariff_moved(book, connect):
    gone = funded("2024-01-01", account="B")
    since = book.post([tariff("tiered", management_fee=1), *funded("2024-01-01"), *gone, valued("2024-01-31", 1)])
    book.post([*map(reversal, gone), tariff("tiered", management_fee=2)])
    rows, _ = all_rows(connect(book), "changes", since=since.position)
    assert [(row["account"], row["after"] is None) for row in rows] == [("A", False), ("B", True)]


@pytest.mark.parametrize("route", ["fees", "verify", "verify?replay=true"])
def test_each_accounts_warnings_come_once_on_the_page_where_it_ends(book, connect, route):
    accounts = [each for code in "ABC" for each in funded("2024-01-01", account=code)]
    book.post([tariff("tiered", management_fee=1), *accounts, valued("2024-03-15", 1_000_000)])
    book.refresh()
    api, name, _, query = connect(book), *route.partition("?")
    whole = api.get(f"/api/v1/{route}").json()
    assert list(whole) == ["position", "through", "next", "rows", "warnings"]
    assert whole["warnings"] == list(getattr(book, name)().warnings) != []
    # Each account has two rows, for January and February, so a page of three ends A, and the next B and C.
    first = api.get(f"/api/v1/{name}?{query}&limit=3").json()
    assert "accounts: 1; the first is A" in first["warnings"][0]
    assert "accounts: 2; the first is B" in api.get(first["next"]).json()["warnings"][0]
    assert api.get(f"/api/v1/{name}?{query}&through=2024-03-15").json()["warnings"] == []


def test_a_follower_gets_each_event_once(api, sample):
    rows, _ = all_rows(api, "log", after=7600, limit=10)
    assert [row["position"] for row in rows] == list(range(7601, sample.position() + 1))
    assert api.get(f"/api/v1/log?after={rows[-1]['position']}").json()["rows"] == []
    sample.post([valued("2026-01-09", 1, "H-001", id="new")])
    assert [row["id"] for row in all_rows(api, "log", after=rows[-1]["position"])[0]] == ["new"]


@pytest.mark.parametrize(
    ("address", "status", "said"),
    [
        ("fees?account=nobody", 404, "nobody"),
        ("explain?account=H-001&fee=success&date=2025-12-30", 404, "2025-12-31"),
        ("explain?account=H-001", 422, "date"),
        ("fees?known-at=5", 422, "did you mean known_at"),
        ("fees?known_at=99999", 422, "past the book's last"),
        ("fees?from=2025-01-01&from=2024-01-01", 422, "twice"),
        ("fees?known_at=0&through=soon", 422, "YYYY-MM-DD"),
        ("fees?cursor=abc", 422, "no cursor"),
        ("fees?limit=0", 422, "limit"),
        ("changes?since=7630&known_at=7629", 422, "later than"),
        ("nothing", 404, "Not Found"),
        ("events", 405, "Not Allowed"),
    ],
)
def test_a_refusal_is_problem_details(api, address, status, said):
    reply = api.get(f"/api/v1/{address}")
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json")
    assert said in reply.json()["detail"]


def test_a_fault_is_500_with_no_traceback(api, sample, monkeypatch):
    monkeypatch.setattr(sample, "explain", lambda *_, **__: 1 / 0)
    reply = api.get("/api/v1/explain?account=H-001&fee=success&date=2025-12-31")
    assert (reply.status_code, "Zero" in reply.text, "content-security-policy" in reply.headers) == (500, False, True)


def test_a_clients_other_accounts_are_seen_on_every_page_and_at_each_position(book, connect):
    accounts = [funded("2024-01-09", account=code, client="C") for code in "ABC"]
    book.post([tariff("high_water_mark"), *accounts[0], *accounts[1]])
    api = connect(book)
    assert len(all_rows(api, "verify", limit=1)[0]) == 2
    book.post(accounts[2])
    assert [row["detail"] for row in all_rows(api, "verify", limit=1)[0]] == [row.detail for row in book.verify()]


def test_the_totals_of_verify_have_a_route_of_their_own(book, connect):
    end, terms = "2023-03-31", tariff("tiered", tiers=[{"rate": 20}])
    accounts = [each for code in "AB" for each in (*funded("2023-01-01", account=code), valued(end, 1_020_000, code))]
    book.post([terms, *accounts, event("fee_charge", end, fee="success", amount=5_000)])
    api = connect(book)
    reply = api.get("/api/v1/verify/totals").json()
    sums = [reply["totals"][name] for name in ("owed_to_clients", "owed_to_firm", "charged", "due")]
    # 20,000 · 20% is due of each.
    assert (reply["through"], sums) == (end, ["1000.00", "4000.00", "5000.00", "8000.00"])
    assert api.get("/api/v1/verify/totals?account=B").json()["totals"]["owed_to_clients"] == "0.00"
