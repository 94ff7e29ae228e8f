from fractions import Fraction as F

import pytest

from tests.story import charge, dues, event, funded, kopecks, rate, row_of, tariff, valued

NO_MINIMUM = {"RUB": 0, "USD": 0}
PLAIN = tariff("high_water_mark", success_fee=20, minimum_return=NO_MINIMUM)


def state(book, day):
    (row,) = book.state(on=day)
    return row


def test_only_a_new_peak_is_billed(book):
    values = {"2024-03-28": 1_300_000, "2024-06-27": 900_000, "2024-09-27": 1_350_000, "2024-12-27": 1_350_000}
    book.post([PLAIN, *funded("2024-01-09"), *(valued(day, amount) for day, amount in values.items())])
    assert dues(book.fees(through="2024-12-31")) == {
        ("success", "2024-03-29"): 60_000,
        ("success", "2024-06-28"): 0,
        ("success", "2024-09-30"): 10_000,
        ("success", "2024-12-28"): 0,  # A working Saturday.
    }


def test_the_mark_grows_on_the_invested_sum_and_a_weekend_accrues_on_tuesday(book):
    deposit = event("deposit", "2024-02-10", amount=730_000)  # A Saturday: it counts on Monday the 12th.
    book.post([tariff("high_water_mark", success_fee=20), *funded("2024-02-06", 365_000), deposit])
    marks = {day: state(book, f"2024-02-{day:02}").hwm for day in (6, 7, 9, 11, 12, 13)}
    assert marks == {6: 0, 7: 40, 9: 120, 11: 120, 12: 160, 13: 160 + 3 * 120}
    assert (state(book, "2024-02-11").inv, state(book, "2024-02-12").inv) == (365_000, 1_095_000)


def test_tax_is_no_loss_and_does_not_lower_the_invested_sum(book):
    tax = event("tax_payment", "2024-02-15", amount=50_000)
    book.post([PLAIN, *funded("2024-01-09"), tax, valued("2024-03-28", 1_050_000)])
    assert dues(book.fees(through="2024-03-31")) == {("success", "2024-03-29"): 20_000}
    assert state(book, "2024-03-29").inv == 1_000_000


@pytest.mark.parametrize(("start", "due"), [("2024-02-29", 20_000), ("2024-03-01", 0)])
def test_grace_lasts_until_the_same_date_of_the_next_month(book, start, due):
    book.post([PLAIN, *funded(start), valued("2024-03-28", 1_100_000), valued("2024-06-27", 1_100_000)])
    assert dues(book.fees(through="2024-06-30")) == {
        ("success", "2024-03-29"): due,
        ("success", "2024-06-28"): 20_000 - due,
    }


def test_grace_ends_on_the_last_day_of_a_shorter_month(book):
    book.post([PLAIN, *funded("2022-08-31"), valued("2022-09-29", 1_100_000)])
    assert dues(book.fees(through="2022-09-30")) == {("success", "2022-09-30"): 20_000}


def test_a_charge_of_zero_leaves_the_mark_where_it_was(book):
    values = [valued("2024-03-28", 1_100_000), valued("2024-06-27", 1_100_000)]
    book.post([PLAIN, *funded("2024-01-09"), *values, charge("success", "2024-03-29", 0)])
    assert dues(book.fees(through="2024-06-30"))["success", "2024-06-28"] == 20_000


def test_a_rate_change_settles_at_the_old_rate_and_profit_made_for_free_stays_free(book):
    book.post([
        tariff("high_water_mark", minimum_return=NO_MINIMUM),
        tariff("high_water_mark", date="2024-02-17", success_fee=10, minimum_return=NO_MINIMUM),
        tariff("high_water_mark", date="2024-03-12", success_fee=30, minimum_return=NO_MINIMUM),
        *funded("2024-01-09"),
        valued("2024-02-16", 1_500_000),
        valued("2024-03-11", 1_600_000),
        valued("2024-03-28", 1_700_000),
    ])  # fmt: skip
    assert dues(book.fees(through="2024-03-31")) == {
        ("success", "2024-03-12"): 10_000,
        ("success", "2024-03-29"): 30_000,
    }


