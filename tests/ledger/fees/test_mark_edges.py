"""The first and last days of a `high_water_mark` product. February 2024 has 20 working days."""

import pytest

from tests.story import charge, dues, event, funded, rate, row_of, tariff, valued

PLAIN = tariff("high_water_mark", success_fee=20, minimum_return={"RUB": 0, "USD": 0})
ADVISED = tariff("high_water_mark", advisory_fee="2.4")
A_DAY = 1_000_000 * 24 // 1_000 // (12 * 20)


def joining(funded_on, day):
    return [*funded(funded_on, tariff=None), event("tariff_change", day, tariff="T")]


def test_a_deposit_on_the_eve_of_the_start_counts_once(book):
    book.post([PLAIN, *joining("2024-01-10", "2024-01-11"), valued("2024-03-28", 1_100_000)])
    (state,) = book.state(on="2024-03-29")
    assert (state.inv, state.pnl) == (1_000_000, 100_000)
    assert dues(book.fees(through="2024-03-31")) == {("success", "2024-03-29"): 100_000 // 5}


def test_the_day_after_a_restart_counts_profit_from_the_restart(book):
    values = [valued("2024-03-27", 1_100_000), valued("2024-03-28", 1_300_000)]
    book.post([PLAIN, *funded("2024-01-09"), *values, event("portfolio_link", "2024-03-28", portfolio="global")])
    assert dues(book.fees(through="2024-03-31")) == {
        ("success", "2024-03-28"): 20_000,
        ("success", "2024-03-29"): (1_300_000 - 20_000 - 1_100_000) // 5,
    }


@pytest.mark.parametrize(("closed", "paid_for"), [("2024-06-08", "2024-06-10"), ("2024-06-28", "2024-06-28")])
def test_a_charge_on_the_closing_day_is_for_the_first_success_date_from_then_on(book, closed, paid_for):
    book.post([PLAIN, *funded("2024-01-09"), charge("success", closed, 7), event("account_closing", closed)])
    assert {str(row.date): row.charged for row in book.fees(through="2024-12-31") if row.charged} == {paid_for: 7}


@pytest.mark.parametrize(("charged", "due"), [("0", (1_500 - 1_000) // 5 * 100), ("0.01", None)])
def test_a_profit_that_cannot_be_told_blocks_the_next_fee_only_if_it_lifts_the_mark(book, charged, due):
    book.post([
        PLAIN,
        *funded("2024-01-09", 1_000, currency="USD"),
        valued("2024-03-28", 120_000, currency="RUB"),  # There is no rate yet.
        charge("success", "2024-03-29", charged),
        rate("2024-06-27", 100),
        valued("2024-06-27", 1_500, currency="USD"),
    ])  # fmt: skip
    assert dues(book.fees(through="2024-06-30")) == {("success", "2024-03-29"): None, ("success", "2024-06-28"): due}


def test_the_advisory_fee_settles_on_a_request_of_the_first_day_and_on_the_last_day(book):
    request, closing = event("withdrawal_request", "2024-02-01"), event("account_closing", "2024-02-14")
    book.post([ADVISED, *joining("2024-01-31", "2024-02-01"), request, valued("2024-02-02", 1_000_000), closing])
    assert dues(book.fees(through="2024-12-31")) == {
        ("advisory", "2024-02-01"): A_DAY,
        ("advisory", "2024-02-14"): 9 * A_DAY,
    }


def test_each_day_of_a_month_bears_its_own_advisory_rate(book):
    doubled = tariff("high_water_mark", date="2024-02-12", advisory_fee="4.8")
    book.post([ADVISED, doubled, *joining("2024-01-31", "2024-02-01")])
    row = row_of(book.fees(through="2024-02-29"), "advisory", "2024-02-29")
    assert (str(row.period_start), row.due) == ("2024-02-01", 7 * A_DAY + 13 * 2 * A_DAY)


def test_a_years_first_advisory_day_needs_the_calendar_of_the_year_before(book):
    calendar = event("calendar", "2029-01-01", None, holidays=["2029-05-01"])
    book.post([ADVISED, calendar, *joining("2028-12-20", "2029-01-01")])
    (row,) = book.fees(through="2029-01-31")
    assert row.status == "blocked" and "calendar for 2028" in row.reason
