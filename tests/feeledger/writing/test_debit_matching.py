"""Which settlement a bank debit pays, when it names none."""

import io
from datetime import date, timedelta

import pytest

from feeledger import ReadOptions
from tests.story import event, funded, tariff

TRADED = date(2023, 6, 1)


def trading(account="A", days=(TRADED,)):
    """A trade fee of 300 on each of these days."""
    return [*funded("2023-01-09", account=account), *(event("trade", day, account, amount=30_000) for day in days)]


def debit(book, *rows):
    table = "id;account;date;amount;type;fee\n" + "".join(f"{row};300;fee_charge;trade\n" for row in rows)
    return book.post_stream(io.BytesIO(table.encode()), "debits.csv", options=ReadOptions(bank_debits=True))


def paid(book):
    return [(row.account, row.date, row.charged) for row in book.fees(through="2023-12-31") if row.charged]


@pytest.fixture(autouse=True)
def _terms(book):
    book.post([tariff("hurdle", trade_fee=1)])


@pytest.mark.parametrize(("days_late", "told"), [(-8, False), (-7, True), (100, True), (101, False)])
def test_a_debit_is_told_by_its_sum_from_a_week_early_to_100_days_late(book, days_late, told):
    book.post([*trading(), event("trade", "2023-06-02", amount=50_000)])
    warnings = debit(book, f"d;A;{TRADED + timedelta(days_late)}").warnings
    assert (("A", TRADED, 300) in paid(book)) == told
    assert any("the trade fee for 2023-06-01" in warning for warning in warnings) == told


def test_of_two_fees_with_its_sum_it_pays_the_nearer(book):
    book.post([*trading(days=("2023-05-01", TRADED)), event("trade", "2023-06-02", amount=50_000)])
    debit(book, "d;A;2023-06-05")
    assert paid(book) == [("A", TRADED, 300)]


def test_two_debits_of_one_file_pay_two_fees(book):
    book.post(trading(days=("2023-05-01", TRADED)))
    debit(book, "d1;A;2023-06-05", "d2;A;2023-06-05")
    assert paid(book) == [("A", date(2023, 5, 1), 300), ("A", TRADED, 300)]


def test_a_debit_given_twice_in_one_file_counts_once(book):
    book.post(trading())
    book.bill(through=TRADED)
    assert debit(book, "d;A;2023-06-05", "d;A;2023-06-05").skipped == 1
    assert paid(book) == [("A", TRADED, 300)]


def test_the_warning_of_another_sum_names_the_fee(book):
    book.post([*trading(days=()), event("trade", TRADED, amount=50_000)])
    book.bill(through=TRADED)
    warnings = debit(book, "d;A;2023-06-05").warnings
    assert any("300.00 was debited for A's trade fee of 2023-06-01, but 500.00" in warning for warning in warnings)


def test_a_debit_replaces_the_extra_charge_of_a_correction(book):
    book.post([*trading(), event("trade", TRADED, amount=20_000), event("valuation", "2023-07-31", amount=1_000_000)])
    book.post([event("fee_charge", TRADED, fee="trade", amount=200)])
    book.correct(through="2023-06-30", reason="too little was taken", on="2023-07-03")
    for _ in range(2):
        debit(book, "d;A;2023-07-05")
        assert paid(book) == [("A", TRADED, 500)]
    (taken,) = (row.event for row in book.log("A") if row.event["id"] == "d")
    assert (taken["correction"], taken["period_end"]) == (True, str(TRADED))
    debit(book, "again;A;2023-07-06")
    assert paid(book) == [("A", TRADED, 800)]
