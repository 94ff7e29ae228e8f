from fractions import Fraction as F

import pytest

from tests.story import charge, dues, event, funded, kopecks, rate, row_of, tariff, valued

SUCCESS = tariff("hurdle", success_fee=20)


def test_every_fee_of_a_leap_year_quarter(book):
    book.post([
        tariff("hurdle", entry_fee=2, management_fee="1.83", trade_fee="0.2", success_fee=25),
        *funded("2024-10-01", 400_000),
        event("deposit", "2024-10-01", amount=100_000, in_kind=True),
        event("trade", "2024-10-03", amount=250_000),
        event("trade", "2024-10-03", amount=900_000, repo=True),
        valued("2024-10-04", 500_000),
        valued("2024-12-31", 650_000),
    ])  # fmt: skip
    management = (91 * 500_000 + 650_000) * F("1.83") / 100 / 366
    assert dues(book.fees()) == {
        ("trade", "2024-10-03"): 500,
        ("entry", "2024-12-31"): 8_000,
        ("management", "2024-12-31"): kopecks(management),
        ("success", "2024-12-31"): kopecks((650_000 - 8_000 - F(kopecks(management)) - 500_000) / 4),
    }


def test_the_hurdle_is_earned_on_capital_weighted_by_days(book):
    book.post([
        tariff("hurdle", success_fee=20, hurdle=10),
        *funded("2023-01-01"),
        event("deposit", "2023-10-20", amount=500_000),
        event("tax_payment", "2023-12-22", amount=36_500),
        valued("2023-12-31", 1_800_000),
    ])  # fmt: skip
    average = 1_000_000 + F(500_000 * 73, 365) - F(36_500 * 10, 365)
    result = 1_800_000 - (1_500_000 - 36_500)
    assert dues(book.fees()) == {("success", "2023-12-31"): kopecks((result - average / 10) / 5)}


def test_the_base_income_is_never_negative(book):
    book.post([
        tariff("hurdle", success_fee=20, hurdle=10),
        *funded("2023-01-01", 100),
        valued("2023-01-02", 1_000),
        event("withdrawal", "2023-01-03", amount=800),
        valued("2023-12-31", 200),
    ])  # fmt: skip
    assert dues(book.fees()) == {("success", "2023-12-31"): kopecks(F(200 + 800 - 100, 5))}


def test_a_loss_is_not_carried_into_the_next_year(book):
    book.post([SUCCESS, *funded("2023-01-01"), valued("2023-12-31", 700_000), valued("2024-12-31", 900_000)])
    assert dues(book.fees()) == {("success", "2023-12-31"): 0, ("success", "2024-12-31"): 40_000}


def test_an_exact_half_kopeck_goes_up(book):
    book.post([tariff("hurdle", management_fee=1), *funded("2023-01-18", "300002.50")])
    assert 73 * F("300002.50") / 100 / 365 == F("600.005")
    assert str(dues(book.fees(through="2023-03-31"))["management", "2023-03-31"]) == "600.01"


def test_reserved_cash_and_debt_bear_no_management_fee(book):
    valuation = valued("2023-03-31", 1_000_000, debt=100_000, reserved=170_000)
    book.post([tariff("hurdle", management_fee=1), *funded("2023-03-31"), valuation])
    assert dues(book.fees()) == {("management", "2023-03-31"): kopecks(F(730_000, 100 * 365))}


def test_each_trade_is_rounded_by_itself_and_the_closing_day_counts(book):
    trades = [event("trade", "2023-02-01", amount=5) for _ in range(3)]
    book.post(
        [tariff("hurdle", trade_fee="0.1"), *funded("2023-01-10"), *trades, event("account_closing", "2023-02-01")]
    )
    assert dues(book.fees(through="2023-12-31")) == {("trade", "2023-02-01"): kopecks(3 * F("0.01"))}


@pytest.mark.parametrize(
    ("withdrawals", "closes"),
    [
        ([{"amount": 1_700_000}], False),
        ([{"amount": "1700000.01"}], True),
        ([{"amount": 900_000}, {"amount": 900_000}], True),
        ([{"amount": 1, "on_notice": True}], True),
    ],
)
def test_a_withdrawal_over_85_percent_or_on_notice_closes_the_period_the_day_before(book, withdrawals, closes):
    taken = [event("withdrawal", "2023-05-11", **fields) for fields in withdrawals]
    book.post([SUCCESS, *funded("2023-01-10"), valued("2023-05-10", 2_000_000), *taken])
    assert dues(book.fees(through="2023-06-30")) == ({("success", "2023-05-10"): 200_000} if closes else {})


