"""Where `bill` stops: at its date, and at a fee that is in dispute."""

import pytest

from tests.story import charge, funded, tariff, valued

A_DAY = 1_000_000 * 365 // 10_000 // 365


def three_months(book, *charges):
    values = [valued(day, 1_000_000) for day in ("2023-01-31", "2023-02-01", "2023-03-01")]
    book.post([tariff("tiered", management_fee="3.65"), *funded("2023-01-01"), *values, *charges])


def lines(found):
    return [(str(line.date), line.amount, line.outcome) for line in found]


@pytest.mark.parametrize(("through", "days"), [("2023-01-30", []), ("2023-01-31", [31]), ("2023-02-27", [31]), ("2023-02-28", [31, 28])])  # fmt: skip
def test_a_settlement_on_the_day_after_through_waits(book, through, days):
    three_months(book)
    made = book.bill(through=through, allow_provisional=True)
    assert [line.amount for line in made.charges] == [each * A_DAY for each in days] and made.holds == ()


@pytest.mark.parametrize(
    ("january", "outcome"), [("3100.01", "disputed"), ("3100.00", "billed"), ("3099.99", "billed")]
)
def test_only_an_overcharge_holds_the_next_fee_of_its_kind(book, january, outcome):
    three_months(book, charge("management", "2023-01-31", january))
    before = book.position()
    made = book.bill(through="2023-02-28", allow_provisional=True)
    assert lines([*made.charges, *made.holds]) == [("2023-02-28", 28 * A_DAY, outcome)]
    assert book.position() - before == (outcome == "billed")
