"""The description is true of the API, and nothing that it allows or forbids makes the server fail."""

import jsonschema_rs
import pytest
import schemathesis
from hypothesis import Phase, given, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from feeledger import Book
from feeledger.server.api import router
from feeledger.server.app import create_app
from ledger.events import EVENT_TYPES
from tests.feeledger.server.visiting import Seen, see
from tests.story import funded, tariff, valued

CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Book(tmp_path_factory.mktemp("fuzzed") / "book.db") as book:
        book.post([tariff("hurdle", management_fee=1, success_fee=20), *funded("2024-01-01"), valued("2024-04-01", 5)])
        yield create_app(book), {"Authorization": f"Bearer {book.tokens.create('fuzzer', 'poster')}"}


@pytest.fixture(scope="module")
def description(served):
    return schemathesis.openapi.from_asgi("/api/v1/openapi.json", served[0])


@pytest.mark.parametrize("mode", list(schemathesis.GenerationMode))
@pytest.mark.parametrize("route", router.routes, ids=lambda route: route.name)
def test_generated_requests_get_a_described_reply_and_no_5xx(description, served, route, mode):
    (method,) = route.methods
    operation = description[route.path][method]

    @settings(max_examples=10, phases=[Phase.generate])
    @given(operation.as_strategy(generation_mode=mode if route.name != "health" else mode.POSITIVE))
    def holds(case):
        case.call_and_validate(headers=served[1], checks=CHECKS)

    holds()


def validator(described, schema):
    return jsonschema_rs.Draft202012Validator(schema | {"components": described["components"]}, validate_formats=True)


@pytest.mark.parametrize(
    "address",
    [
        "fees?from=2025-10-01",
        "explain?account=M-003&fee=success&date=2025-12-30&days=true",
        "state",
        "quote",
        "returns?from=2025-12-01",
        "verify",
        "changes?since=7617&from=2025-12-01",
        "log?limit=10000",
    ],
)
def test_real_replies_fit_their_schema(api, address):
    described = api.get("/api/v1/openapi.json").json()
    reply = described["paths"][f"/api/v1/{address.partition('?')[0]}"]["get"]["responses"]["200"]
    validator(described, reply["content"]["application/json"]["schema"]).validate(api.get(f"/api/v1/{address}").json())


def test_the_schema_of_events_takes_real_ones_and_no_others(api, sample):
    described = api.get("/api/v1/openapi.json").json()
    assert described["components"]["schemas"]["Event"]["discriminator"]["mapping"].keys() == EVENT_TYPES.keys()
    fits = validator(described, {"$ref": "#/components/schemas/Event"}).is_valid
    assert all(fits(dict(row.event)) for row in sample.log())
    good = valued("2024-01-01", 1.5)
    assert [fits(good | change) for change in ({}, {"amount": "x"}, {"amont": 1}, {"type": "x"})] == [True] + [
        False
    ] * 3


def test_the_reference_page_needs_no_token_and_no_other_host(sample, connect):
    page = Seen(connect(sample, None).get("/api/v1/docs"))
    assert "POST /api/v1/events" in page.text
    assert [value for _, named in page.tags for value in named.values() if "//" in (value or "")] == []


def test_the_reference_says_that_a_report_is_a_file(api):
    assert "Reply application/pdf | text/html" in see(api, "/api/v1/docs").text