def test_a_loss_carries_into_a_new_currency(book):
    book.post([
        PLAIN,
        rate("2024-02-29", 80),
        rate("2024-03-28", 100),
        *funded("2024-01-09"),
        event("currency_change", "2024-02-05", currency="USD"),
        valued("2024-02-29", 840_000),
        valued("2024-03-28", 1_500_000),
    ])  # fmt: skip
    restarted = state(book, "2024-03-01")
    assert (restarted.hwm, restarted.inv, restarted.pnl) == (160_000 // 80, 840_000 // 80, 0)
    assert dues(book.fees(through="2024-03-31"))["success", "2024-03-29"] == (15_000 - 10_500 - 2_000) // 5 * 100


def test_a_link_restarts_and_a_transfer_counts_only_across_the_edge(book):
    book.post([
        PLAIN,
        *funded("2024-01-09"),
        event("transfer", "2024-01-15", amount=300_000, to="global"),
        valued("2024-02-19", 750_000),
        valued("2024-02-19", 900_000, portfolio="global"),
        event("portfolio_link", "2024-02-20", portfolio="global"),
        event("transfer", "2024-03-01", amount=50_000, to="global"),
        valued("2024-03-28", 690_000),
        valued("2024-03-28", 1_050_000, portfolio="global"),
    ])  # fmt: skip
    assert dues(book.fees(through="2024-03-31")) == {
        ("success", "2024-02-20"): 50_000 // 5,
        ("success", "2024-03-29"): (1_740_000 - 1_650_000) // 5,
    }


def test_the_advisory_fee_settles_on_a_request_and_at_the_months_last_working_day(book):
    book.post([
        tariff("high_water_mark", advisory_fee="2.4"),
        *funded("2024-02-01", 2_000_000),
        event("withdrawal_request", "2024-02-10"),  # A Saturday.
        event("withdrawal_request", "2024-02-15", portfolio="unlinked"),
        valued("2024-02-13", 1_000_000),
    ])  # fmt: skip
    a_day = F("2.4") / 100 / (12 * 20)
    rows = list(book.fees(through="2024-02-29"))
    assert dues(rows) == {
        ("advisory", "2024-02-12"): kopecks(7 * 2_000_000 * a_day),
        ("advisory", "2024-02-29"): kopecks((2_000_000 + 11 * 1_000_000) * a_day),
    }
    assert str(row_of(rows, "advisory", "2024-02-29").period_start) == "2024-02-13"


def test_an_advisory_fee_above_zero_is_at_least_a_kopeck(book):
    book.post([tariff("high_water_mark", advisory_fee=1), *funded("2024-02-28", "0.05")])
    assert dues(book.fees(through="2024-02-29")) == {("advisory", "2024-02-29"): kopecks(F("0.01"))}


def test_the_last_fee_settles_after_the_closing_and_may_be_withheld_before(book):
    book.post([
        PLAIN,
        *funded("2024-04-01"),
        valued("2024-06-07", 1_500_000),
        charge("success", "2024-06-08", 100_000),
        event("account_closing", "2024-06-08"),
    ])  # fmt: skip
    (row,) = book.fees(through="2024-12-31")
    assert (str(row.date), row.due, row.charged) == ("2024-06-10", 100_000, 100_000)


def test_no_day_is_billed_under_two_methods(book):
    book.post([
        tariff("hurdle", success_fee=10),
        tariff("high_water_mark", "M", success_fee=20, minimum_return=NO_MINIMUM, grace_months=0),
        *funded("2024-01-09"),
        valued("2024-02-11", 1_100_000),
        event("tariff_change", "2024-02-12", tariff="M"),
        event("tariff_change", "2024-03-02", tariff="T"),
    ])  # fmt: skip
    rows = [(str(row.period_start), str(row.date), row.due) for row in book.fees(through="2024-12-31")]
    assert rows == [
        ("2024-01-09", "2024-02-11", 10_000),
        ("2024-02-13", "2024-03-04", 0),
        ("2024-03-05", "2024-12-31", 0),
    ]


@pytest.mark.parametrize(("leaves", "last_fees"), [("2024-04-15", []), ("2024-06-01", ["2024-05-31"])])
def test_a_month_with_no_working_day_has_no_advisory_fee(book, leaves, last_fees):
    april = [f"2024-04-{day:02}" for day in range(1, 31) if day % 7 not in (6, 0)]
    book.post([
        tariff("high_water_mark", advisory_fee="1.2"),
        event("calendar", "2024-01-01", None, holidays=april),
        *funded("2024-02-01"),
        event("tariff_change", leaves, notified_on="2024-02-01"),
    ])  # fmt: skip
    assert [day for _, day in dues(book.fees(through="2024-12-31"))] == ["2024-02-29", "2024-03-29", *last_fees]
    assert "change_not_at_month_start" in {row.finding for row in book.verify(through="2024-12-31")}


def test_the_advisory_fee_is_on_assets_before_debt(book):
    book.post([
        tariff("high_water_mark", advisory_fee="1.2"),
        *funded("2024-01-31"),
        valued("2024-01-31", 1_500_000, debt=500_000, reserved=200_000),
    ])  # fmt: skip
    assert dues(book.fees(through="2024-02-29"))["advisory", "2024-02-29"] == 1_500_000 * F("1.2") / 100 / 12


def test_a_restart_converts_the_loss_at_the_rate_of_the_day_before(book):
    book.post([
        PLAIN,
        *(rate(day, price) for day, price in (("2024-03-29", 50), ("2024-03-31", 80), ("2024-04-01", 100))),
        *funded("2024-01-09"),
        valued("2024-02-20", 900_000),
        event("currency_change", "2024-03-12", currency="USD"),  # In force from Monday, 1 April.
        valued("2024-06-27", 20_000, currency="USD"),
    ])  # fmt: skip
    assert state(book, "2024-04-01").hwm == 100_000 // 80
    profit = 20_000 - 900_000 // 50
    assert dues(book.fees(through="2024-06-30"))["success", "2024-06-28"] == (profit - 100_000 // 80) // 5 * 100


def test_an_invested_sum_below_zero_does_not_lower_the_mark(book):
    book.post([
        tariff("high_water_mark", success_fee=20),
        *funded("2024-02-06", 365_000),
        valued("2024-02-07", 2_000_000),
        event("withdrawal", "2024-02-08", amount=1_095_000),
        valued("2024-03-28", 905_000),
    ])  # fmt: skip
    mark = 2 * 365_000 * 4 // 100 // 365  # The two days before the withdrawal.
    assert (state(book, "2024-03-28").inv, state(book, "2024-03-28").hwm) == (365_000 - 1_095_000, mark)
    assert dues(book.fees(through="2024-03-31")) == {("success", "2024-03-29"): (2_000_000 - 365_000 - mark) // 5}