def test_an_interim_fee_is_added_back_and_then_deducted(book):
    book.post([
        SUCCESS,
        *funded("2023-01-01"),
        valued("2023-10-20", 1_100_000),
        event("interim_settlement", "2023-10-20"),
        valued("2023-12-31", 1_280_000),
    ])  # fmt: skip
    rows = list(book.fees())
    assert dues(rows) == {("success", "2023-10-20"): 20_000, ("success", "2023-12-31"): 300_000 // 5 - 20_000}
    assert "success of 2023-10-20" in row_of(rows, "success", "2023-12-31").reason
    assert next(iter(book.state(on="2023-12-31"))).retained_success_fee == 60_000


def test_a_fee_never_taken_is_caught_up_later(book):
    book.post([
        SUCCESS,
        *funded("2023-01-01"),
        valued("2023-10-20", 1_100_000),
        event("interim_settlement", "2023-10-20"),
        charge("success", "2023-10-25", 0),
        valued("2023-12-31", 1_300_000),
    ])  # fmt: skip
    assert dues(book.fees())["success", "2023-12-31"] == 60_000


def test_an_interim_before_october_counts_only_on_the_day_of_a_withdrawal(book):
    book.post([
        tariff("hurdle", success_fee=20, management_fee=1),
        *funded("2023-04-01"),
        event("interim_settlement", "2023-04-05"),
        event("interim_settlement", "2023-04-10"),
        event("withdrawal", "2023-04-10", amount=10),
    ])  # fmt: skip
    assert set(dues(book.fees(through="2023-04-30"))) == {("success", "2023-04-10")}


def test_a_fee_in_dollars_is_rounded_twice(book):
    book.post([
        SUCCESS,
        rate("2023-01-10", 80),
        rate("2023-12-30", "89.6883"),
        event("account_opening", "2023-01-10", tariff="T", currency="USD"),
        event("deposit", "2023-01-10", amount=800_000),
        valued("2023-12-31", "11000.03", currency="USD"),
    ])  # fmt: skip
    dollars = kopecks(F("1000.03") / 5)
    assert dues(book.fees()) == {("success", "2023-12-31"): kopecks(F(dollars) * F("89.6883"))}


def test_new_terms_keep_the_loss_bill_each_day_at_its_rate_and_give_the_lower_success_fee(book):
    book.post([
        tariff("hurdle", management_fee="3.65", success_fee=30),
        tariff("hurdle", date="2023-12-22", management_fee="7.3", success_fee=10),
        *funded("2023-12-12"),
        valued("2023-12-31", 2_000_000),
    ])  # fmt: skip
    management = 10 * 100 + 9 * 200 + 400
    assert dues(book.fees()) == {
        ("management", "2023-12-31"): management,
        ("success", "2023-12-31"): (1_000_000 - management) // 10,
    }


@pytest.mark.parametrize(("settle", "dates"), [(True, ["2023-06-14", "2023-12-31"]), (False, ["2023-12-31"])])
def test_a_tariff_change_settles_only_if_agreed(book, settle, dates):
    change = event("tariff_change", "2023-06-15", tariff="U", settle=settle)
    book.post([SUCCESS, tariff("hurdle", "U", success_fee=10), *funded("2023-01-10"), change])
    assert [str(row.date) for row in book.fees(through="2023-12-31")] == dates


def test_a_currency_change_ends_the_stretch_before_the_next_months_first_working_day(book):
    change = event("currency_change", "2023-04-12", currency="USD")
    book.post([SUCCESS, rate("2023-05-01", 80), *funded("2023-01-10"), change, valued("2023-05-01", 1_100_000)])
    assert dues(book.fees()) == {("success", "2023-05-01"): 20_000}
    assert [(row.currency, str(row.period_start)) for row in book.state(on="2023-05-02")] == [("USD", "2023-05-02")]


@pytest.mark.parametrize(("year", "days"), [(2023, 365), (2024, 366)])
def test_the_hurdle_of_part_of_a_year_is_spread_over_that_years_days(book, year, days):
    book.post(
        [tariff("hurdle", success_fee=20, hurdle=10), *funded(f"{year}-10-01"), valued(f"{year}-12-31", 1_100_000)]
    )
    base_income = F(1_000_000 * 10 * 92, 100 * days)
    assert dues(book.fees()) == {("success", f"{year}-12-31"): kopecks((100_000 - base_income) / 5)}


def test_a_whole_leap_year_earns_the_hurdle_exactly_once(book):
    book.post([tariff("hurdle", success_fee=20, hurdle=10), *funded("2024-01-01"), valued("2024-12-31", 1_150_000)])
    assert dues(book.fees()) == {("success", "2024-12-31"): (150_000 - 100_000) // 5}


@pytest.mark.parametrize(("year", "february", "days"), [(2023, 28, 365), (2024, 29, 366)])
def test_the_management_fee_counts_29_february_in_the_quarter_and_in_the_year(book, year, february, days):
    book.post([tariff("hurdle", management_fee=2), *funded(f"{year}-01-01")])
    fee = F(1_000_000 * 2 * (31 + february + 31), 100 * days)
    assert dues(book.fees(through=f"{year}-03-31")) == {("management", f"{year}-03-31"): kopecks(fee)}
