from fractions import Fraction as F

import pytest

from tests.story import charge, dues, event, funded, kopecks, rate, tariff, valued

TIERS = [{"up_to": 5, "rate": 10}, {"up_to": 15, "rate": 20}, {"rate": 40}]


def test_the_management_fee_uses_365_days_in_a_leap_year(book):
    book.post([tariff("tiered", management_fee="3.65"), *funded("2024-02-01")])
    assert dues(book.fees(through="2024-02-29")) == {("management", "2024-02-29"): 29 * 100}


def test_cumulative_takes_the_first_rate_until_the_year_ends(book):
    values = [valued("2023-03-31", 1_200_000), valued("2023-06-30", 1_100_000), valued("2023-12-31", 1_300_000)]
    book.post([tariff("tiered", tiers=TIERS), *funded("2023-01-01"), *values])
    assert dues(book.fees()) == {
        ("success", "2023-03-31"): 20_000,
        ("success", "2023-06-30"): 0,
        ("success", "2023-09-30"): 0,
        ("success", "2023-12-31"): 5_000 + 20_000 + 60_000 - 20_000,
    }


def test_quarterly_periods_stand_alone_with_bounds_for_the_quarter(book):
    values = [valued("2023-03-31", 500_000), valued("2023-06-30", 550_000)]
    book.post([tariff("tiered", tiers=TIERS, schedule="quarterly"), *funded("2023-01-01"), *values])
    assert dues(book.fees()) == {("success", "2023-03-31"): 0, ("success", "2023-06-30"): 2_500 + 5_000}


def test_annual_settles_once_and_the_year_end_tax_is_a_loss(book):
    book.post([
        tariff("tiered", tiers=[{"rate": 10}], schedule="annual"),
        *funded("2023-01-01"),
        event("tax_payment", "2023-01-20", amount=30_000, annual=True),
        event("tax_payment", "2023-05-20", amount=7_000),
        valued("2023-12-31", 1_100_000),
    ])  # fmt: skip
    assert dues(book.fees()) == {("success", "2023-12-31"): 107_000 // 10}


def test_the_success_fee_comes_after_the_management_fee_as_calculated(book):
    book.post([
        tariff("tiered", management_fee="3.65", tiers=[{"rate": 10}]),
        *funded("2023-03-31"),
        valued("2023-03-31", 2_000_000),
        charge("management", "2023-03-31", 50_000),
    ])  # fmt: skip
    assert dues(book.fees())["success", "2023-03-31"] == (1_000_000 - 200) // 10


def test_with_no_positive_capital_the_first_rate_applies_to_all(book):
    book.post([
        tariff("tiered", tiers=TIERS, schedule="annual"),
        *funded("2023-01-01", 100),
        event("withdrawal", "2023-01-05", amount=900),
        valued("2023-12-31", 200),
    ])  # fmt: skip
    assert dues(book.fees()) == {("success", "2023-12-31"): 100}


@pytest.mark.parametrize(("strategy", "settles"), [("bonds", True), ("shares", False)])
def test_a_switch_to_another_strategy_settles_by_all_tiers(book, strategy, settles):
    book.post([
        tariff("tiered", tiers=TIERS),
        *funded("2023-01-01", strategy="shares"),
        valued("2023-03-14", 1_050_000),
        event("strategy_switch", "2023-03-15", strategy=strategy),
    ])  # fmt: skip
    fee = 10_000 // 10 + 20_000 // 5 + 20_000 * 2 // 5  # 73 days are a fifth of a year.
    assert dues(book.fees()) == ({("success", "2023-03-14"): fee} if settles else {})


def test_fees_stop_on_the_tenth_working_day_after_a_termination_notice(book):
    book.post([
        tariff("tiered", management_fee="3.65"),
        *funded("2024-03-01"),
        event("termination_notice", "2024-03-01"),
        event("strategy_switch", "2024-04-10", strategy="another"),
    ])  # fmt: skip
    assert dues(book.fees(through="2024-12-31")) == {("management", "2024-03-18"): 18 * 100}  # 8 March is off.


def test_it_measures_in_roubles_whatever_the_accounts_currency(book):
    book.post([
        tariff("tiered", tiers=[{"rate": 10}], schedule="annual"),
        rate("2023-01-01", 70),
        rate("2023-12-30", 90),
        *funded("2023-01-01", 1_000, currency="USD"),
        valued("2023-12-31", 1_000, currency="USD"),
    ])  # fmt: skip
    assert dues(book.fees()) == {("success", "2023-12-31"): kopecks(F(1_000 * (90 - 70), 10))}


def by_tiers(gain, share):
    """The fee under TIERS on 1,000,000 held for this share of the days that the bounds refer to."""
    low, high = 50_000 * share, 150_000 * share
    return kopecks(low * F(10, 100) + (high - low) * F(20, 100) + (gain - high) * F(40, 100))


@pytest.mark.parametrize("schedule", ["cumulative", "annual"])
@pytest.mark.parametrize(("year", "days"), [(2023, 365), (2024, 366)])
def test_the_bounds_refer_to_the_days_of_that_year(book, schedule, year, days):
    end = f"{year}-12-31"
    book.post([tariff("tiered", tiers=TIERS, schedule=schedule), *funded(f"{year}-10-01"), valued(end, 1_100_000)])
    assert dues(book.fees()) == {("success", end): by_tiers(100_000, F(92, days))}


@pytest.mark.parametrize(("year", "days"), [(2023, 31 + 28 + 31), (2024, 31 + 29 + 31)])
def test_quarterly_bounds_refer_to_the_days_of_that_quarter(book, year, days):
    end = f"{year}-03-31"
    book.post([tariff("tiered", tiers=TIERS, schedule="quarterly"), *funded(f"{year}-03-01"), valued(end, 1_100_000)])
    assert dues(book.fees()) == {("success", end): by_tiers(100_000, F(31, days))}


def test_a_change_of_schedule_settles_and_starts_a_new_stretch(book):
    book.post([
        tariff("tiered", tiers=TIERS, schedule="annual"),
        tariff("tiered", date="2023-03-15", tiers=TIERS, schedule="quarterly"),
        *funded("2023-01-01"),
        valued("2023-03-14", 1_050_000),
        valued("2023-03-31", 1_040_000),
    ])  # fmt: skip
    first = by_tiers(50_000, F(73, 365))
    assert dues(book.fees()) == {
        ("success", "2023-03-14"): first,
        ("success", "2023-03-31"): (1_040_000 - (1_050_000 - first)) / 10,  # All within the first tier.
    }
