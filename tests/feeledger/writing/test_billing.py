from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest

from feeledger import Book, InputError
from ledger.events.fields import NAME_LENGTH
from tests.story import charge, dues, event, funded, rate, reversal, tariff, valued

END = "2023-12-31"
TERMS = tariff("hurdle", success_fee=20)


def a_year(account="A", valued_on=END, currency="RUB", **fields):
    value = valued(valued_on, 1_100_000, account, currency=currency, **fields)
    return [*funded("2023-01-01", account=account, currency=currency), value]


def test_it_posts_what_fees_shows_once_and_changes_no_fee(any_book):
    any_book.post([tariff("tiered", management_fee=2, tiers=[{"rate": 10}]), *a_year()])
    before, position = dues(any_book.fees()), any_book.position()
    dry = any_book.bill(through=END, allow_provisional=True, dry_run=True)
    assert any_book.position() == dry.position == position
    made = any_book.bill(through=END, allow_provisional=True)
    assert made.charges == dry.charges and made.posted == 13 == sum(due > 0 for due in before.values())
    assert dues(any_book.fees()) == before and made.total == sum(before.values())
    assert list(any_book.verify()) == [] and any_book.bill(through=END, allow_provisional=True).posted == 0


def test_it_holds_doubtful_fees_and_says_why(book, cli):
    book.post([
        TERMS,
        *a_year("fine"),
        *a_year("old", "2023-11-01"),
        *a_year("net", after_fees=True),
        *a_year("usd", currency="USD"),
        *a_year("row"),
        charge("success", "2023-05-05", 10, "row"),
    ])  # fmt: skip
    run = cli("bill", "--through", END, "--format", "json")
    assert (run.status, run.json()["posted"], run.json()["held"]) == (1, 1, 4)
    holds = {line["account"]: line["outcome"] for line in run.json()["holds"] if line["reason"]}
    assert holds == {"old": "provisional", "net": "provisional", "usd": "blocked", "row": "disputed"}
    assert [line.account for line in book.bill(through=END, allow_provisional=True).charges] == ["old"]


def test_an_undercharge_or_a_dispute_over_another_fee_holds_nothing(book):
    interim = [valued("2023-11-01", 1_050_000), event("interim_settlement", "2023-11-01")]
    book.post([TERMS, *a_year(), *interim, charge("success", "2023-11-01", 1), charge("entry", "2023-05-05", 10)])
    assert (book.bill(through=END).posted, book.bill(through=END).held) == (1, 0)


def test_it_refuses_a_date_in_the_future(book):
    book.post([TERMS, *a_year()])
    with pytest.raises(InputError, match="in the future"):
        book.bill(through=date.today() + timedelta(2))


def test_a_reversed_bill_is_billed_anew(book):
    book.post([TERMS, *a_year()])
    book.bill(through=END)
    book.post([reversal(list(book.log())[-1].event), valued(END, 1_200_000)])
    assert book.bill(through=END).total == 40_000 and list(book.verify()) == []


def test_racing_runs_bill_each_fee_once(any_book, location):
    any_book.post([TERMS, *(each for code in "ABCDEF" for each in a_year(code))])
    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(lambda _: any_book.bill(through=END).posted, range(4))) == 6
    assert list(any_book.verify()) == []


@pytest.mark.parametrize(
    ("arrival", "total"),
    [
        ([valued(END, 1_200_000, currency="USD")], 40_000 * 90),
        ([rate(END, 100)], 20_000 * 100),
        ([charge("success", END, 5)], 0),
        (a_year("B"), 20_000 * 90 + 20_000),
    ],
)
def test_an_event_that_arrives_during_the_run_is_billed_right(any_book, location, arrival, total):
    any_book.post([TERMS, rate("2023-12-30", 90), *a_year(currency="USD")])
    with Book(location, progress=lambda done, of: any_book.post(arrival)) as billing:
        assert billing.bill(through=END).total == total


def test_a_post_into_a_billed_period_warns(book):
    book.post([TERMS, *a_year(), charge("success", "2024-01-15", 20_000)])
    assert book.post([valued("2024-01-10", 1_080_000)]).warnings == ()
    position = book.position()
    (warning,) = book.post([late := event("deposit", "2023-12-31", amount=5)]).warnings
    assert "billed through 2023-12-31" in warning and f"changes --since {position}" in warning
    assert len(book.post([reversal(late)]).warnings) == 1
    assert len(book.post([tariff("hurdle", date="2023-06-01", success_fee=10)]).warnings) == 1
    assert book.post([tariff("hurdle", "unused", success_fee=10), rate("2023-06-01", 11, "CNY")]).warnings == ()


@pytest.mark.parametrize(
    ("late", "warns"),
    [
        (event("account_closing", "2023-07-01"), True),
        (event("account_closing", "2023-07-02"), False),
        (event("fee_refund", "2023-04-10", fee="success", amount=5), True),
        (event("fee_refund", "2023-07-10", fee="success", amount=5, period_end="2023-06-30"), False),
    ],
)
def test_the_warning_covers_what_moves_a_billed_fee_from_just_outside(book, late, warns):
    charges = [charge("success", day, 10, period_end=day) for day in ("2023-03-31", "2023-06-30")]
    book.post([tariff("tiered", tiers=[{"rate": 10}]), *funded("2023-01-01"), *charges])
    assert len(book.post([late]).warnings) == warns


def test_a_calendar_that_arrives_during_the_run_moves_the_fee(book, tmp_path):
    book.post([tariff("high_water_mark", success_fee=20), *funded("2023-10-02"), valued("2023-12-27", 1_100_000)])
    holiday = [event("calendar", "2023-01-01", None, holidays=["2023-12-29"])]
    with Book(tmp_path / "book.db", progress=lambda done, of: book.post(holiday)) as billing:
        assert [str(line.date) for line in billing.bill(through=END).charges] == ["2023-12-28"]


def test_an_account_with_the_longest_code_is_billed(book):
    book.post([TERMS, *a_year("A" * NAME_LENGTH)])
    assert book.bill(through=END).total == 100_000 // 5


def test_a_charge_on_a_day_in_doubt_holds_that_fee_and_says_what_is_lacking(book):
    dollars = event("withdrawal", "2022-06-15", amount=1, currency="USD")
    charges = [charge("success", day, 10, period_end=day) for day in ("2022-06-14", "2022-12-31")]
    values = [valued("2022-12-31", 1_000_000), valued(END, 1_100_000)]
    book.post([TERMS, *funded("2022-01-10"), dollars, *charges, *values])
    (hold,) = book.bill(through=END).holds
    assert hold.outcome == "disputed" and "no USD rate" in hold.reason
