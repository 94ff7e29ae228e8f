"""Closed periods in the write path."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from feeledger import Book, InputError, ReadOptions
from tests.story import charge, event, funded, rate, reversal, tariff, valued

VALUE = valued("2024-03-29", 1_000_000, id="value")
# 2% a year on 1,000,000, for the 91 days of the first quarter.
FEE = round(Decimal(20_000) * 91 / 366, 2)


def close(day="2024-03-31", **fields):
    return event("period_close", day, None, **fields)


def waiver(day, period_end):
    return event("fee_waiver", day, fee="management", period_end=period_end, reason="goodwill")


def refusals(book, events, **options):
    position = book.position()
    with pytest.raises(InputError) as caught:
        book.post(events, **options)
    assert book.position() == position
    return [(problem.code, problem.field) for problem in caught.value.problems]


def codes(receipt):
    return [warning.code for warning in receipt.warnings]


def lateness(book, *events):
    return [row.late for row in book.log(ids=[each["id"] for each in events])]


def quarter():
    days = (date(2024, 1, 1) + timedelta(day) for day in range(0, 120, 10))
    return [tariff("hurdle", management_fee=2, success_fee=20), *funded("2024-01-01"), VALUE, *(valued(day, 1_000_000) for day in days)]  # fmt: skip


@pytest.fixture
def closed(book):
    book.post([*quarter(), close(id="q1")])
    return book


@pytest.mark.parametrize(
    ("late", "field"),
    [
        (event("deposit", "2024-03-31", amount=5), "date"),
        (rate("2024-02-01", 90), "date"),
        (reversal(VALUE), "reverses"),
        (waiver("2024-05-01", "2024-03-31"), "period_end"),
    ],
)
def test_an_event_of_a_closed_day_needs_a_reason_which_the_log_keeps(closed, late, field):
    timely = valued("2024-04-01", 1_000_000)
    assert refusals(closed, [timely, late]) == [("period_closed", field)]
    closed.post([timely, late], late=" the custodian's\n mistake ")
    assert [(row.source, row.late) for row in closed.log(ids=[timely["id"], late["id"]])] == [
        ("python, event 1", None),
        ("python, event 2", "the custodian's mistake"),
    ]


def test_the_reason_is_hashed_on_either_database(any_book):
    any_book.post([*quarter(), close()])
    any_book.post([late := valued("2024-03-30", 1)], late="опоздал")
    assert lateness(any_book, late) == ["опоздал"]
    assert any_book.audit_check().ok


def test_undoing_a_waiver_of_a_closed_fee_is_late_too(closed):
    closed.post([given := waiver("2024-05-01", "2024-03-31")], late="agreed in May")
    assert refusals(closed, [reversal(given)]) == [("period_closed", "reverses")]


@pytest.mark.parametrize("reason", ["", " \n", "a\0b", 5.5])
def test_a_blank_or_unprintable_reason_is_refused(closed, reason):
    assert [field for _, field in refusals(closed, [valued("2024-04-02", 1)], late=reason)] == ["late"]


def test_repeats_reviews_and_market_moves_need_none(closed):
    decisions = [
        event("review", "2024-03-01", key="k", reason="r"),
        event("market_move", "2024-03-01", None, reason="r"),
    ]
    receipt = closed.post([VALUE, *decisions], late="needless")
    assert (receipt.posted, receipt.skipped, lateness(closed, *decisions)) == (2, 1, [None, None])
    assert closed.post([VALUE, event("market_move", "2024-03-02", None, reason="r")]).posted == 1


def test_messages_name_the_place_without_the_reason(closed):
    with pytest.raises(InputError) as caught:
        closed.post([valued("2024-03-01", 1, "nobody")], late="why")
    assert caught.value.problems[0].place == "python, event 1"
    (warning, *_) = closed.post([event("deposit", "2024-01-01", amount=1_000_000)], late="why").warnings
    assert (warning.code, warning.parameters["place"]) == ("lookalike", "python, event 1")


@pytest.mark.parametrize("day", ["2024-03-31", "2024-04-03"])
def test_a_debit_replaces_bills_charge_with_no_reason_but_another_debit_needs_one(book, tmp_path, day):
    book.post([*quarter(), charge("management", "2024-03-31", FEE, id="bill:1", period_end="2024-03-31"), close()])
    debits, file = ReadOptions(bank_debits=True), tmp_path / "bank.csv"
    file.write_text(f"type,date,account,fee,amount\nfee_charge,{day},A,management,{FEE}")
    receipt = book.post_files(file, options=debits)
    assert receipt.posted == 2
    assert "moves_closed_fee" not in codes(receipt)
    file.write_text("type,date,account,fee,amount\nfee_charge,2024-03-31,A,management,7")
    with pytest.raises(InputError, match="closed period"):
        book.post_files(file, options=debits)


def test_a_later_event_that_moves_a_closed_fee_is_warned_of(closed):
    # Over 85% leaves on the day after, so the success period ends on the closed day.
    closed.post([valued("2024-03-31", 1_100_000)], late="month's end")
    assert codes(closed.post([event("withdrawal", "2024-04-01", amount=1_000)])) == []
    assert "moves_closed_fee" in codes(closed.post([event("withdrawal", "2024-04-01", amount=1_000_000)]))
    # That success fee is worked out after the day's management fee, as it is on record.
    assert "moves_closed_fee" in codes(closed.post([charge("management", "2024-04-09", 1)]))


def test_so_is_one_that_draws_a_charge_away_from_a_closed_fee(book):
    book.post(
        [*quarter(), valued("2024-03-31", 1_100_000), event("withdrawal", "2024-04-01", amount=9, on_notice=True)]
    )
    book.post([charge("management", "2024-04-20", 1), close()])
    # The charge names no period, so it is now for the one that ends on 9 April.
    receipt = book.post([event("withdrawal", "2024-04-10", amount=9, on_notice=True)])
    assert "moves_closed_fee" in codes(receipt)


def test_new_terms_of_the_day_after_are_warned_of_where_they_end_a_period(book):
    book.post([*quarter(), close("2024-02-29")])
    assert codes(book.post([tariff("hurdle", date="2024-03-01", management_fee=1)])) == []
    assert codes(book.post([tariff("high_water_mark", date="2024-03-01", success_fee=1)])) == ["moves_closed_fee"]


def test_a_close_is_before_today_and_after_every_close(closed):
    today = date.today() + timedelta(1)  # In whatever zone.
    assert refusals(closed, [close(today)]) == [("day_not_over", "date")]
    for day in ("2024-03-31", "2024-02-29"):
        assert refusals(closed, [close(day)], late="no excuse") == [("closed_already", "date")]
    assert refusals(closed, [close("2024-04-30"), close("2024-04-30")]) == [("closed_already", "date")]
    assert closed.post([close("2024-05-31"), close("2024-04-30")]).posted == 2


def test_only_the_latest_close_can_be_reversed(closed):
    closed.post([close("2024-04-30", id="april")])
    first, second = reversal({"id": "q1"}), reversal({"id": "april"})
    assert refusals(closed, [first]) == [("not_the_latest_close", "reverses")]
    assert refusals(closed, [second, valued("2024-03-30", 1)]) == [("period_closed", "date")]
    # A commit is not held against the closes that it reverses.
    assert closed.post([valued("2024-03-30", 1), close("2024-03-31"), first, second]).posted == 4


def test_a_close_knows_its_whole_commit_wherever_it_stands(book):
    book.post([close(id="q1"), reversal(VALUE), *quarter()])
    assert list(book.log())[-1].event["id"] == "q1"


@pytest.mark.parametrize("format", ["json", "jsonl", "csv", "xlsx"])
def test_a_log_with_closes_posts_back_in_its_own_order(closed, cli, tmp_path, format):
    balances = [{"name": "revenue", "amount": "-4972.68"}, {"name": "receivable", "amount": "4972.68"}]
    closed.post([reversal(VALUE), reversal({"id": "q1"})])
    closed.post([close(reason="checked", balances=balances)])
    closed.post([valued("2024-03-30", 1_000_001)], late="forgotten")
    cli("log", "-o", f"log.{format}")
    assert cli("post", f"log.{format}", "--book", "copy.db").status == 0
    assert cli("post", f"log.{format}", "--format", "json").json()["posted"] == 0
    with Book(tmp_path / "copy.db") as copy:
        assert [row.event for row in copy.log()] == [row.event for row in closed.log()]


def test_the_command_takes_a_reason(closed, cli):
    row = "type,date,account,amount\ndeposit,2024-03-01,A,5"
    refused = cli("post", "-", input=row)
    assert refused.status == 2
    assert 'row 2, date: "2024-03-01" is in a closed period: the book is closed through 2024-03-31' in refused.err
    assert cli("post", "-", "--late", "found in April", input=row).status == 0
    assert cli("log", "--format", "json").json()[-1]["late"] == "found in April"
