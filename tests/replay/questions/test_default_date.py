"""With no date given, an answer stops at the latest valuation, and says what that leaves out."""

from datetime import date

import pytest

from tests.story import charge, funded, tariff, valued

START = [tariff("tiered", management_fee=2), *funded("2023-12-18"), *funded("2023-12-18", account="B")]


def test_a_valuation_from_the_future_does_not_move_it(book):
    book.post([*START, valued("2023-12-31", 1), valued("2062-12-31", 1)])
    assert book.fees().through == book.state().through == book.refresh().through == date(2023, 12, 31)


@pytest.mark.parametrize("command", ["fees", "verify"])
@pytest.mark.parametrize("projected", [False, True])
def test_the_rest_of_the_month_and_later_charges_are_named(book, cli, command, projected):
    book.post([*START, valued("2023-12-28", 1), charge("management", "2024-02-05", 9, "B", period_end="2024-01-31")])
    if projected:
        book.refresh()
    settlements, charges = cli(command).err.splitlines()
    assert "(accounts: 2; the first is A, on 2023-12-31); pass --through 2023-12-31" in settlements
    assert "1 charges are for dates after 2023-12-28; pass --through 2024-01-31" in charges
    assert cli(command, "--through", "2023-12-28").err == ""


def test_nothing_is_said_where_nothing_lies_beyond(book):
    book.post([*START, valued("2023-12-31", 1)])
    assert book.fees().warnings == book.verify().warnings == ()
