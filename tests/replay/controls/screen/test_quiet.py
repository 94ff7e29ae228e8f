"""Sound data raises nothing. Where a test has a twin with the cause taken away, that shows the cause to be what counts."""

from datetime import date, timedelta

import pytest

from tests.replay.controls.screen.feeds import QUARTERS, TARIFF, opened, screened, series, times, wander, weekdays
from tests.story import charge, event, rate, tariff, valued

DAYS = weekdays(40)


@pytest.mark.parametrize("every", [1, 5, 21, 63])
def test_a_market_valued_daily_weekly_monthly_or_quarterly_has_an_alarm_in_20_years_at_most(book, every):
    days, accounts, years = weekdays(522, "2023-01-02"), min(3 * every, 60), 2
    feed = []
    for seed in range(accounts):
        values = wander(522, [0.001, 0.008, 0.012][seed % 3], seed=seed)
        feed += [*opened(days[0], account=f"A{seed}"), *series(days[::every], values[::every], f"A{seed}")]
    assert len(screened(book, *feed)) <= accounts * years // 20


def test_the_same_move_is_usual_for_one_account_and_not_for_another(book):
    for code, deviation in ("calm", 0.001), ("wild", 0.04):
        book.post([*opened(DAYS[0], account=code), *series(DAYS, times(wander(40, deviation), 1.07, 30), code)])
    assert [(row.account, str(row.date)) for row in book.screen()] == [("calm", DAYS[30])]


def test_an_account_that_swings_from_its_first_day(book):
    assert screened(book, *opened(DAYS[0]), *series(DAYS, [1_000_000, 1_120_000] * 20)) == []


def test_steady_growth_and_cash_that_never_moves(book):
    book.post([*opened("2023-01-01", account="M"), *series(QUARTERS, [1_000_000 * 1.05**n for n in range(1, 9)], "M")])
    cash = [1_000_000] * 20 + [1_500_000] * 20
    assert screened(book, *opened(DAYS[0]), *series(DAYS, cash), event("deposit", DAYS[20], amount=500_000)) == []


def test_cash_that_is_then_invested(book):
    assert screened(book, *opened(DAYS[0]), *series(DAYS, [1_000_000] * 35 + [1_040_000, 1_000_000, 1_050_000])) == []


