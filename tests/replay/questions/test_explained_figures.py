"""What an explanation shows beside the fee: the days, the return, and the event that ended the period."""

import pytest

from tests.story import event, funded, tariff, valued

END = "2023-12-31"
HURDLE, TIERED = tariff("hurdle", success_fee=20), tariff("tiered", tiers=[{"rate": 10}])
MARK = tariff("high_water_mark", success_fee=20)
A_FIFTH_OF_A_YEAR = [*funded("2023-10-20"), valued(END, 1_100_000)]


def figures(book, fee="success"):
    return {step.symbol: step.value for step in book.explain("A", fee, END).steps}


def test_the_days_capital_and_annual_return_under_hurdle(book):
    book.post([HURDLE, *A_FIFTH_OF_A_YEAR])
    shown = figures(book)
    assert (shown["T"], shown["V_avg"], shown["R"]) == (73, 1_000_000, 10 * 365 // 73)


def test_the_capital_and_annual_return_under_tiers(book):
    book.post([TIERED, *A_FIFTH_OF_A_YEAR])
    shown = figures(book)
    assert (shown["W"], shown["D"]) == (1_000_000 * 73, 10 * 365 // 73)


def test_a_capital_below_zero_has_no_return(book):
    book.post([HURDLE, *funded("2023-12-30", 100), event("tax_payment", END, amount=300), valued(END, 0)])
    shown = figures(book)
    assert shown["V_avg"] == (100 * 2 - 300) // 2 and "R" not in shown


def test_a_management_fee_of_one_day(book):
    book.post([tariff("hurdle", management_fee="3.65"), *funded(END)])
    assert figures(book, "management")["MF"] == 1_000_000 // 10_000


@pytest.mark.parametrize(
    ("terms", "kind", "settles"),
    [
        (HURDLE, "tariff_change", "2023-11-14"),
        (MARK, "tariff_change", "2023-11-15"),
        (MARK, "account_closing", "2023-11-16"),
    ],
)
def test_the_event_that_ends_the_terms_is_the_cause_of_their_last_fee(book, terms, kind, settles):
    book.post([terms, *funded("2023-10-20"), event(kind, "2023-11-15", id="end")])
    assert book.explain("A", "success", settles).causes == ("end",)
