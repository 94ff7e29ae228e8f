"""What every page has: the navigation, the date, the version of the book, and times in its zone."""

from datetime import timedelta
from zoneinfo import ZoneInfo

import pytest

from feeledger.server.console import navigation
from tests.feeledger.server.visiting import downloaded, see
from tests.story import event, funded, tariff, valued


@pytest.fixture
def year_end(book):
    """The last working day of 2024 was Saturday the 28th. A day's fee is 3,660,000 × 1% / 366 = 100."""
    book.post([tariff("hurdle", management_fee=1), *funded("2024-12-01", 3_660_000), valued("2024-12-15", 3_660_000)])
    book.refresh()
    book.post([valued("2024-12-28", 3_660_000)])
    return book


def test_the_navigation_follows_the_jobs_and_offers_only_what_the_caller_may_use(sample, connect):
    def offered(path, *paths):
        return [(each.path, each.current) for each in navigation.jobs(path, paths.__contains__)]

    assert offered("/audit/check", "/history", "/audit", "/") == [("/", False), ("/audit", True), ("/history", False)]
    reader, feeder = see(connect(sample), "/log"), see(connect(sample, "feeder"), "/upload")
    assert ("/upload" in reader.links, "Changes History Log" in reader.text) == (False, True)
    assert not {"/findings", "/history"} & set(feeder.links)


def test_the_usual_date_takes_in_a_years_end_that_falls_on_days_off(year_end, connect):
    client = connect(year_end)
    for address in ("/", "/account?account=A", "/changes?since=0"):
        page = see(client, address)
        assert ("3,100.00" in page.text, "Latest valuation: 28 Dec 2024" in page.text) == (True, True), address
        assert [named["value"] for _, named in page.tags if named.get("id") == "through"] == ["2024-12-31"]
    assert (list(year_end.fees()), year_end.audit_check().projections) == ([], "match")
    assert downloaded(client, "/account?account=A&download=fees.csv") == []
    link = see(client, "/account?account=A").link("fees.csv")
    assert [row["due"] for row in downloaded(client, link)] == ["3100.00"]


def test_a_chosen_date_earlier_or_later_stays_in_every_link(year_end, connect):
    client = connect(year_end)
    assert "3,100.00" not in see(client, "/", through="30.12.2024").text
    later = see(client, "/", through="2025-03-31")
    assert f"{sum(row.due for row in year_end.fees(through='2025-03-31')):,}" in later.text
    assert {link for link in later.links if "through=2025-03-31" not in link and link[0] == "/"} == {
        "/",
        "/api/v1/docs",
    }
    refused = see(client, "/", 422, through="31.02.2025")
    assert not [link for link in refused.links if "through" in link]


def test_a_month_that_is_over_but_not_valued_to_its_end_is_offered(book, connect):
    book.post([tariff("hurdle", management_fee=1), *funded("2024-12-01"), valued("2024-12-27", 1_000_000)])
    assert see(connect(book), "/").link("through=2024-12-31")


def test_times_are_shown_and_typed_in_the_books_zone_and_an_address_keeps_utc(book, connect):
    book.post([event("book_settings", "2024-01-01", None, time_zone="Asia/Tokyo"), *funded("2024-01-01", tariff=None)])
    then, client = book.at(), connect(book)
    book.post([valued("2024-01-02", 1)])
    local = then.recorded_at.astimezone(ZoneInfo("Asia/Tokyo"))
    assert f"{local:%H:%M:%S} JST" in see(client, "/history").text
    typed = f"{local:%d.%m.%Y, %H:%M:%S.%f}"
    for text in (typed, f"{typed} JST"):
        assert f"known at position {then.position}" in see(client, "/log", known_at=text, local=1).text
    assert "still to come" in see(client, "/log", 422, known_at=typed).text
    utc = f"{then.recorded_at - timedelta(hours=1):%Y-%m-%dT%H:%M}"
    assert "known at position 0" in see(client, "/log", known_at=utc).text
