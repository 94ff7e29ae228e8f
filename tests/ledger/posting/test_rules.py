"""The rules between events, on both databases."""

import pytest
from sqlalchemy.exc import DBAPIError

from feeledger import Book, BookError, ConflictError, InputError
from tests.conftest import plain_sql
from tests.story import charge, dues, event, funded, rate, reversal, tariff, valued

TERMS = tariff("hurdle", success_fee=20)
OPENING, DEPOSIT = funded("2023-01-10")
VALUE = valued("2023-12-31", 1_100_000)
START = [TERMS, OPENING, DEPOSIT, VALUE]


def due(book, **options):
    return dues(book.fees(**options))["success", "2023-12-31"]


def test_events_may_come_in_any_order_and_twice(any_book):
    first = any_book.post([*reversed(START), DEPOSIT])
    again = any_book.post([{**DEPOSIT, "amount": "1000000.00", "portfolio": "main"}])
    assert (first.posted, first.skipped, again.posted, again.skipped) == (4, 1, 0, 1)
    assert again.position == first.position and due(any_book) == 20_000


def test_a_conflict_names_the_fields_that_differ(any_book):
    any_book.post(START)
    with pytest.raises(ConflictError, match=r'amount \("1000000" there, "5" here\), currency'):
        any_book.post([{**DEPOSIT, "amount": 5, "currency": "USD"}])
    with pytest.raises(ConflictError, match=r"terms\.success_fee"):
        any_book.post([{**TERMS, "terms": {"method": "hurdle", "success_fee": 25}}])


def test_a_refused_post_stores_nothing_and_leaves_no_gap(any_book):
    position = any_book.post(START).position
    with pytest.raises(InputError) as refused:
        any_book.post([valued("2023-06-01", 1), valued("2023-06-01", -1), valued("2023-06-01", 1, "B")])
    assert refused.value.count == 2
    assert any_book.post([valued("2023-06-01", 1)]).position == position + 1
    assert [row.position for row in any_book.log()] == list(range(1, position + 2))


@pytest.mark.parametrize("dry_run", [True, False])
def test_a_first_post_that_stores_nothing_creates_no_book(any_book, tmp_path, dry_run):
    if dry_run:
        assert any_book.post(START, dry_run=True).posted == 4
    else:
        with pytest.raises(InputError):
            any_book.post([DEPOSIT])
    with pytest.raises(InputError, match="no book here"):
        any_book.position()
    assert not list(tmp_path.iterdir())


def test_the_later_valuation_restates_and_its_reversal_brings_the_earlier_back(any_book):
    restatement = valued("2023-12-31", 1_200_000, id="a-sorts-first")
    any_book.post([*START, restatement])
    assert due(any_book) == 40_000
    assert [row.status for row in any_book.log(ids=[VALUE["id"]])] == ["restated"]
    any_book.post([undo := reversal(restatement)])
    assert due(any_book) == 20_000
    marks = [(row.status, row.superseded_by) for row in any_book.log(ids=[VALUE["id"], restatement["id"]])]
    assert marks == [("active", None), ("voided", undo["id"])]