def test_a_price_that_is_set_once_a_month(book):
    prices = [1_000_000 * 1.01 * 1.1 ** (number // 20) for number in range(80)]
    assert screened(book, *opened(DAYS[0]), *series(weekdays(80), prices)) == []


def test_a_tiny_account_moves_by_its_rounding(book):
    assert screened(book, *opened(DAYS[0], "0.05"), *series(DAYS, [0.05, 0.09, 0.02, 0, 0.04])) == []


def test_an_emptied_account_with_leftovers_that_is_funded_again_and_closed(book):
    values = [*wander(10), *[350] * 12, *[4_000] * 3, 0, 0, 300_000, 303_000, 0]
    assert not screened(
        book,
        *opened(DAYS[0]),
        *series(DAYS, values),
        event("withdrawal", DAYS[10], amount=f"{values[9] * 1.02:.2f}"),
        event("deposit", DAYS[27], amount=300_000),
        event("withdrawal", DAYS[29], amount=305_000),
        event("account_closing", DAYS[29]),
        event("tax_payment", DAYS[31], amount=20_000),
    )


def test_a_large_deposit_onto_a_small_value_has_its_own_market(book):
    feed = series(QUARTERS, [1_000, 1_150_000])
    assert screened(book, *opened("2023-01-01", 1_000), *feed, event("deposit", "2023-04-03", amount=1_000_000)) == []


def test_transfers_and_taxes(book):
    main = series(DAYS, [1_000_000, 300_000, 301_000, 201_000])
    other = [valued(day, 700_000 + number, portfolio="global") for number, day in enumerate(DAYS[1:4])]
    assert screened(book, *opened(DAYS[0]), *main, *other) != []
    moves = event("transfer", DAYS[1], amount=700_000, to="global"), event("tax_payment", DAYS[3], amount=100_000)
    assert screened(book, *moves) == []


@pytest.mark.parametrize(("currency", "amounts"), [("RUB", [800_000, 1_120_000]), ("USD", [10_000, 10_000 / 1.4])])
def test_a_move_of_the_rate_is_no_jump_whichever_currency_the_assets_are_in(book, currency, amounts):
    book.post([rate(DAYS[0], 80), *opened(DAYS[0], 10_000, currency="USD"), *series(DAYS, amounts, currency=currency)])
    assert screened(book) != []
    assert screened(book, rate(DAYS[1], 112)) == []


def test_valuations_that_change_their_currency_and_flows_in_another(book):
    feed = [valued(DAYS[0], 1_000_000), valued(DAYS[1], 12_550, currency="USD"), valued(DAYS[2], 1_805_000)]
    assert (
        screened(
            book, rate(DAYS[0], 80), *opened(DAYS[0]), *feed, event("deposit", DAYS[2], amount=10_000, currency="USD")
        )
        == []
    )


def test_a_step_that_lacks_a_rate_is_passed_over(book):
    flows = (
        event("deposit", DAYS[1], amount=10_000, currency="USD"),
        event("withdrawal", DAYS[2], amount=1, currency="EUR"),
    )
    assert screened(book, *opened(DAYS[0]), *series(DAYS, [1_000_000, 1_800_000, 1_801_000]), *flows) == []


def test_debt_comes_off(book):
    feed = [valued(DAYS[0], 1_000_000), valued(DAYS[1], 1_600_000, debt=595_000), valued(DAYS[2], 1_010_000)]
    assert screened(book, *opened(DAYS[0]), *feed) == []


#: A calm account that grows by 0.15% a day, and so owes a success fee of over 6% of its value at the year's end.
YEAR = weekdays(300, "2024-01-01")
GROWING = [1_000_000 * 1.0015**number for number in range(300)]
END = YEAR.index("2024-12-31")
FEE = round((GROWING[END] - 1_000_000) / 5, 2)


def less(amount, first):
    return [value - amount * (number >= first) for number, value in enumerate(GROWING)]


@pytest.mark.parametrize("recorded", [False, True])
@pytest.mark.parametrize("after", [1, 25, 999], ids=["on its date", "later", "never"])
def test_a_fee_is_taken(book, after, recorded):
    record = [charge("success", "2024-12-31", f"{FEE:.2f}")] * recorded
    assert screened(book, TARIFF, *opened(YEAR[0], tariff="T"), *series(YEAR, less(FEE, END + after)), *record) == []


def test_the_same_fall_with_no_fee_or_a_waived_or_an_invoiced_one_is_a_jump(book):
    book.post([TARIFF, tariff("standard", "I", success={"rate": 20, "every": "year"}, invoiced=True)])
    for code, name in ("free", None), ("invoiced", "I"), ("waived", "T"):
        book.post([*opened(YEAR[0], account=code, tariff=name), *series(YEAR, less(FEE, END + 1), code)])
    book.post([event("fee_waiver", "2025-01-10", "waived", fee="success", period_end="2024-12-31", reason="goodwill")])
    assert [row.account for row in book.screen()] == ["free", "invoiced", "waived"]


def test_a_valuation_after_fees(book):
    feed = series(YEAR, less(FEE, END), after_fees=True)
    assert (
        screened(book, TARIFF, *opened(YEAR[0], tariff="T"), *feed, charge("success", "2024-12-31", f"{FEE:.2f}")) == []
    )


def test_a_wrong_charge_and_its_refund(book):
    values = [value + (300_000 - FEE) * (number >= END + 20) for number, value in enumerate(less(300_000, END + 1))]
    book.post([TARIFF, *opened(YEAR[0], tariff="T"), *series(YEAR, values), charge("success", "2024-12-31", 300_000)])
    assert [day for day, *_ in screened(book)] == [YEAR[END + 20]]
    refund = event("fee_refund", YEAR[END + 20], fee="success", period_end="2024-12-31", amount=f"{300_000 - FEE:.2f}")
    assert screened(book, refund) == []


def test_a_fee_that_takes_all_there_is(book):
    feed = series(DAYS, [10_000, 10_010, 0])
    assert screened(book, *opened(DAYS[0], 10_000), *feed, charge("management", DAYS[1], 50_000)) == []


def test_nothing_before_the_first_valuation_of_a_takeover(book):
    assert not screened(
        book,
        TARIFF,
        event("account_opening", "2021-01-01", tariff="T"),
        event("withdrawal", "2023-12-01", amount=9_000_000),
        event("deposit", "2023-12-20", amount=1_000),
        valued("2023-12-29", 5_000_000),
        event("takeover", "2023-12-31"),
        event("withdrawal", "2024-01-09", amount=2_000_000),
        valued("2024-01-09", 3_020_000),
    )


def test_an_account_that_was_never_funded_is_left_to_verify(book):
    assert screened(book, event("account_opening", DAYS[0]), *series(DAYS, wander(5))) == []


def test_a_feed_of_every_day_repeats_itself_through_the_new_year(book):
    days = [str(date(2024, 12, 9) + timedelta(number)) for number in range(36)]
    values = wander(36)
    rest = days.index("2024-12-28")
    values[rest : rest + 12] = [values[rest]] * 12
    assert screened(book, *opened(days[0]), *series(days, values)) == []
