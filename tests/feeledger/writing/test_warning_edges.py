"""The last day on which each warning of a post is given, and the first on which it is not."""

from datetime import timedelta

import pytest

from tests.story import charge, event, funded, rate, tariff, valued

END = "2023-12-31"
START = [tariff("hurdle", success_fee=20), *funded("2023-01-01"), valued(END, 1_100_000)]


def codes(receipt):
    return [warning.code for warning in receipt.warnings]


@pytest.mark.parametrize(("day", "warned"), [("2023-12-30", ["backdated"]), (END, [])])
def test_a_charge_moves_only_the_days_after_it(book, day, warned):
    book.post([*START, charge("success", END, 20_000)])
    assert codes(book.post([charge("entry", day, 5)])) == warned


def test_a_fee_taken_in_advance_is_billed_through_its_period(book):
    book.post([*START, charge("success", "2023-12-20", 20_000, period_end=END)])
    assert codes(book.post([event("deposit", "2023-12-25", amount=5)])) == ["backdated"]


def test_a_charge_for_a_close_that_only_the_valuations_show(book):
    large = [valued("2023-06-01", 500_000), event("withdrawal", "2023-06-02", amount=450_000)]  # 90%, not 45%.
    book.post([*START, *large, charge("success", "2023-06-10", 5)])
    assert codes(book.post([event("deposit", "2023-06-05", amount=5)])) == []


@pytest.mark.parametrize(("day", "warned"), [(END, ["backdated"]), ("2024-01-01", [])])
def test_a_rate_of_the_last_billed_day_is_backdated(book, day, warned):
    book.post([*START, rate("2023-01-01", 70), charge("success", END, 20_000)])
    assert codes(book.post([rate(day, 90)])) == warned


@pytest.mark.parametrize(("day", "warned"), [("2024-01-27", ["lookalike"]), ("2024-01-28", [])])
def test_a_charge_looks_like_a_billed_one_for_27_days(book, day, warned):
    book.post(START)
    book.bill(through=END)
    assert codes(book.post([charge("success", day, 100_000 // 5)])) == warned


@pytest.mark.parametrize(("period_end", "alike"), [(END, True), ("2024-12-31", False)])
def test_charges_that_name_their_periods_look_alike_only_for_the_same_one(book, period_end, alike):
    book.post([*START, charge("success", "2024-01-10", 20_000, period_end=END)])
    assert ("lookalike" in codes(book.post([charge("success", "2024-01-10", 20_000, period_end=period_end)]))) == alike


def test_the_earliest_of_several_new_flows_is_held_against_the_last_one_stored(book):
    book.post([*START, event("deposit", "2023-03-01", amount=5)])
    new = [event("deposit", day, amount=5) for day in ("2023-03-01", "2023-09-01")]
    assert codes(book.post(new)) == ["lookalike"]


def test_only_the_event_over_a_week_ahead_is_warned_of(book):
    book.post(START)
    with book._viewing() as view:
        today = view.ledger.settings().today()
    assert codes(book.post([valued(today + timedelta(days), 1_100_000) for days in (7, 30)])) == ["dated_ahead"]
