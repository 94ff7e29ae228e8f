"""A fee that lacks something is blocked and says what to post; one on old figures is provisional."""

import pytest

from tests.story import charge, dues, event, funded, rate, row_of, tariff, valued

SUCCESS = tariff("hurdle", success_fee=20)


def test_a_missing_rate_blocks_one_account_until_it_is_posted(book):
    dollars = [*funded("2023-12-01", 100, "B", currency="USD"), valued("2023-12-31", 100, "B", currency="USD")]
    book.post([SUCCESS, *funded("2023-12-01"), valued("2023-12-31", 1_100_000), *dollars])
    first, second = book.fees()
    assert (first.due, first.status) == (20_000, "final")
    assert (second.due, second.status) == (None, "blocked")
    assert "USD rate on or before 2023-12-31" in second.reason and "fx_rate" in second.reason
    book.post([rate("2023-12-30", 90)])
    assert [(row.due, row.status) for row in book.fees("B")] == [(0, "final")]


def test_a_missing_calendar_year_blocks_only_the_fees_that_need_it(book):
    book.post([tariff("high_water_mark", success_fee=20, advisory_fee=1), *funded("2027-12-01")])
    rows = list(book.fees(through="2028-03-31"))
    assert {row.status == "blocked" for row in rows if row.date.year == 2027} == {False}
    assert {("calendar for 2028" in row.reason, row.due) for row in rows if row.date.year == 2028} == {(True, None)}
    book.post([event("calendar", "2028-01-01", None, holidays=["2028-01-03"])])
    assert None not in dues(book.fees(through="2028-03-31")).values()


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        (tariff("tiered", management_fee=1), event("termination_notice", "2029-03-01")),
        (tariff("hurdle", management_fee=1), event("currency_change", "2029-03-01", currency="RUB")),
    ],
)
def test_a_date_that_needs_a_missing_calendar_is_not_guessed(book, terms, cause):
    book.post([terms, *funded("2029-03-01"), cause])
    (row,) = book.fees(through="2029-03-31")
    assert row.status == "blocked" and "calendar for 2029" in row.reason


def test_a_value_that_no_deposit_explains_is_not_billed_as_profit(book):
    opening = event("account_opening", "2023-01-10", tariff="T")
    book.post([SUCCESS, opening, valued("2023-01-10", 900), event("deposit", "2023-02-01", amount=100)])
    book.post([valued("2023-12-31", 1_100)])
    (row,) = book.fees()
    assert row.status == "blocked" and "deposit in kind" in row.reason
    book.post([event("deposit", "2023-01-10", amount=900, in_kind=True)])
    assert dues(book.fees()) == {("success", "2023-12-31"): 20}


def test_a_currency_with_no_minimum_return_blocks_the_fee(book):
    book.post([tariff("high_water_mark", success_fee=20), rate("2024-01-01", 12, "CNY")])
    book.post(funded("2024-01-09", currency="CNY"))
    (row,) = book.fees(through="2024-03-31")
    assert row.status == "blocked" and "minimum_return for CNY" in row.reason


def test_a_fee_that_builds_on_a_blocked_one_waits_until_that_is_on_record(book):
    values = [valued("2023-12-31", 1_100, currency="USD"), valued("2024-12-31", 1_100, currency="USD")]
    book.post([SUCCESS, rate("2024-12-31", 100), *funded("2023-06-01", 1_000, currency="USD"), *values])
    later = row_of(book.fees(), "success", "2024-12-31")
    assert later.status == "blocked" and "success of 2023-12-31" in later.reason
    book.post([charge("success", "2023-12-31", 0)])
    assert row_of(book.fees(), "success", "2024-12-31").due == 0


@pytest.mark.parametrize(("day", "status"), [("2023-12-17", "final"), ("2023-12-16", "provisional")])
def test_a_value_carried_over_14_days_is_provisional(book, day, status):
    book.post([SUCCESS, *funded("2023-12-01"), valued(day, 1_100_000)])
    assert [(row.due, row.status) for row in book.fees(through="2023-12-31")] == [(20_000, status)]


@pytest.mark.parametrize(("day", "status"), [("2023-12-17", "final"), ("2023-12-16", "provisional")])
def test_a_rate_carried_over_14_days_is_provisional(book, day, status):
    value = valued("2023-12-31", 200, currency="USD")
    book.post([SUCCESS, rate(day, 90), *funded("2023-12-01", 100, currency="USD"), value])
    assert [(row.due, row.status) for row in book.fees()] == [(20 * 90, status)]


def test_an_emptied_account_is_not_provisional_however_old_its_valuation(book):
    book.post([SUCCESS, *funded("2022-01-10"), valued("2022-03-01", 0)])
    assert {row.status for row in book.fees(through="2023-12-31")} == {"final"}


def test_a_valuation_after_fees_is_provisional_until_they_are_on_record(book):
    book.post([SUCCESS, *funded("2023-01-10"), valued("2023-12-31", 1_080_000, after_fees=True)])
    assert [(row.due, row.status) for row in book.fees()] == [(16_000, "provisional")]
    book.post([charge("success", "2024-01-10", 20_000)])
    assert [(row.due, row.status) for row in book.fees()] == [(20_000, "final")]


def test_forty_unbilled_years_do_not_exhaust_the_stack(book):
    book.post([tariff("tiered", date="1980-01-01", management_fee=1, tiers=[{"rate": 10}]), *funded("1984-01-01")])
    assert book.explain("A", "management", "2023-12-31").due > 0


def test_a_mark_set_from_an_old_value_on_an_unlisted_date_makes_the_next_fee_provisional(book):
    free, paid = ({"minimum_return": {"RUB": 0}, "success_fee": fee} for fee in (0, 20))
    book.post([tariff("high_water_mark", **free), tariff("high_water_mark", date="2024-06-03", **paid)])
    book.post([*funded("2024-01-09"), valued("2024-06-27", 1_500_000)])
    assert [(row.due, row.status) for row in book.fees(through="2024-06-30")] == [(100_000, "provisional")]
    book.post([valued("2024-03-28", 1_000_000), valued("2024-05-31", 1_490_000)])
    assert [(row.due, row.status) for row in book.fees(through="2024-06-30")] == [(2_000, "final")]


def test_a_charge_whose_date_needs_a_missing_calendar_is_not_called_unexpected(book):
    saturday = charge("advisory", "2029-04-28", 900, period_end="2029-04-28")
    book.post([tariff("high_water_mark", advisory_fee=1), *funded("2029-04-02"), saturday])
    findings = book.verify(through="2029-04-30")
    assert {(row.finding, "calendar for 2029" in row.detail) for row in findings} == {("blocked", True)}
    assert findings.totals.owed_to_clients == 0
