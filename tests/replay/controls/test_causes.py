"""Each cause is named for the charge that its one mistake gives, and not for a kopeck more."""

from decimal import Decimal
from fractions import Fraction as F

import pytest

from replay.controls.causes import CAUSES
from tests.story import charge, event, funded, kopecks, rate, tariff, valued

YEAR_END = "2023-12-31"


def a_year(*terms, value=1_300_000):
    return [*terms, *funded("2023-01-01"), valued(YEAR_END, value)]


def a_mark(start="2024-01-09", minimum=0):
    terms = tariff("high_water_mark", success_fee=20, minimum_return={"RUB": minimum})
    return [terms, *funded(start, 365_000), valued("2024-03-28", 465_000)]


SUCCESS = tariff("hurdle", success_fee=20)
HURDLE = tariff("hurdle", success_fee=20, hurdle=10)
MANAGED = [tariff("hurdle", management_fee="3.65"), *funded("2023-10-01"), valued(YEAR_END, 2_000_000)]
INTERIM = [valued("2023-11-01", 1_100_000), event("interim_settlement", "2023-11-01")]
TIERS = [{"up_to": 10, "rate": 10}, {"up_to": 50, "rate": 20}, {"rate": 30}]
LAST_DAY = [*funded(YEAR_END), valued(YEAR_END, 2_000_000)]
RATES = [rate("2023-12-29", 80), rate("2023-12-30", 90), rate("2024-01-10", 95)]
DOLLARS = [SUCCESS, *RATES, *funded("2023-12-29", 1_000, currency="USD"), valued(YEAR_END, 2_000, currency="USD")]
TOP_UP = event("deposit", "2023-07-01", amount=50_000)

