"""Where stretches and their periods start and end. At 3.65% a day's fee on 1,000,000 is 100."""

import pytest

from feeledger import InputError
from tests.story import charge, dues, event, funded, row_of, tariff, valued

END = "2023-12-31"
MANAGED = tariff("hurdle", management_fee="3.65")
SUCCESS = tariff("hurdle", success_fee=20)


def periods(book, through=END):
    return [(str(row.period_start), str(row.date)) for row in book.fees(through=through)]


def settling(day):
    return event("tariff_change", day, tariff="T", settle=True)


def on_notice(day):
    return event("withdrawal", day, amount=1, on_notice=True)


def test_a_stretch_of_one_day_is_billed(book):
    book.post([MANAGED, *funded("2023-12-20"), event("tariff_change", "2023-12-21")])
    assert dues(book.fees(through=END)) == {("management", "2023-12-20"): 100}


def test_a_closing_ends_only_the_last_stretch(book):
    book.post([MANAGED, *funded("2023-12-01"), settling("2023-12-10"), event("account_closing", "2023-12-11")])
    assert periods(book) == [("2023-12-01", "2023-12-09"), ("2023-12-10", "2023-12-10")]


def test_terms_that_end_before_the_first_deposit_do_not_hide_the_next(book):
    opening, deposit = event("account_opening", "2023-12-01", tariff="T"), event("deposit", "2023-12-20", amount=10**6)
    book.post([MANAGED, opening, settling("2023-12-10"), deposit])
    assert dues(book.fees(through=END)) == {("management", END): 12 * 100}


def test_going_back_to_the_first_strategy_starts_a_third_stretch(book):
    switches = [
        event("strategy_switch", day, strategy=name) for day, name in (("2023-12-10", "b"), ("2023-12-20", "a"))
    ]
    book.post([tariff("tiered", management_fee=1), *funded("2023-12-01", strategy="a"), *switches])
    assert periods(book) == [("2023-12-01", "2023-12-09"), ("2023-12-10", "2023-12-19"), ("2023-12-20", END)]


def test_a_switch_of_strategy_changes_nothing_under_hurdle(book):
    book.post([MANAGED, *funded("2023-12-01"), event("strategy_switch", "2023-12-10", strategy="b")])
    assert dues(book.fees(through=END)) == {("management", END): 31 * 100}


def test_a_mark_starts_after_the_last_day_of_a_stretch_whose_terms_changed(book):
    book.post([
        SUCCESS,
        tariff("hurdle", date="2024-01-20", success_fee=10),
        tariff("high_water_mark", "M", success_fee=20),
        *funded("2024-01-09"),
        event("tariff_change", "2024-02-12", tariff="M"),  # A Monday, which would build on Friday's value.
    ])  # fmt: skip
    assert periods(book, "2024-03-31") == [("2024-01-09", "2024-02-11"), ("2024-02-13", "2024-03-29")]


def test_a_stretch_after_a_mark_cannot_start_without_the_calendar(book):
    change = event("tariff_change", "2029-03-02", tariff="T")
    book.post([MANAGED, tariff("high_water_mark", "M"), *funded("2029-03-01", tariff="M"), change])
    (row,) = book.fees(through="2029-03-31")
    assert row.status == "blocked" and "calendar for 2029" in row.reason


@pytest.mark.parametrize(("day", "closed"), [("2023-12-20", []), ("2023-12-21", [("2023-12-20", "2023-12-20")])])
def test_a_withdrawal_closes_a_period_from_the_second_day_on(book, day, closed):
    book.post([SUCCESS, *funded("2023-12-20"), on_notice(day)])
    assert periods(book) == [*closed, (day, END)]


def test_a_small_withdrawal_does_not_hide_a_later_close(book):
    book.post([SUCCESS, *funded("2023-12-01"), event("withdrawal", "2023-12-05", amount=1), on_notice("2023-12-20")])
    assert periods(book) == [("2023-12-01", "2023-12-19"), ("2023-12-20", END)]


def test_a_withdrawal_that_cannot_be_weighed_leaves_only_the_day_before_it_in_doubt(book):
    dollars = event("withdrawal", "2023-10-01", amount=1, currency="USD")
    book.post([MANAGED, *funded("2023-09-30"), dollars, valued("2023-10-01", 1_000_000), on_notice("2023-10-05")])
    assert dues(book.fees(through="2023-10-31")) == {
        ("management", "2023-09-30"): None,
        ("management", "2023-10-04"): 4 * 100,
    }


def test_an_interim_in_september_settles_no_management_fee(book):
    interim = [event("interim_settlement", "2023-09-15"), event("withdrawal", "2023-09-15", amount=1)]
    book.post([tariff("hurdle", management_fee=1, success_fee=20), *funded("2023-09-01"), *interim])
    assert [*dues(book.fees(through="2023-09-30"))] == [("success", "2023-09-15"), ("management", "2023-09-30")]


def test_a_trade_of_the_closing_day_is_free_if_the_terms_ended_the_day_before(book):
    trades = [event("trade", day, amount=50_000) for day in ("2023-12-10", "2023-12-11")]
    ends = [event("tariff_change", "2023-12-11"), event("account_closing", "2023-12-11")]
    book.post([tariff("hurdle", trade_fee=1), *funded("2023-12-01"), *trades, *ends])
    assert dues(book.fees(through=END)) == {("trade", "2023-12-10"): 500}


def test_with_a_capital_of_exactly_zero_the_first_tier_applies_to_all(book):
    book.post([
        tariff("tiered", tiers=[{"up_to": 5, "rate": 10}, {"rate": 40}]),
        *funded("2023-12-30", 100),
        event("withdrawal", END, amount=200),  # W = 100 × 2 days − 200 × 1 day.
        valued(END, 50),
    ])  # fmt: skip
    assert dues(book.fees()) == {("success", END): (50 - 100 + 200) // 10}


@pytest.mark.parametrize(("notice", "due"), [("2028-12-31", 12 * 100), ("2028-12-30", None)])
def test_a_termination_notice_needs_the_calendar_from_the_next_day_on(book, notice, due):
    book.post([
        tariff("tiered", management_fee="3.65"),
        event("calendar", "2029-01-01", None, holidays=["2029-05-01"]),
        *funded("2028-12-20"),
        event("termination_notice", notice),
        charge("management", "2028-12-31", 0),
    ])  # fmt: skip
    assert row_of(book.fees(through="2029-01-31"), "management", "2029-01-12").due == due


@pytest.mark.parametrize(
    ("bounds", "code"),
    [([5], "misplaced_bound"), ([5, None, None], "misplaced_bound"), ([5, 5, None], "bounds_do_not_rise")],
)
def test_every_tier_but_the_last_needs_a_higher_bound(book, bounds, code):
    with pytest.raises(InputError) as refused:
        book.post([tariff("tiered", tiers=[{"up_to": bound, "rate": 10} for bound in bounds])])
    assert [problem.code for problem in refused.value.problems] == [code]


def test_a_stretch_that_follows_no_mark_needs_no_calendar(book):
    book.post([MANAGED, *funded("2029-03-22")])
    assert dues(book.fees(through="2029-03-31")) == {("management", "2029-03-31"): 10 * 100}


def test_on_another_tariff_its_first_terms_reach_back_to_the_opening(book):
    other = [tariff("hurdle", "U", day, management_fee=fee) for day, fee in (("2023-12-25", "3.65"), (END, "7.3"))]
    book.post([SUCCESS, *other, *funded("2023-12-20")])
    assert dues(book.fees(through=END, tariff="U")) == {("management", END): 11 * 100 + 200}
