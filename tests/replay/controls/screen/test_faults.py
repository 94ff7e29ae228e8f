"""Each fault of a feed gives one suspicion that names it, on an account with next to no past."""

import pytest

from tests.replay.controls.screen.feeds import TARIFF, opened, screened, series, times, wander, weekdays
from tests.story import charge, event, rate, reversal, valued

#: The first deposit's day, three valuations' days, and the day after the second of those.
DAILY = "2024-03-04", "2024-03-05", "2024-03-06", "2024-03-07", "2024-03-07"
QUARTERLY = "2024-01-01", "2024-03-31", "2024-06-30", "2024-09-30", "2024-07-01"
YEARLY = "2022-01-01", "2022-12-31", "2023-12-31", "2024-12-31", "2024-01-01"
SOUND = 1_010_000, 1_030_000, 1_040_000

tiny = pytest.mark.parametrize("days", [DAILY, QUARTERLY, YEARLY], ids=["daily", "quarterly", "yearly"])
last_or_not = pytest.mark.parametrize("count", [2, 3], ids=["last", "followed"])


@tiny
@last_or_not
@pytest.mark.parametrize(
    ("factor", "mistake", "words"),
    [(100, "in_hundredths", "kopecks"), (0.001, "in_thousands", "thousands"), (0, "zero_value", "zero")],
)
def test_one_valuation_in_the_wrong_unit(book, days, count, factor, mistake, words):
    feed = series(days[1 : count + 1], times(SOUND, factor, 1, 1))
    assert screened(book, *opened(days[0]), *feed) == [(days[2], "jump", "grave", mistake)]
    (row,) = book.screen()
    assert words in row.detail and feed[1]["id"] in row.events
    assert screened(book, valued(days[2], SOUND[1])) == []


@tiny
def test_the_first_valuation_is_held_against_the_first_deposit(book, days):
    assert screened(book, *opened(days[0]), valued(days[1], 101_000_000)) == [
        (days[1], "jump", "grave", "in_hundredths")
    ]
    assert "101000000.00 RUB, 10000.0% above the 1000000.00 expected" in next(iter(book.screen())).detail


@tiny
@last_or_not
def test_a_missing_deposit(book, days, count):
    feed = series(days[1 : count + 1], [1_010_000, 1_610_000, 1_620_000])
    ((day, kind, _, mistake),) = screened(book, *opened(days[0]), *feed)
    assert (day, kind, mistake) == (days[2], "jump", "deposit_missing")
    assert f"about {1_610_000 - 1_010_000}.00" in next(iter(book.screen())).detail
    assert screened(book, event("deposit", days[2], amount=590_000)) == []


@tiny
@last_or_not
@pytest.mark.parametrize("true", [80_000, 200_000])
def test_a_withdrawal_with_a_nought_too_many(book, days, count, true):
    feed = series(days[1 : count + 1], [1_010_000, 1_030_000 - true, 1_040_000 - true])
    found = screened(book, *opened(days[0]), *feed, event("withdrawal", days[2], amount=true * 10, id="w"))
    assert found[0][:2] == (days[2], "jump") and found[0][3] == "flow_too_large"
    assert [row[1] for row in found[1:]] == ["overdrawn"] * (true * 10 > 1_010_000)
    assert all('"w"' in row.detail and "nought too many" in row.detail for row in book.screen())


@tiny
@last_or_not
@pytest.mark.parametrize(("kind", "sign"), [("deposit", 1), ("withdrawal", -1)])
def test_a_flow_dated_a_day_late(book, days, count, kind, sign):
    feed = series(days[1 : count + 1], [1_010_000, 1_030_000 + sign * 600_000, 1_040_000 + sign * 600_000])
    late = event(kind, days[4], amount=600_000, id="late")
    ((day, suspicion, _, mistake),) = screened(book, *opened(days[0]), *feed, late)
    assert (day, suspicion, mistake) == (days[2], "jump", "flow_dated_late")
    assert all('"late"' in row.detail and "late" in row.events for row in book.screen())
    assert screened(book, reversal(late), event(kind, days[2], amount=600_000)) == []


@tiny
def test_a_flow_dated_a_day_early(book, days):
    feed = series(days[1:4], [1_010_000, 1_030_000, 1_440_000])
    ((day, _, _, mistake),) = screened(
        book, *opened(days[0]), *feed, event("deposit", days[2], amount=600_000 if days is YEARLY else 400_000)
    )
    assert (day, mistake) == (days[2], "flow_dated_early")


def test_a_late_flow_is_blamed_on_the_valuation_that_holds_it_though_only_the_next_step_is_a_jump(book):
    feed = series(["2023-12-29", "2024-01-02"], [1_200_000, 1_201_000])
    late = event("deposit", "2024-01-01", amount=200_000)
    assert screened(book, *opened("2023-01-02"), *feed, late) == [("2023-12-29", "jump", "unusual", "flow_dated_late")]


