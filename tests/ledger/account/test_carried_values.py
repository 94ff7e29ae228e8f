"""The value between valuations, and the state of a day. At 3.65% a day's fee is a ten-thousandth of its value."""

import pytest

from tests.story import charge, dues, event, funded, tariff, valued

END = "2023-12-31"
MANAGED = tariff("hurdle", management_fee="3.65", trade_fee=1)
SUCCESS = tariff("hurdle", success_fee=20)


def test_debt_and_reserved_cash_stay_off_a_value_after_money_moves(book):
    book.post([
        MANAGED,
        *funded("2023-12-20"),
        valued("2023-12-21", 1_700_000, debt=300_000, reserved=200_000),
        event("deposit", "2023-12-25", amount=100_000),
    ])  # fmt: skip
    assert dues(book.fees(through=END)) == {("management", END): (1_000_000 + 4 * 1_200_000 + 7 * 1_300_000) // 10_000}


def test_a_fee_comes_off_the_next_day_and_only_off_the_main_portfolio(book):
    book.post([
        MANAGED,
        *funded("2023-12-20"),
        event("deposit", "2023-12-20", amount=500_000, portfolio="second"),
        valued("2023-12-23", 1_000_000),
        event("trade", "2023-12-23", amount=1_000_000),
    ])  # fmt: skip
    assert dues(book.fees(through=END)) == {
        ("trade", "2023-12-23"): 10_000,
        ("management", END): (4 * 1_500_000 + 8 * 1_490_000) // 10_000,
    }


def test_a_transfer_within_the_account_is_no_flow(book):
    transfer = event("transfer", "2023-12-22", amount=400_000, to="second")
    book.post([SUCCESS, *funded("2023-12-20"), transfer, valued(END, 700_000)])
    assert dues(book.fees()) == {("success", END): (700_000 + 400_000 - 1_000_000) // 5}


@pytest.mark.parametrize(("resumes", "status"), [("2023-12-16", "final"), ("2023-12-17", "provisional")])
def test_a_gap_of_over_14_days_within_a_period_makes_its_daily_fee_provisional(book, resumes, status):
    book.post([MANAGED, *funded("2023-12-01"), *(valued(day, 1_000_000) for day in ("2023-12-01", resumes, END))])
    assert [(row.due, row.status) for row in book.fees()] == [(31 * 100, status)]


@pytest.mark.parametrize("terms", [MANAGED, SUCCESS])
def test_an_unfunded_value_on_the_settlement_day_itself_blocks_the_fee(book, terms):
    book.post([terms, *funded("2023-12-20"), valued(END, 500, portfolio="second")])
    assert [(row.due, row.status) for row in book.fees()] == [(None, "blocked")]


def test_a_refund_on_the_settlement_day_is_already_in_a_value_sent_after_fees(book):
    refund = event("fee_refund", END, fee="success", amount=5_000)
    value = valued(END, 1_080_000, after_fees=True)
    book.post([SUCCESS, *funded("2023-12-20"), value, charge("success", END, 25_000), refund])
    assert dues(book.fees()) == {("success", END): (1_080_000 + 25_000 - 5_000 - 1_000_000) // 5}


def test_the_last_day_of_the_terms_is_in_their_period_and_the_next_is_in_none(book):
    book.post([SUCCESS, *funded("2023-12-01"), valued("2023-12-10", 1_100_000), event("tariff_change", "2023-12-11")])
    (last,), (after,) = book.state(on="2023-12-10"), book.state(on="2023-12-11")
    assert (str(last.period_start), last.retained_success_fee, last.value) == ("2023-12-01", 20_000, 1_100_000)
    assert (after.period_start, after.retained_success_fee, after.value) == (None, None, 1_100_000 - 20_000)


def test_a_state_that_needs_a_missing_rate_is_blocked(book):
    book.post([SUCCESS, *funded("2023-12-20"), valued(END, 1_000, currency="USD")])
    (state,) = book.state(on=END)
    assert (state.status, state.value, state.retained_success_fee) == ("blocked", None, None)
    assert str(state.period_start) == "2023-12-20"


@pytest.mark.parametrize(("charges", "status"), [([], "provisional"), ([charge("entry", END, 20_000)], "final")])
def test_on_another_tariff_any_charge_of_the_day_completes_a_value_sent_after_fees(book, charges, status):
    other = tariff("hurdle", "U", success_fee=10)
    book.post([SUCCESS, other, *funded("2023-12-20"), valued(END, 1_080_000, after_fees=True), *charges])
    profit = 80_000 + 20_000 * len(charges)
    assert [(row.due, row.status) for row in book.fees(tariff="U")] == [(profit // 10, status)]
