"""A fee that the client pays from elsewhere."""

from fractions import Fraction as F

import pytest

from tests.story import charge, event, funded, tariff, valued

END, LATER = "2023-12-31", "2024-01-10"
SUCCESS = {"rate": 20}
A_YEAR = [tariff("standard", invoiced=True, success=SUCCESS), *funded("2022-12-31"), valued(END, 1_100_000)]
BILLED = charge("success", END, 20_000)


def state(book, on=LATER):
    (row,) = book.state(on=on)
    return row.value, row.hwm


@pytest.mark.parametrize(
    "events",
    [
        [],
        [BILLED],
        [charge("management", "2024-01-05", 700)],
        [BILLED, valued(END, 1_100_000, after_fees=True)],
        [BILLED, valued("2024-01-03", 1_100_000), event("fee_refund", "2024-01-05", fee="success", amount=900, interest=7)],
        [BILLED, valued("2024-01-03", 1_100_000), charge("success", "2024-01-05", 900, correction=True)],
    ],
)  # fmt: skip
def test_no_fee_correction_or_interest_moves_the_value_or_the_mark(book, events):
    book.post(A_YEAR)
    book.post(events)
    assert state(book) == (1_100_000, 1_100_000)


@pytest.mark.parametrize(("since", "value"), [(END, 1_080_000), ("2024-01-01", 1_100_000)])
def test_the_terms_of_the_fees_own_date_decide(book, since, value):
    book.post([*A_YEAR, tariff("standard", date=since, success=SUCCESS), charge("success", LATER, 20_000)])
    assert state(book) == (value, value)


def test_an_invoiced_success_fee_is_not_to_be_earned_back(book):
    book.post([*A_YEAR, tariff("standard", date="2021-01-01", invoiced=True, success=SUCCESS | {"mark": "before_fee"})])
    assert state(book) == (1_100_000, 1_100_000)


def test_a_valuation_after_fees_does_not_wait_for_an_invoiced_one(book):
    book.post([*A_YEAR[:-1], valued(END, 1_100_000, after_fees=True)])
    assert [(row.due, row.status) for row in book.fees(from_=END)] == [(20_000, "final")]


@pytest.mark.parametrize(
    ("events", "paid"),
    [([], 0), ([BILLED], 20_000), ([BILLED, event("fee_refund", LATER, fee="success", amount=5_000, interest=7)], 15_000)],
)  # fmt: skip
def test_in_returns_the_sum_on_record_is_paid_in_and_taken_at_once(book, events, paid):
    book.post([*A_YEAR, *events])
    (row,) = book.returns(from_="2023-01-01", to=END)
    assert (row.absolute_gross, row.absolute_net) == (100_000, 100_000 - paid)
    assert (row.twr_gross, row.twr_net) == (10, F(100_000 - paid, 10_000))
    assert F(row.money_weighted) == round(F(100 * (100_000 - paid) * 365, 1_000_000 * 365 + paid), 6)
    assert F(row.average_nav) == round(1_000_000 + F(100_000, 365), 2)