def test_terms_rates_and_calendars_are_restated_too(book):
    book.post(
        [
            tariff("high_water_mark", advisory_fee=6),
            rate("2024-02-01", 50),
            *funded("2024-02-01", 1_000, currency="USD"),
        ]
    )
    book.post([
        tariff("high_water_mark", advisory_fee=12),
        rate("2024-02-01", 100),
        event("calendar", "2024-07-01", None, holidays=["2024-02-29"]),
    ])  # fmt: skip
    assert dues(book.fees(through="2024-02-29")) == {("advisory", "2024-02-28"): 19 * 100_000 // 100 // 20}


def test_an_opening_is_replaced_by_reversing_it_in_the_same_post(any_book):
    any_book.post([*START, tariff("hurdle", "U", success_fee=10)])
    any_book.post([event("account_opening", "2023-01-01", tariff="U"), reversal(OPENING)])
    assert due(any_book) == 10_000


def test_a_reversal_may_precede_its_event(book):
    extra = event("deposit", "2023-05-01", amount=77)
    assert book.post([reversal(extra), *START, extra]).posted == 6
    assert due(book) == 20_000


def test_fee_and_tax_events_may_follow_the_closing(book):
    closing = event("account_closing", "2023-12-31")
    late = [charge("success", "2024-01-15", 1), event("tax_refund", "2024-03-01", amount=1)]
    assert book.post([*START, closing, *late]).posted == 7


CLOSING = event("account_closing", "2024-02-01")
SPARE = event("deposit", "2023-03-01", amount=1)
UNDO = reversal(SPARE)


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ([valued("2023-06-01", 1, "B")], "is no account of this book"),
        ([event("account_opening", "2023-06-01", "B", tariff="TT")], "is no tariff of this book"),
        ([event("account_opening", "2019-06-01", "B", tariff="T")], "has no terms before 2020-01-01"),
        ([event("tariff_change", "2023-06-01", tariff="X")], "is no tariff of this book"),
        ([event("account_opening", "2023-01-01")], "already opened"),
        ([event("account_closing", "2024-02-01")], "already closed"),
        ([valued("2023-01-09", 1)], "before account A opened"),
        ([charge("entry", "2023-01-09", 1)], "before account A opened"),
        ([valued("2024-02-02", 1)], "after account A closed"),
        ([reversal(CLOSING), event("account_closing", "2023-06-01")], f'would leave "{VALUE["id"]}"'),
        ([event("tariff_change", "2023-01-10")], "tariff differently on the same day"),
        ([event("strategy_switch", "2023-02-01", strategy=s) for s in "xy"], "strategy differently"),
        ([event(f"portfolio_{verb}", "2023-02-01", portfolio="g") for verb in ("link", "unlink")], "link to g"),
        ([reversal({"id": "nothing"})], "is no event of this book"),
        ([reversal(UNDO)], "is itself a reversal"),
        ([reversal(SPARE)], "already reversed"),
        ([reversal(VALUE), reversal(VALUE)], "already reversed"),
        ([reversal(OPENING)], "still needs the opening"),
        ([reversal(TERMS)], "still needs terms of tariff T"),
    ],
)
def test_what_contradicts_the_book_is_refused_with_its_place(any_book, events, words):
    position = any_book.post([*START, CLOSING, SPARE, UNDO]).position
    with pytest.raises(InputError) as refused:
        any_book.post(events, source="upstream")
    assert words in str(refused.value) and refused.value.problems[0].place.startswith("upstream, event ")
    assert any_book.position() == position


def test_times_never_decrease_and_the_poster_is_recorded(any_book):
    any_book.post(START, posted_by="gateway", source="feed")
    any_book.post([SPARE], posted_by="desk")
    rows = list(any_book.log())
    assert [row.recorded_at for row in rows] == sorted(row.recorded_at for row in rows)
    assert [(row.posted_by, row.source) for row in rows[-2:]] == [
        ("gateway", "feed, event 4"),
        ("desk", "python, event 1"),
    ]


@pytest.mark.parametrize(
    "statement", ["UPDATE events SET posted_by = 'x'", "DELETE FROM events", "DELETE FROM commits"]
)
def test_the_database_refuses_to_change_the_log(any_book, location, statement):
    any_book.post(START)
    with pytest.raises(DBAPIError, match="append-only"), plain_sql(location) as sql:
        sql.exec_driver_sql(statement)


def test_a_book_of_a_newer_format_is_refused(any_book, location):
    any_book.post(START)
    with plain_sql(location) as sql:
        sql.exec_driver_sql("UPDATE book SET value = '99' WHERE name = 'format_version'")
    for use in (any_book.position, lambda: any_book.post([SPARE])):
        with pytest.raises(BookError, match="upgrade feeledger"):
            use()


def test_the_environment_cannot_redirect_the_store(tmp_path, monkeypatch):
    monkeypatch.setenv("PERSISTENCE_MODULE", "no.such.module")
    book = Book(tmp_path / "book.db")
    book.post(START)
    assert due(book) == 20_000


def test_the_recorder_serves_eventsourcings_own_reads(book):
    book.post(START)
    with book._viewing() as view:
        stream = view.history("A").entries[0].originator_id
        (last,) = view.ledger.events.get(stream, desc=True, limit=1)
        notifications = view.ledger.notification_log.select(1, 10, topics=["deposit.v1"])
        assert (last.event.id, last.originator_version) == (VALUE["id"], 3)
        assert [view.ledger.mapper.to_domain_event(each).event.id for each in notifications] == [DEPOSIT["id"]]
        assert view.recorder.max_notification_id() == book.position()
