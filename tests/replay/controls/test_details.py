"""What a finding says of a wrong charge, and findings on the very edge of their rule."""

from decimal import Decimal
from fractions import Fraction as F

import pytest

from tests.story import charge, event, funded, kopecks, rate, tariff, valued

END = "2023-12-31"
SUCCESS, MANAGED = tariff("hurdle", success_fee=20), tariff("hurdle", management_fee="3.65")
TIERED = tariff("tiered", tiers=[{"rate": 10}])
MARK = tariff("high_water_mark", success_fee=20, advisory_fee=1, minimum_return={"RUB": 0})
MONEY = {"overcharged", "undercharged", "missing", "unexpected"}
INTERIM = [valued("2023-11-01", 1_100_000), event("interim_settlement", "2023-11-01")]
RATES = [rate("2023-12-29", 80), rate("2023-12-30", 100), rate("2024-01-10", 125)]


def a_year(terms, value=1_300_000):
    return [terms, *funded("2023-01-01"), valued(END, value)]


def finding(book, fee="success", day=END, through=END):
    (found,) = [row for row in book.verify(through=through) if (row.fee, str(row.date)) == (fee, day)]
    return found


def breaches(book):
    found = book.verify(through="2024-12-31")
    return [(row.account, row.finding) for row in found if row.finding not in MONEY]


@pytest.mark.parametrize(
    ("events", "fee", "day", "amount", "percent"),
    [
        ([MANAGED, *funded("2023-10-20")], "management", END, 1_000_000 * F(7, 100) * F(73, 365), 7),
        ([tariff("hurdle", entry_fee=1), *funded("2023-10-20")], "entry", END, 1_000_000 * F(3, 100), 3),
        ([*a_year(SUCCESS), *INTERIM], "success", END, 320_000 * F(17, 100) - 20_000, 17),
        ([*a_year(TIERED), valued("2023-09-30", 1_100_000)], "success", END, 300_000 * F(17, 100) - 10_000, 17),
        (
            [tariff("high_water_mark", success_fee=20, minimum_return={"RUB": 0}), *funded("2023-10-20"), valued("2023-12-28", 1_100_000)],
            "success", "2023-12-29", 100_000 * F(17, 100), 17,
        ),
    ],
)  # fmt: skip
def test_the_implied_rate_is_the_one_that_gives_the_charge(book, events, fee, day, amount, percent):
    book.post([*events, charge(fee, day, kopecks(amount))])
    assert f"the implied rate is {percent}%" in finding(book, fee, day).detail


@pytest.mark.parametrize("terms", [SUCCESS, TIERED])
def test_no_rate_is_implied_where_the_profit_is_exactly_zero(book, terms):
    book.post([*a_year(terms, 1_000_000), charge("success", END, 700)])
    assert "nothing to charge on" in finding(book).detail


@pytest.mark.parametrize(
    ("events", "fee", "day", "amount", "cause"),
    [
        ([MANAGED, *funded("2024-03-22")], "management", "2024-03-31", 36_500 * F(10, 365), "day_count"),
        (
            a_year(tariff("tiered", schedule="annual", tiers=[{"up_to": 10, "rate": 0}, {"rate": 20}])),
            "success", END, (300_000 - 100_000 * F(365, 360)) / 5, "day_count",
        ),
        (
            [MANAGED, tariff("hurdle", date="2023-12-27", management_fee="7.3"), *funded("2023-12-22"), valued(END, 3_000_000)],
            "management", END, 5 * 300 + 5 * 600, "closing_value",
        ),
        ([tariff("hurdle", entry_fee=1), tariff("hurdle", "U", entry_fee=3), *funded(END)], "entry", END, 30_000, "wrong_tariff"),
    ],
)  # fmt: skip
def test_a_cause_in_a_leap_year_under_tiers_across_two_rates_and_of_a_commission(book, events, fee, day, amount, cause):
    book.post([*events, charge(fee, day, kopecks(amount))])
    assert finding(book, fee, day, through=day).cause == cause


