from tests.feeledger.server.visiting import all_rows
from tests.replay.accounting.books import a_year, an_account
from tests.story import valued


def test_a_period_is_closed_posted_to_late_and_read_over_http(book, connect, cli):
    book.post(a_year())
    api, late = connect(book, "poster"), [valued("2024-03-31", 1_100_000)]
    assert connect(book).post("/api/v1/close?through=2024-03-31").status_code == 403
    assert api.post("/api/v1/close?through=2024-03-31").json()["obstacles"][0]["obstacle"] == "unbilled"
    assert api.post("/api/v1/close", json={"through": "2024-03-31", "reason": "r"}).json()["closed"]
    assert api.get("/api/v1/closes").json()["rows"][0]["balances"]["revenue"] == "-3000.00"
    assert api.post("/api/v1/events", json=late).json()["problems"][0]["code"] == "period_closed"
    assert api.post("/api/v1/events?late=", json=late).status_code == 422
    assert api.post("/api/v1/events?late=restated", json=late).json()["posted"] == 1
    assert api.get("/api/v1/log", params={"id": late[0]["id"]}).json()["rows"][0]["late"] == "restated"

    rows, _ = all_rows(api, "journal", to="2024-06-30", limit=4)
    assert rows == cli("journal", "--to=2024-06-30", "--format=json").json()
    assert [row["entry"] for row in rows[::2]] == ["fee", "adjustment", "fee"]
    rows, _ = all_rows(api, "revenue", to="2024-06-30", by=["quarter", "fee"], limit=1)
    assert [(row["quarter"], row["due"]) for row in rows] == [("2024-Q1", "3960.00"), ("2024-Q2", "3600.00")]
    text = api.get("/api/v1/journal?to=2024-06-30&format=hledger")
    assert text.text == cli("journal", "--to=2024-06-30", "--format=hledger").out
    assert "Feeledger-Sound" not in text.headers
    assert api.get("/api/v1/revenue?to=2024-06-30&format=hledger").status_code == 422
    assert api.get("/api/v1/journal?to=2024-06-30&chart=chart.toml").status_code == 422


def test_a_file_that_leaves_a_fee_out_says_so_in_a_header(book, connect):
    book.post([*a_year(), *an_account("B", currency="USD")])
    api = connect(book)
    assert api.get("/api/v1/journal?to=2024-03-31&format=csv").headers["Feeledger-Sound"] == "false"
    assert "is blocked" in api.get("/api/v1/journal?to=2024-03-31").json()["warnings"][0]