def test_a_spike_is_blamed_on_its_own_day_though_only_the_way_back_is_a_jump(book):
    feed = series(["2023-12-29", "2024-01-02"], [1_300_000, 1_010_000])
    assert screened(book, *opened("2023-01-02"), *feed) == [("2023-12-29", "jump", "unusual", "spike")]


@tiny
@last_or_not
def test_a_rate_quoted_per_ten(book, days, count):
    rates = [rate(day, value) for day, value in zip(days[: count + 1], [90, 91, 925, 93], strict=False)]
    assert screened(book, *rates) == [(days[2], "rate_jump", "grave", "rate_per_many")]
    (row,) = book.screen()
    assert row.account is None and "per ten" in row.detail


@pytest.mark.parametrize(
    ("posted", "mistake"),
    [
        ([("deposit", 2_000_000)], "flow_too_large"),
        ([("deposit", 20_000_000)], "flow_too_large"),
        ([("deposit", 20_000)], "flow_too_small"),
        ([("deposit", 200)], "flow_too_small"),
        ([("withdrawal", 200_000)], "flow_the_other_way"),
        ([("deposit", 200_000), ("deposit", 200_000)], "flow_doubled"),
        ([("deposit", 200_000), ("deposit", 350_000)], "flow_not_in_value"),
    ],
)
def test_a_deposit_of_200_000_that_was_posted_otherwise(book, posted, mistake):
    days = weekdays(3)
    flows = [event(kind, days[1], amount=amount, id=f"flow{number}") for number, (kind, amount) in enumerate(posted)]
    found = screened(book, *opened(days[0]), *series(days, [1_000_000, 1_201_000, 1_202_000]), *flows)
    assert [row[3] for row in found if row[1] == "jump"] == [mistake]
    assert f'"{flows[-1]["id"]}" of' in next(iter(book.screen())).detail


def test_a_figure_in_another_of_the_accounts_currencies(book):
    days = weekdays(3)
    feed = series(days, [10_000, 10_050 * 91, 10_100], currency="USD")
    found = screened(book, rate(days[0], 91), *opened(days[0], 10_000, currency="USD"), *feed)
    assert found == [(days[1], "jump", "grave", "another_currency")]
    assert "another currency, RUB" in next(iter(book.screen())).detail


def test_one_bad_valuation_hides_no_other_and_starts_no_cascade(book):
    days, values = weekdays(30), wander(30)
    values = times(times(times(times(values, 100, 2, 2), 0, 4, 4), 0.001, 8, 14), 1.2, 16)
    assert [(day, mistake) for day, _, _, mistake in screened(book, *opened(days[0]), *series(days, values))] == [
        (days[2], "in_hundredths"),
        (days[4], "zero_value"),
        (days[8], "in_thousands"),
        (days[16], "deposit_missing"),
    ]
    assert f"through {days[14]}" in list(book.screen())[2].detail


def test_a_fault_just_behind_a_bad_valuation_is_measured_from_the_last_good_one(book):
    days = weekdays(3)
    found = screened(book, *opened(days[0]), *series(days, [1_000_000, 100_000_000, 700_000]))
    assert [mistake for *_, mistake in found] == ["in_hundredths", "withdrawal_missing"]
    assert "about 300000.00" in list(book.screen())[1].detail


def test_the_huge_fee_of_a_bad_valuation_excuses_no_later_fall(book):
    days = weekdays(6, "2024-12-27")
    feed = series(days, [1_000_000, 1_001_000, 100_000_000, 1_002_000, 700_000, 701_000])
    found = screened(book, TARIFF, *opened(days[0], tariff="T"), *feed)
    assert [(day, mistake) for day, _, _, mistake in found] == [
        ("2024-12-31", "in_hundredths"),
        (days[4], "withdrawal_missing"),
    ]


def test_a_zero_behind_a_charge_on_record_still_holds_the_next_fee(book):
    feed = series(["2023-12-31", "2024-01-09", "2024-12-31"], [0, 1_000_000, 1_100_000])
    book.post([TARIFF, *opened("2023-01-01", tariff="T"), *feed, charge("success", "2023-12-31", 0)])
    assert [mistake for *_, mistake in screened(book)] == ["zero_value", "starts_from_suspect"]
    assert [(hold.outcome, hold.amount) for hold in book.bill(through="2024-12-31").holds] == [
        ("suspect", 1_100_000 // 5)
    ]


def test_a_dollar_book_speaks_of_no_kopecks(book):
    book.post([event("book_settings", "2020-01-01", None, currency="USD")])
    book.post([*opened("2024-01-01", currency="USD"), valued("2024-03-31", 101_000_000)])
    (row,) = book.screen()
    assert "cents" in row.detail and "USD" in row.detail and not {"kopeck", "rouble", "RUB"} & set(row.detail.split())