MISTAKES = [
    ("wrong_tariff", a_year(SUCCESS, tariff("hurdle", "U", success_fee=15)), "success", YEAR_END, 45_000),
    ("wrong_tariff", [tariff("hurdle", date="2023-10-01", management_fee=1), *MANAGED[1:], MANAGED[0]], "management", YEAR_END, 9_300),
    ("day_count", MANAGED, "management", YEAR_END, F(9_300 * 365, 360)),
    ("day_count", MANAGED, "management", YEAR_END, F(9_300 * 365, 366)),
    ("day_count", a_year(HURDLE), "success", YEAR_END, (300_000 - F(100_000 * 365, 360)) / 5),
    ("day_count", a_mark(minimum=10), "success", "2024-03-29", (100_000 - F(36_500 * 90, 360)) / 5),
    ("closing_value", MANAGED, "management", YEAR_END, 92 * 200),
    ("not_prorated", [MANAGED[0], *funded("2023-12-20")], "management", YEAR_END, 92 * 100),
    ("not_prorated", [MANAGED[0], *funded("2023-12-20")], "management", YEAR_END, F(36_500, 4)),
    ("not_prorated", [tariff("tiered", management_fee="3.65"), *funded("2023-12-20")], "management", YEAR_END, 3_100),
    ("fx_date", DOLLARS, "success", YEAR_END, 200 * 80),
    ("fx_date", DOLLARS, "success", YEAR_END, 200 * 95),
    ("hurdle_ignored", a_year(HURDLE), "success", YEAR_END, 60_000),
    ("high_water_mark_ignored", a_mark(minimum=10), "success", "2024-03-29", 20_000),
    ("retained_ignored", a_year(SUCCESS, *INTERIM), "success", YEAR_END, 320_000 // 5),
    ("retained_ignored", [*a_year(tariff("tiered", tiers=[{"rate": 10}])), valued("2023-09-30", 1_100_000)], "success", YEAR_END, 30_000),
    ("fees_not_deducted", [tariff("hurdle", entry_fee=1, success_fee=20), *LAST_DAY], "success", YEAR_END, 200_000),
    ("fees_not_deducted", [tariff("tiered", management_fee=73, tiers=[{"rate": 10}]), *LAST_DAY], "success", YEAR_END, 100_000),
    ("top_tier_on_all", a_year(tariff("tiered", schedule="annual", tiers=TIERS)), "success", YEAR_END, 60_000),
    ("grace_ignored", a_mark("2024-03-01"), "success", "2024-03-29", 20_000),
    ("flow_ignored", a_year(SUCCESS, TOP_UP), "success", YEAR_END, 60_000),
    ("flow_ignored", [*a_mark(), event("tax_payment", "2024-02-01", amount=5_000)], "success", "2024-03-29", 20_000),
    # Left out of the invested sum too, which only a replay shows: 41 days of 100 are not added to the mark.
    ("flow_ignored", [*a_mark(minimum=10), event("deposit", "2024-02-16", amount=36_500)], "success", "2024-03-29", (100_000 - 9_000) // 5),
]  # fmt: skip


def finding(book, fee="success", day=YEAR_END):
    (found,) = [row for row in book.verify(through=day) if (row.fee, str(row.date)) == (fee, day)]
    return found


@pytest.mark.parametrize(("cause", "events", "fee", "day", "amount"), MISTAKES, ids=[case[0] for case in MISTAKES])
@pytest.mark.parametrize("miss", ["0", "0.01"])
def test_a_cause_is_proved_to_the_kopeck(book, cause, events, fee, day, amount, miss):
    book.post([*events, charge(fee, day, kopecks(amount) + Decimal(miss))])
    found = finding(book, fee, day)
    assert found.cause == (cause if miss == "0" else None)
    assert found.difference == found.charged - found.due != 0


@pytest.mark.parametrize(
    ("amounts", "cause"),
    [([60_000] * 2, "duplicate"), ([60_000] * 3, "duplicate"), ([120_000], None), ([50_000, 70_000], None)],
)
def test_a_duplicate_is_that_many_equal_charges(book, amounts, cause):
    book.post([*a_year(SUCCESS), *(charge("success", YEAR_END, amount) for amount in amounts)])
    assert (finding(book).finding, finding(book).cause) == ("overcharged", cause)


@pytest.mark.parametrize(("same_commit", "cause"), [(False, "late_data"), (True, None)])
def test_late_data_is_what_was_due_when_the_charge_was_recorded(book, same_commit, cause):
    billed, correction = [*a_year(SUCCESS), charge("success", YEAR_END, 60_000)], [valued(YEAR_END, 1_400_000)]
    for events in [billed + correction] if same_commit else [billed, correction]:
        book.post(events)
    assert (finding(book).finding, finding(book).cause) == ("undercharged", cause)


def test_a_charge_for_a_settlement_that_late_data_removed(book):
    large = event("withdrawal", "2023-06-02", amount=1_000_000)
    book.post([SUCCESS, *funded("2023-01-01"), valued("2023-06-01", 1_100_000), large])
    book.bill(through="2023-06-01")
    book.post([valued("2023-06-01", 2_000_000)])
    found = finding(book, day="2023-06-01")
    assert (found.finding, found.cause, found.due, found.difference) == ("unexpected", "late_data", None, 20_000)


@pytest.mark.parametrize(("amount", "cause"), [("60001", "rounding"), ("59999", "rounding"), ("60001.01", None)])
def test_rounding_is_anything_else_within_a_rouble(book, amount, cause):
    book.post([*a_year(SUCCESS), charge("success", YEAR_END, amount)])
    assert finding(book).cause == cause


def test_every_cause_has_a_test():
    apart = {"duplicate", "late_data", "other_fee_included", "rounding", "wrong_term"}
    assert {case[0] for case in MISTAKES} | apart == set(CAUSES)


def test_another_tariff_yields_to_a_plainer_cause_and_is_named_in_the_detail(book):
    book.post([*a_year(HURDLE, tariff("hurdle", "U", success_fee=20)), charge("success", YEAR_END, 60_000)])
    assert finding(book).cause == "hurdle_ignored" and "also fits wrong_tariff" in finding(book).detail


def test_with_no_cause_the_detail_gives_the_implied_rate(book):
    book.post([*a_year(SUCCESS), charge("success", YEAR_END, 52_500)])
    assert "implied rate is 17.5%" in finding(book).detail


def test_the_detail_says_how_much_later_success_fees_have_absorbed(book):
    book.post([*a_year(SUCCESS, *INTERIM), charge("success", "2023-11-01", 30_000)])
    # The extra 10,000 is deducted from the final fee as retained.
    assert "absorbed 10000.00" in finding(book, day="2023-11-01").detail


def test_a_fee_that_only_the_previous_tariff_has(book):
    change = event("tariff_change", "2023-10-01", tariff="U")
    book.post([MANAGED[0], tariff("hurdle", "U"), *funded("2023-09-30"), valued("2023-10-01", 1_000_000), change])
    book.post([charge("management", YEAR_END, 92 * 100, period_end=YEAR_END)])
    found = finding(book, "management")
    assert (found.finding, found.cause) == ("unexpected", "wrong_tariff")


def test_a_tariff_of_another_method(book):
    other = tariff("tiered", "U", schedule="annual", tiers=TIERS)
    book.post([*a_year(SUCCESS, other), charge("success", YEAR_END, 10_000 + 40_000)])
    assert finding(book).cause == "wrong_tariff"