@pytest.mark.parametrize(
    ("account", "value", "amount"),
    [
        # Only the fee is converted at 80; the roubles in the value are still at 100.
        (funded("2023-12-29", 1_000, currency="USD"), valued(END, 200_000, currency="RUB"), (2_000 - 1_000) // 5 * 80),
        # The fee is in roubles, and it is the value that is converted at 80.
        (funded("2023-12-29", 100_000), valued(END, 2_000, currency="USD"), (2_000 * 80 - 100_000) // 5),
    ],
)
def test_the_previous_rate_is_found_in_the_fee_or_in_the_value(book, account, value, amount):
    book.post([SUCCESS, *RATES, *account, value, charge("success", END, amount)])
    assert finding(book).cause == "fx_date" and "at the previous published rate" in finding(book).detail


def test_later_fees_absorb_an_undercharge_too(book):
    book.post([*a_year(SUCCESS), *INTERIM, charge("success", "2023-11-01", 20_000 - 7_000)])
    assert "absorbed 7000.00" in finding(book, day="2023-11-01").detail


def test_with_no_later_fee_nothing_is_absorbed(book):
    book.post([*a_year(SUCCESS), charge("success", END, 52_500)])
    assert "absorbed none" in finding(book).detail


def test_an_overcharge_that_lowers_next_years_hurdle_moves_that_fee_the_same_way(book):
    terms = tariff("hurdle", success_fee=20, hurdle=10)
    book.post([*a_year(terms), charge("success", END, 40_000 + 10_000), valued("2024-12-31", 2_000_000)])
    assert f"a further {10_000 // 10 // 5}.00 the same way" in finding(book).detail


def test_the_first_day_of_a_range_is_checked(book):
    book.post([*a_year(SUCCESS), event("interim_settlement", "2023-05-05"), charge("entry", "2023-05-05", 700)])
    found = book.verify(from_="2023-05-05", through="2023-05-05")
    assert {row.finding for row in found} == {"interim_without_effect", "unexpected"}
    assert book.verify().totals.unchecked == 0


def test_a_charge_on_the_one_day_in_doubt_is_blocked_and_not_unexpected(book):
    dollars = event("withdrawal", "2023-03-15", amount=1, currency="USD")
    book.post([*a_year(SUCCESS), dollars, charge("success", "2023-03-14", 700)])
    assert finding(book, day="2023-03-14").finding == "blocked"


def test_an_interim_on_the_last_day_of_a_stretch_is_no_breach(book):
    book.post([SUCCESS, *funded("2023-01-01"), *INTERIM, event("account_closing", "2023-11-02")])
    assert breaches(book) == []


def test_one_shared_day_on_the_mark_is_reported_for_both_accounts(book):
    first = [*funded("2024-01-09", client="C"), event("account_closing", "2024-05-06")]
    book.post([MARK, *first, *funded("2024-05-06", account="B", client="C")])
    assert breaches(book) == [("A", "second_mark_account"), ("B", "second_mark_account")]


def test_a_clients_own_change_does_not_hide_a_later_one_by_the_firm(book):
    firms = event("tariff_change", "2024-06-03", tariff="T", notified_on="2024-05-31")
    book.post([MARK, *funded("2024-01-09"), event("tariff_change", "2024-02-15", tariff="T"), firms])
    assert breaches(book) == [("A", "short_notice")]


def test_an_advisory_fee_is_late_from_the_next_month_on(book):
    late = charge("advisory", "2024-02-01", 1, period_end="2024-01-15")
    book.post([MARK, *funded("2024-01-09"), event("withdrawal_request", "2024-01-15"), late])
    assert breaches(book) == [("A", "charged_late")]


ENTRY, MANAGEMENT, TRADE, EARLIER_TRADE = 1_000_000 // 100, 2 * 100, 300, Decimal("0.50")


@pytest.mark.parametrize(
    "included",
    [
        {("entry", END): ENTRY, ("trade", END): TRADE},
        {("entry", END): ENTRY, ("management", END): MANAGEMENT, ("trade", END): TRADE},
        {("entry", END): ENTRY, ("management", END): MANAGEMENT, ("trade", END): TRADE, ("trade", "2023-12-30"): EARLIER_TRADE},
        {("trade", "2023-12-30"): EARLIER_TRADE},
    ],
)  # fmt: skip
def test_one_debit_may_pay_some_fees_of_its_day_or_all_that_are_outstanding(book, included):
    book.post([
        tariff("hurdle", entry_fee=1, management_fee="3.65", trade_fee=1, success_fee=20),
        *funded("2023-12-30"),
        event("trade", "2023-12-30", amount=EARLIER_TRADE * 100),
        event("trade", END, amount=TRADE * 100),
        valued(END, 1_000_000),
        charge("success", END, sum(included.values())),  # No success fee is due.
    ])  # fmt: skip
    assert finding(book).cause == "other_fee_included"
    assert {(line.fee, str(line.date)) for line in book.bill(through=END).holds} == set(included)


def test_of_two_equal_fees_the_nearer_is_taken_to_be_included(book):
    trades = [event("trade", day, amount=30_000) for day in ("2023-12-21", "2023-12-28")]
    terms = tariff("hurdle", trade_fee=1, success_fee=20)
    book.post([terms, *funded("2023-12-20"), *trades, valued(END, 1_000_000), charge("success", END, 300)])
    assert [str(line.date) for line in book.bill(through=END).holds] == ["2023-12-28"]


def test_a_misdated_charge_does_not_include_its_own_fee(book):
    day = "2024-01-05"
    book.post([*a_year(SUCCESS), charge("success", day, 300_000 // 5, period_end=day)])
    found = finding(book, day=day, through=day)
    assert (found.finding, found.cause) == ("unexpected", None)
