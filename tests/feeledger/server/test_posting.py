import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from decimal import Decimal

import pytest

from feeledger import Book
from tests.story import event, funded, tariff, valued

EVENTS = "/api/v1/events"


@pytest.fixture
def opened(book):
    book.post([tariff("tiered", management_fee="3.65"), *funded("2024-01-01"), valued("2024-01-31", 1_000_000)])
    book.post([valued(f"2024-01-{day}", 1_000_000) for day in (10, 20)])
    return book


def test_an_array_and_json_lines_are_posted_under_the_tokens_name_and_a_retry_is_skipped(any_book, connect):
    any_book.post(funded("2024-01-01", tariff=None))
    api, events = connect(any_book, "poster"), [valued("2024-01-02", "5"), valued("2024-01-03", "6")]
    first = api.post(EVENTS, json=events)
    again = api.post(EVENTS, content="\n".join(map(json.dumps, events)))
    assert [(r.json()["posted"], r.json()["skipped"]) for r in (first, again)] == [(2, 0), (0, 2)]
    assert first.json()["position"] == int(again.headers["Feeledger-Position"]) == any_book.position()
    assert {row.posted_by for row in any_book.log(ids=[each["id"] for each in events])} == {"a poster"}


def test_a_json_number_keeps_every_digit(opened, connect):
    body = '[{"type": "deposit", "id": "big", "date": "2024-02-01", "account": "A", "amount": 12345678901234567.89}]'
    api = connect(opened, "poster")
    assert api.post(EVENTS, content=body).status_code == 200
    assert api.get("/api/v1/log?id=big").json()["rows"][0]["amount"] == "12345678901234567.89"


def test_a_conflict_is_409_and_names_the_field(opened, connect):
    api, deposit = connect(opened, "poster"), event("deposit", "2024-02-01", amount=1)
    api.post(EVENTS, json=[deposit])
    reply = api.post(EVENTS, json=[deposit | {"amount": 2}])
    assert (reply.status_code, reply.json()["status"]) == (409, 409)
    assert "amount" in reply.json()["problems"][0]["cause"]


def test_bad_input_is_422_with_every_problem_and_nothing_is_stored(opened, connect):
    before = opened.position()
    events = [valued("2024-02-01", 1), valued("2024-13-01", 1), valued("2024-02-02", -1), valued("2024-02-02", 1, "B")]
    reply = connect(opened, "poster").post(EVENTS, json=events)
    assert (reply.status_code, reply.headers["content-type"]) == (422, "application/problem+json")
    assert [problem["field"] for problem in reply.json()["problems"]] == ["date", "amount", "account"]
    assert opened.position() == before


@pytest.mark.parametrize(
    "body", [b"[{", b"\xff\xfe\x00", b"type,id\ndeposit,1", b"[1]", b"[" * 100_000, b'[{"type": "\\ud800"}]']
)
def test_a_body_that_is_no_events_is_422(opened, connect, body):
    assert connect(opened, "poster").post(EVENTS, content=body).status_code == 422


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("route", ["events", "bill"])
def test_a_body_past_the_limit_is_413_with_or_without_a_stated_length(opened, connect, route, chunked):
    body = b" " * (2**20 + 1)
    reply = connect(opened, "poster", max_body=1).post(f"/api/v1/{route}", content=iter([body]) if chunked else body)
    assert (reply.status_code, "1 MiB" in reply.json()["detail"]) == (413, True)


def test_a_dry_run_stores_nothing_and_a_misspelt_one_is_refused(opened, connect):
    api, before, events = connect(opened, "poster"), opened.position(), [valued("2024-02-01", 1)]
    assert api.post(f"{EVENTS}?dry_run=true", json=events).json()["posted"] == 1
    assert "did you mean dry_run" in api.post(f"{EVENTS}?dry-run=true", json=events).json()["detail"]
    assert opened.position() == before


def test_retries_that_race_post_once(opened, connect):
    api, events = connect(opened, "poster"), [valued("2024-02-01", 1)]
    with ThreadPoolExecutor(6) as pool:
        posted = list(pool.map(lambda _: api.post(EVENTS, json=events).json()["posted"], range(6)))
    assert sorted(posted) == [0, 0, 0, 0, 0, 1]


def test_bill_takes_its_parameters_from_the_query_or_a_json_object(opened, connect):
    api = connect(opened, "poster")
    rehearsed = api.post("/api/v1/bill", json={"through": "2024-01-31", "account": ["A"], "dry_run": True}).json()
    billed, again = (api.post("/api/v1/bill?through=2024-01-31").json() for _ in range(2))
    assert [made["posted"] for made in (rehearsed, billed, again)] == [1, 1, 0]
    assert Decimal(billed["total"]) == 1_000_000 * 31 * Decimal("0.0365") / 365
    assert list(opened.log("A"))[-1].posted_by == "a poster"


@pytest.mark.parametrize(
    ("query", "body"),
    [
        ("", b""),
        ("", b"[]"),
        ("through=2024-01-31", b'{"through": "2024-02-29"}'),
        ("through=2024-01-31", b"dry_run=1"),
    ],
)
def test_bill_refuses_parameters_that_are_missing_unreadable_or_at_odds(opened, connect, query, body):
    before = opened.position()
    assert connect(opened, "poster").post(f"/api/v1/bill?{query}", content=body).status_code == 422
    assert opened.position() == before


def test_a_busy_book_is_503_and_reading_goes_on(opened, connect, tmp_path):
    with Book(tmp_path / "book.db", timeout=0) as impatient:
        api = connect(impatient, "poster")
        with opened._database.writing():
            reply = api.post(EVENTS, json=[valued("2024-02-01", 1)])
            assert api.get("/api/v1/fees").status_code == 200
    assert (reply.status_code, reply.headers["Retry-After"]) == (503, "5")


def test_a_likely_mistake_is_a_warning_or_422_by_the_request_and_the_book(opened, connect):
    api, ahead = connect(opened, "poster"), [valued(str(date.today() + timedelta(30)), 1)]
    assert "over a week" in api.post(f"{EVENTS}?dry_run=true", json=ahead).json()["warnings"][0]
    assert api.post(f"{EVENTS}?strict=true", json=ahead).json()["problems"][0]["field"] == "date"
    api.post(EVENTS, json=[event("book_settings", "2024-01-01", None, strict=True)])
    queries = ("", "strict=false", "accept_warnings=true")
    assert [api.post(f"{EVENTS}?{query}", json=ahead).status_code for query in queries] == [422, 422, 200]
