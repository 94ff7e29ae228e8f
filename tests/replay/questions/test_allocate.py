from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from feeledger import InputError
from replay.questions.allocate import spread
from tests.story import charge, event, funded, tariff, valued

TERMS = tariff("high_water_mark", success_fee=10, minimum_return={"RUB": 0})
START = [TERMS, *funded("2024-10-01", client="C"), valued("2024-12-27", 1_001_000)]


def test_fees_are_spread_over_the_positive_incomes(book, cli):
    book.post([*START, charge("advisory", "2024-11-29", 30)])
    arguments = "allocate C --year 2024 --income shares=2 bonds=1 --income futures=-9 --format json"
    rows = [(row["kind"], row["fee"], row["amount"]) for row in cli(*arguments.split()).json()]
    assert sorted(rows) == [
        ("bonds", "advisory", "10.00"),
        ("bonds", "success", "33.33"),
        ("futures", "advisory", "0.00"),
        ("futures", "success", "0.00"),
        ("shares", "advisory", "20.00"),
        ("shares", "success", "66.67"),
    ]


@pytest.mark.parametrize(
    ("client", "income", "words"),
    [("D", {"a": 1}, "not in the book"), ("C", {"a": 0, "b": -1}, "none is above 0"), ("C", {"a": 0.5}, "float")],
)
def test_what_cannot_be_spread_is_refused(book, client, income, words):
    book.post(START)
    with pytest.raises(InputError, match=words):
        book.allocate(client, year=2024, income=income)


@given(st.integers(0, 10**9), st.lists(st.integers(1, 10**6), min_size=1, max_size=7))
def test_the_parts_add_up_and_each_is_within_a_kopeck(total, incomes):
    whole = Decimal(total) / 100
    parts = spread(whole, {str(kind): Decimal(income) for kind, income in enumerate(incomes)})
    assert sum(parts.values()) == whole
    for part, income in zip(parts.values(), incomes, strict=True):
        assert abs(part - whole * income / sum(incomes)) < Decimal("0.01")


def test_a_fee_on_the_day_that_one_product_ends_and_the_next_starts_counts_once(book):
    pause = [event("tariff_change", "2024-01-01"), event("tariff_change", "2024-01-09", tariff="T")]
    values = [valued("2023-12-29", 1_100_000), valued("2024-01-10", 1_090_000)]
    book.post([TERMS, *funded("2023-10-02", client="C"), *pause, *values, charge("success", "2024-01-09", 10_000)])
    assert [row.amount for row in book.allocate("C", year=2024, income={"all": 1})] == [10_000, 0]


@pytest.mark.parametrize("typed", ["M-001", "c04"])
def test_an_accounts_code_or_a_mistyped_name_leads_to_the_client(sample, cli, typed):
    assert 'did you mean "C04"?' in cli("allocate", typed, "--year=2024", "--income=shares=1").err
