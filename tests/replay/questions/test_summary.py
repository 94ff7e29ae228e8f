"""A fee in sentences, and the cost of leaving. 2023 has 365 days."""

from decimal import Decimal

import pytest

from feeledger import InputError, NotFoundError
from tests.story import charge, event, funded, rate, tariff, valued

END = "2023-12-31"
TIERS = [{"up_to": 10, "rate": 10}, {"up_to": 50, "rate": 20}, {"rate": 30}]
BANDS = [{"up_to": 400_000, "rate": 2}, {"rate": 1}]
YEARLY = {"every": "year", "base": "start"}


def standard(**success):
    return tariff("standard", success={"rate": 20, **success})


@pytest.mark.parametrize(
    ("terms", "fee", "day", "due", "said"),
    [
        (tariff("hurdle", management_fee="3.65"), "management", "2023-03-31", 100 * 90, "It is 3.65% a year of the average balance, 1000000.00 RUB, for 90 days."),
        (tariff("hurdle", entry_fee=1), "entry", "2023-03-31", 10_000, "It is 1% of the cash deposited, 1000000.00 RUB."),
        (tariff("hurdle", success_fee=20, hurdle=8), "success", END, 220_000 // 5, "The financial result was 300000.00 RUB, against a base income of 80000.00 RUB: 8% a year on an average capital of 1000000.00 RUB. The fee is 20% of the excess, 220000.00 RUB."),
        (tariff("hurdle", success_fee=20, hurdle=40), "success", END, 0, "There is no excess, so no fee is due."),
        (tariff("tiered", tiers=TIERS), "success", END, 10_000 + 40_000, "The fee is 10% of 100000.00 RUB plus 20% of 200000.00 RUB."),
        (standard(), "success", END, 60_000, "was 300000.00 RUB, with no earlier loss to make good. The fee is 20% of the excess, 300000.00 RUB."),
        (standard(hurdle=10), "success", END, 40_000, "against a hurdle of 100000.00 RUB. The fee is 20% of the excess, 200000.00 RUB."),
        (standard(hurdle=10, catch_up=100), "success", END, (200_000 + 100_000) // 5, "The excess is 200000.00 RUB; with the tariff's catch-up, the fee is at most 20% of it and the hurdle together."),
        (standard(cap=1), "success", END, 10_000, "the most that the tariff's cap allows, 10000.00 RUB."),
        (tariff("standard", management={**YEARLY, "bands": BANDS}), "management", END, 8_000 + 6_000, "the value at the period's start, 1000000.00 RUB, at the rates of the tariff's bands"),
        (tariff("standard", management={**YEARLY, "rate": 1, "minimum": 12_000}), "management", END, 12_000, "minimum applies. A whole year would cost 12000.00 RUB"),
        (tariff("standard", entry={"rate": 1, "minimum": 15_000}), "entry", "2023-01-01", 15_000, "It is the tariff's minimum, for a deposit of 1000000.00 RUB."),
    ],
)  # fmt: skip
def test_each_method_says_what_its_fee_was_charged_on(book, terms, fee, day, due, said):
    book.post([terms, *funded("2023-01-01"), valued(END, 1_300_000)])
    found = book.explain("A", fee, day).summary
    assert found[0].startswith(f"The {fee} fee ") and found[0].endswith(f" is {due}.00 RUB.")
    assert said in " ".join(found[1:])


def test_a_mark_says_the_profit_above_it(book):
    terms = tariff("high_water_mark", success_fee=20, minimum_return={"RUB": 0}, grace_months=0)
    book.post([terms, *funded("2023-01-09"), valued("2023-03-30", 1_100_000), valued("2023-06-29", 1_130_000)])
    assert book.explain("A", "success", "2023-06-30").summary[1:3] == (
        "The profit to date was 130000.00 RUB, against a high-water mark of 100000.00 RUB.",
        "The fee is 20% of the excess, 30000.00 RUB.",
    )


def test_changed_terms_are_said_as_those_that_give_the_lower_fee(book):
    terms = [tariff("hurdle", success_fee=20), tariff("hurdle", date="2023-07-01", success_fee=10)]
    book.post([*terms, *funded("2023-01-01"), valued(END, 1_300_000)])
    assert "10% of the excess, 300000.00 RUB. The terms changed" in " ".join(book.explain("A", "success", END).summary)


def test_vat_another_currency_a_waiver_and_a_block_are_said(book):
    terms = tariff("standard", vat=20, management={**YEARLY, "rate": 1})
    book.post([terms, *funded("2023-01-01", 10_000, currency="USD"), valued(END, 10_000, currency="USD")])
    (blocked,) = book.explain("A", "management", END).summary
    assert "cannot be worked out yet: the book has no USD rate" in blocked
    book.post([rate(END, 90)])
    book.waive("A", "management", END, amount=800, reason="goodwill")
    said = " ".join(book.explain("A", "management", END).summary)
    assert f"is {100 * 90 + 1_800}.00 RUB, including 1800.00 RUB of VAT." in said
    assert "That makes 100.00 USD" in said and "waives 800.00 RUB of it, which leaves 10000.00 RUB" in said


def leaves(book, **terms):
    exit = {"steps": [{"months": 12, "rate": 2}]}
    book.post([tariff("standard", success={"rate": 20}, exit=exit, **terms), *funded("2023-01-01")])
    book.post([valued("2023-06-15", 1_100_000)])
    return book.leaving("A", on="2023-06-15")


def test_leaving_pays_out_the_value_less_the_quoted_fees_each_of_which_can_be_derived(book):
    found, success, exit = leaves(book), 100_000 // 5, (1_100_000 - 20_000) * 2 // 100
    assert [fee.due for fee in found.fees] == [row.due for row in book.quote("A", on="2023-06-15")] == [success, exit]
    assert (found.total, found.payout, found.status) == (success + exit, 1_100_000 - success - exit, "final")
    for fee in found.fees:
        derived = book.explain("A", fee.fee, fee.date, quote="2023-06-15", days=True)
        assert (derived.steps[-1].value, derived.summary) == (fee.due, fee.summary)
    assert found.fees[1].summary[-1].endswith("the fee is 2% of 1080000.00 RUB.")
    with pytest.raises(NotFoundError, match="on leaving"):
        book.explain("A", "success", END, quote="2023-06-15")
    with pytest.raises(InputError, match="would have no"):
        book.explain("A", "success", END, quote="2000-01-01")


def test_an_invoiced_fee_is_in_the_total_and_does_not_come_off_the_payout(book):
    found = leaves(book, invoiced=True)
    assert (found.total, found.deducted, found.payout) == (20_000 + 1_100_000 * 2 // 100, 0, 1_100_000)


def test_a_fee_already_billed_for_the_last_day_comes_off_once(book):
    book.post([tariff("hurdle", management_fee="3.65"), *funded("2023-01-01"), valued("2023-03-31", 1_000_000)])
    book.post([charge("management", "2023-03-31", 9_000)])
    assert book.leaving("A").payout == 1_000_000 - 100 * 90 == next(iter(book.state("A", on="2023-04-01"))).value


def test_the_payout_is_in_the_accounts_currency_and_is_not_guessed_without_a_rate(book):
    book.post([tariff("hurdle", management_fee="3.65"), *funded("2023-01-01", 10_000, currency="USD")])
    blocked = book.leaving("A", on="2023-01-10")
    assert (blocked.status, blocked.total, blocked.payout, blocked.reason.code) == ("blocked", None, None, "no_rate")
    book.post([rate("2023-01-01", 90)])
    found = book.leaving("A", on="2023-01-10")
    assert (found.total, found.payout, found.currency) == (10 * 90, Decimal(10_000 - 10), "USD")


@pytest.mark.parametrize("day", ["2022-12-31", "2023-02-01"])
def test_an_account_that_is_not_open_cannot_leave(book, day):
    book.post([*funded("2023-01-01", tariff=None), event("account_closing", "2023-02-01")])
    with pytest.raises(InputError, match="is not open"):
        book.leaving("A", on=day)


def test_the_command_line_says_the_fee_first(book, cli):
    leaves(book)
    assert "Payout, before tax:      1,058,400.00 RUB" in cli("leaving", "A").out
    lines = cli("explain", "A", "exit", "2023-06-16", "--quote", "2023-06-15").out.splitlines()
    assert lines[2].startswith("The exit fee of 2023-06-16 is 21600.00 RUB.")
