"""`bill` takes nothing that a charge on record may already have paid for."""

from decimal import Decimal

import pytest

from tests.story import charge, event, funded, rate, reversal, tariff, valued

END = "2023-12-31"
YEAR_END = [tariff("hurdle", management_fee="3.65", success_fee=20), *funded("2023-12-18"), valued(END, 1_100_000)]
MANAGEMENT = (13 * 1_000_000 + 1_100_000) // 10_000
SUCCESS = Decimal(100_000 - MANAGEMENT) / 5


def outcomes(bill):
    return {(line.fee, str(line.date)): line.outcome for line in (*bill.charges, *bill.holds)}


def test_days_that_a_blocked_charge_covers_are_not_billed_again(book):
    days = [f"2023-{month:02}-{day:02}" for month in (1, 2, 3) for day in (9, 19, 28)]
    book.post([tariff("hurdle", management_fee=2), *funded("2023-01-09"), *(valued(day, 1_000_000) for day in days)])
    assert book.bill(through="2023-03-31").posted == 1
    book.post([event("withdrawal", "2023-03-15", amount=100, currency="USD", on_notice=True)])
    again = book.bill(through="2023-03-31")
    assert outcomes(again) == {("management", "2023-03-14"): "disputed"} and "no USD rate" in again.holds[0].reason
    book.post([rate("2023-03-15", 75)])
    assert "overcharged" in book.bill(through="2023-03-31").holds[0].reason


def test_one_debit_for_two_fees_is_named_and_the_other_is_held(book):
    book.post([*YEAR_END, both := charge("success", END, MANAGEMENT + SUCCESS)])
    found = {row.finding: row for row in book.verify()}
    assert (found["overcharged"].cause, found["missing"].due) == ("other_fee_included", MANAGEMENT)
    assert "management of 2023-12-31" in found["overcharged"].detail
    assert outcomes(book.bill(through=END)) == {("management", END): "disputed"}
    book.post([reversal(both), charge("management", END, MANAGEMENT), charge("success", END, SUCCESS)])
    assert list(book.verify()) == []


def test_one_debit_for_all_the_fees_of_a_day_holds_them_all(book):
    terms = tariff("hurdle", date="2023-01-01", entry_fee=1, management_fee="3.65", success_fee=20)
    book.post([*YEAR_END, terms, charge("success", END, 10_000 + MANAGEMENT + SUCCESS - 10_000 // 5)])
    assert set(outcomes(book.bill(through=END)).items()) == {
        (("entry", END), "disputed"),
        (("management", END), "disputed"),
    }


def test_a_fee_charged_under_another_name_is_held(book):
    book.post([*YEAR_END, charge("advisory", "2024-01-10", MANAGEMENT)])
    assert outcomes(book.bill(through=END)) == {("management", END): "disputed", ("success", END): "billed"}


@pytest.mark.parametrize("off", ["0.01", "-0.01"])
def test_a_sum_that_is_a_kopeck_off_includes_nothing(book, off):
    book.post([*YEAR_END, charge("success", END, MANAGEMENT + SUCCESS + Decimal(off))])
    assert [row.cause for row in book.verify()] == [None, None]
    assert outcomes(book.bill(through=END)) == {("management", END): "billed"}
