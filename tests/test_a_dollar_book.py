"""A book that is kept in dollars says so everywhere, and never speaks of roubles."""

import pytest
from starlette.testclient import TestClient

from feeledger.server.app import create_app
from tests.story import charge, event, funded, rate, tariff, valued


@pytest.fixture
def dollars(book):
    book.post([event("book_settings", "2020-01-01", None, currency="USD", firm="North")])
    book.post(
        [
            tariff("standard", management={"rate": 1, "base": "start", "every": "year"}, success={"rate": 20}),
            rate("2023-12-31", "1.10", "EUR"),
            rate("2024-12-31", "1.05", "EUR"),
            *funded("2024-01-01", currency="USD"),
            valued("2024-12-31", 1_110_000, currency="USD"),
            charge("management", "2024-12-31", 10_500, id="charge"),
            *funded("2024-01-01", 100_000, "E", currency="EUR"),
            valued("2024-12-31", 100_000, "E", currency="EUR"),
        ]
    )
    return book


@pytest.fixture
def client(dollars):
    return TestClient(create_app(dollars), headers={"Authorization": f"Bearer {dollars.tokens.create('r', 'poster')}"})


def test_the_settings_are_read_as_known_at_a_position(dollars, client, cli):
    now = {"currency": "USD", "time_zone": "UTC", "strict": False, "firm": "North", "details": None, "position": dollars.position()}
    assert client.get("/api/v1/settings").json() == cli("settings", "--format", "json").json() == now
    assert (dollars.settings().currency, dollars.settings(known_at=0).currency) == ("USD", "RUB")
    assert client.get("/api/v1/settings?known_at=0").json()["firm"] is None


def test_the_command_line_gives_its_sums_in_dollars(dollars, cli):
    assert "Owed to clients:     500.00 USD" in cli("verify").out  # 10,500 charged, and 1% of 1,000,000 due.
    assert "1,050.00 USD in all" in cli("bill", "E", "--through", "2024-12-31").out  # 1% of €100,000, at 1.05.
    assert "Due:     1,050.00 USD, final" in cli("explain", "E", "management", "2024-12-31").out
