"""Every failure has a code for programs, and on a page is said in the page's language."""

import re

import pytest

from ledger.errors import BookError
from ledger.phrases import coded
from tests.feeledger.server.visiting import Seen
from tests.story import funded, tariff

NO_WORKERS = coded("no_workers", "the scheduler at {address} has no workers; start some", address="здесь")


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


def test_each_status_has_its_code_and_parameters_after_the_older_fields(book, connect, monkeypatch):
    opening, deposit = funded("2024-01-01")
    book.post([tariff("tiered"), opening, deposit])
    poster = connect(book, "poster", max_body=1)
    monkeypatch.setattr(book, "state", failing(BookError(NO_WORKERS)))
    monkeypatch.setattr(book, "quote", failing(KeyError("secret")))
    replies = [
        connect(book, None).get("/api/v1/fees"),
        connect(book).post("/api/v1/bill"),
        poster.get("/api/v1/fees?account=B"),
        poster.get("/api/v1/nothing"),
        poster.get("/api/v1/bill"),
        poster.post("/api/v1/events", json=[deposit | {"amount": 1}]),
        poster.post("/api/v1/events", content=b" " * (2**20 + 1)),
        poster.get("/api/v1/fees?limit=0"),
        poster.get("/api/v1/quote"),
        poster.get("/api/v1/state"),
    ]
    assert [(reply.status_code, reply.json()["code"], reply.json()["parameters"]) for reply in replies] == [
        (401, "no_token", {}),
        (403, "not_a_poster", {}),
        (404, "not_found", {}),
        (404, "unknown_route", {}),
        (405, "wrong_method", {}),
        (409, "conflict", {}),
        (413, "body_too_large", {"limit": 1}),
        (422, "bad_input", {}),
        (500, "server_failed", {}),
        (503, "no_workers", {"address": "здесь"}),
    ]
    fields = "type", "title", "status", "detail", "problems", "count", "code", "parameters"
    assert {tuple(reply.json()) for reply in replies} == {fields}


def test_a_problem_has_its_own_code_and_parameters(api):
    (problem,) = api.get("/api/v1/fees?from=2024-02-01&through=2024-01-31").json()["problems"]
    assert list(problem.items())[-2:] == [
        ("code", "range_reversed"),
        ("parameters", {"name": "through", "last": "2024-01-31"}),
    ]


@pytest.mark.parametrize(("error", "status"), [(BookError(NO_WORKERS), 503), (KeyError("secret"), 500)])
def test_a_russian_page_says_a_failure_in_russian(console, sample, monkeypatch, error, status):
    monkeypatch.setattr(sample, "state", failing(error))
    reply = console.get("/account?account=H-001&lang=ru")
    assert (reply.status_code, "secret" in Seen(reply).text) == (status, False)
    (detail,) = re.findall(r"</h1>\s*<p>([^<]+)</p>", reply.text)
    assert re.findall("[A-Za-z]+", detail) == []
