"""A waived fee is not owed, stays in the account, and is never caught up."""

from decimal import Decimal
from fractions import Fraction

import pytest

from tests.story import charge, dues, event, funded, kopecks, reversal, row_of, tariff, valued

Q1, Q2, Q3 = "2023-03-31", "2023-06-30", "2023-09-30"


def waiver(period_end, fee="success", **fields):
    return event("fee_waiver", "2024-01-15", fee=fee, period_end=period_end, reason="goodwill", **fields)


@pytest.fixture
def tiered(book):
    values = [valued(Q1, 1_100_000), valued(Q2, 1_100_000), valued(Q3, 1_150_000)]
    book.post([tariff("tiered", tiers=[{"rate": 20}]), *funded("2023-01-01"), *values])
    return book


def test_a_later_success_fee_does_not_catch_it_up(tiered):
    tiered.post([waiver(Q1)])
    assert dues(tiered.fees()) == {("success", Q1): 20_000, ("success", Q2): 0, ("success", Q3): 150_000 // 5 - 20_000}
    assert next(iter(tiered.state(on=Q2))).retained_success_fee == 20_000


def test_a_charge_of_nought_is_caught_up_unless_it_is_waived(tiered):
    tiered.post([charge("success", Q1, 0)])
    assert row_of(tiered.fees(), "success", Q2).due == 20_000
    tiered.post([part := waiver(Q1, amount=15_000)])
    assert row_of(tiered.fees(), "success", Q2).due == 20_000 - 15_000
    tiered.post([reversal(part)])
    assert row_of(tiered.fees(), "success", Q2).due == 20_000


@pytest.mark.parametrize(
    ("amounts", "waived"), [([4_000], 4_000), ([4_000, 1_000], 5_000), ([25_000], 20_000), ([1, None], 20_000)]
)
def test_waivers_add_up_to_at_most_what_is_due(tiered, amounts, waived):
    tiered.post([waiver(Q1, amount=amount) for amount in amounts])
    assert [row.waived for row in tiered.fees()] == [waived, None, None]
    assert sum(line.amount for line in tiered.bill(through=Q1).charges) == 20_000 - waived
    assert not list(tiered.verify(through=Q1))


def test_a_waived_fee_stays_in_a_value_that_is_carried(book):
    book.post([tariff("hurdle", management_fee="3.65"), *funded("2023-03-22"), waiver(Q1, "management", amount=400)])
    taken = 1_000_000 * 10 // 10_000 - 400
    assert row_of(book.fees(through=Q2), "management", Q2).due == kopecks(Fraction(1_000_000 - taken) * 91 / 10_000)


def test_under_a_hurdle_it_is_deducted_but_never_left_the_account(book):
    interim, end = "2023-10-31", "2023-12-31"
    story = [valued(interim, 1_100_000), event("interim_settlement", interim), valued(end, 1_150_000)]
    book.post([tariff("hurdle", success_fee=20), *funded("2023-01-01"), *story, waiver(interim)])
    assert row_of(book.fees(), "success", end).due == 150_000 // 5 - 20_000


def test_it_lifts_the_high_water_mark(book):
    terms = tariff("high_water_mark", success_fee=20, minimum_return={"RUB": 0}, grace_months=0)
    opening = [*funded("2023-01-09"), valued("2023-03-30", 1_100_000), valued("2023-06-29", 1_150_000)]
    book.post([terms, *opening, waiver(Q1)])
    assert row_of(book.fees(through=Q2), "success", Q2).due == (150_000 - 100_000) // 5


def test_the_explanation_of_a_later_fee_names_the_waiver(tiered):
    tiered.post([waiver(Q1, amount=4_000, id="gift")])
    found = tiered.explain("A", "success", Q3)
    assert "gift" in [each["id"] for each in found.events]
    assert {step.symbol: step.value for step in found.steps}[f"waived({Q1})"] == 4_000


def test_a_charge_that_ignores_a_waiver_is_overcharged_by_it(tiered):
    tiered.post([charge("success", Q1, 20_000), waiver(Q1, amount=4_000)])
    (found,) = tiered.verify(through=Q1)
    assert (found.finding, found.difference, found.waived, found.cause) == ("overcharged", 4_000, 4_000, None)
    assert "though 4000.00 of it is waived" in found.detail


def test_a_cause_is_found_under_a_waiver(tiered):
    tiered.post([charge("success", Q1, 16_000), charge("success", Q1, 16_000), waiver(Q1, amount=4_000)])
    assert [(row.difference, row.cause) for row in tiered.verify(through=Q1)] == [(Decimal(16_000), "duplicate")]


def test_a_waiver_of_no_settlement_is_a_finding(tiered):
    tiered.post([waiver("2023-03-30")])
    assert [row.finding for row in tiered.verify(through="2023-03-30")] == ["waiver_without_effect"]


def test_another_tariff_sets_waivers_aside(tiered):
    tiered.post([waiver(Q1)])
    assert {row.waived for row in tiered.fees(tariff="T")} == {None}
