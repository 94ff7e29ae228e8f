from decimal import Decimal

import pytest

from feeledger import BookError
from ledger.phrases import as_data
from projections.sql import catch_up, tracking
from tests.conftest import plain_sql
from tests.story import charge, event, funded, rate, tariff, valued

END = "2023-12-31"
START = [
    tariff("hurdle", success_fee=20),
    tariff("high_water_mark", "M", success_fee=20),
    rate("2023-12-30", 90),
    *funded("2023-01-09", "0.05"),
    *funded("2023-01-09", account="usd", currency="USD"),
    *funded("2023-01-09", account="mark", tariff="M"),
    valued(END, "123456789012345.70"),
]


def test_plain_sql_reads_exact_money(any_book, location):
    any_book.post(START)
    position = any_book.rebuild().position
    with plain_sql(location) as sql:
        query = "SELECT due, due_kopecks FROM projected_settlements WHERE account = 'A'"
        ((due, kopecks),) = sql.exec_driver_sql(query)
        assert (Decimal(due), kopecks) == (Decimal("24691357802469.13"), 2469135780246913)
        assert sql.exec_driver_sql("SELECT position FROM projection_tracking").scalar() == position
        assert sql.exec_driver_sql("SELECT finding FROM projected_findings").scalars().all() == ["suspect", "missing"]


@pytest.mark.parametrize(
    ("news", "redone"),
    [
        ([], 0),
        ([charge("success", END, 1)], 1),
        ([rate("2023-12-31", 91)], 1),
        ([rate("2023-12-31", 12, "CNY")], 0),
        ([tariff("hurdle", success_fee=10)], 2),
        ([rate("2024-01-05", 91)], 0),  # It is later than any figure of the account.
        ([event("calendar", "2023-01-01", None)], 3),  # The screen counts working days.
        ([valued("2024-01-10", 1)], 1),
        ([valued("2024-03-29", 1)], 2),  # The book's latest date reaches a settlement of `mark`.
    ],
)
def test_only_the_accounts_that_news_touches_are_redone(any_book, news, redone):
    any_book.post(START)
    assert any_book.refresh().accounts == 3
    any_book.post(news)
    assert (any_book.refresh().accounts, any_book.refresh().accounts) == (redone, 0)


def test_a_new_index_value_redoes_the_accounts_that_follow_it(book):
    terms = tariff("standard", "I", vat=20, success={"rate": 10, "benchmark": "I"})
    own = [*funded("2023-01-01", account="I", tariff="I"), valued(END, 1_200_000, "I")]
    book.post([*START, terms, *own, event("index_value", "2022-12-30", None, index="I", value=100)])
    book.refresh()
    book.post([event("index_value", END, None, index="I", value=105)])
    assert book.refresh().accounts == 1
    with plain_sql(book.path) as sql:
        found = sql.exec_driver_sql("SELECT due_kopecks, vat_kopecks FROM projected_settlements WHERE account = 'I'")
        assert found.all() == [((200_000 - 50_000) * 12, (200_000 - 50_000) * 2)]


def test_a_new_tariff_that_explains_a_wrong_charge_is_news_to_its_account(any_book):
    any_book.post(
        [*START, valued(END, 1_100_000, "usd", currency="USD"), valued(END, "100.05"), charge("success", END, 25)]
    )
    any_book.refresh()
    any_book.post([tariff("hurdle", "unrelated", success_fee=25)])
    assert any_book.refresh().accounts == 1
    assert (
        [row.cause for row in any_book.verify("A") if row.fee]
        == [row.cause for row in any_book.verify() if row.cause]
        == ["wrong_tariff"]
    )
    assert any_book.audit_check().ok


def test_a_whole_book_question_catches_them_up_and_is_answered_from_them(any_book, location):
    any_book.post(START)
    any_book.rebuild()
    position = any_book.post([valued(END, "100.05")]).position
    assert next(iter(any_book.fees())).due == 20
    with plain_sql(location) as sql:
        assert sql.exec_driver_sql("SELECT position FROM projection_tracking").scalar() == position
        sql.exec_driver_sql("UPDATE projected_settlements SET due = '7' WHERE account = 'A'")
    asked = [any_book.fees(), any_book.fees(replay=True), any_book.fees("A"), any_book.fees(known_at=position)]
    assert [next(iter(rows)).due for rows in asked] == [7, 20, 20, 20]


def test_a_reason_keeps_its_code_and_parameters(any_book, location):
    any_book.post([*START, event("deposit", "2023-02-01", amount=1, currency="CNY")])
    any_book.refresh()
    (projected, *_), (replayed,) = any_book.fees(), any_book.fees("A")
    assert as_data(projected.reason) == as_data(replayed.reason)
    assert (projected.reason.code, projected.reason.parameters["currency"]) == ("no_rate", "CNY")
    with plain_sql(location) as sql:
        assert (
            sql.exec_driver_sql("SELECT detail_code FROM projected_findings WHERE account = 'A'").scalar() == "no_rate"
        )


def test_a_small_post_on_the_command_line_keeps_them_current(book, cli):
    book.post(START)
    book.rebuild()
    cli("post", "-", input='{"type": "valuation", "id": "v", "account": "A", "date": "2023-12-31", "amount": 9}')
    cli("bill", "--through", END)
    assert book.refresh().accounts == 0


def test_another_calculation_rebuilds_them(any_book, monkeypatch):
    any_book.post(START)
    any_book.refresh()
    monkeypatch.setattr(tracking, "calculation_version", lambda: "another")
    assert (any_book.refresh().rebuilt, any_book.refresh().rebuilt) == (True, False)


def test_rows_and_position_move_together_or_not_at_all(any_book, location, monkeypatch):
    any_book.post(START)
    position = any_book.refresh().position
    any_book.post([valued(END, 1)])
    monkeypatch.setattr(catch_up.Tracker, "insert_tracking", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        any_book.refresh()
    with plain_sql(location) as sql:
        assert sql.exec_driver_sql("SELECT position FROM projection_tracking").scalar() == position
        assert sql.exec_driver_sql("SELECT count(*) FROM projected_findings WHERE due_kopecks > 100").scalar() == 1


def test_a_read_only_book_answers_by_replay(book, tmp_path):
    book.post(START)
    book.rebuild()
    book.post([valued(END, "100.05")])
    (tmp_path / "book.db").chmod(0o444)
    assert next(iter(book.fees())).due == 20 == -next(row for row in book.verify() if row.fee).difference
    with pytest.raises(BookError, match="read-only"):
        book.refresh()


@pytest.mark.parametrize("damage", ["projected_settlements SET due = 'x'", "projection_tracking SET through = 'x'"])
def test_damaged_projections_say_so_until_rebuilt(book, cli, damage):
    book.post(START)
    book.rebuild()
    with plain_sql(book.name) as sql:
        sql.exec_driver_sql(f"UPDATE {damage}")
    run = cli("fees")
    assert run.status == 3 and "feeledger rebuild" in run.err
    assert (cli("rebuild").status, cli("fees").status) == (0, 0)


def test_a_month_that_ends_on_days_off_gives_the_same_findings_as_a_replay(book):
    # The last valuation is of Friday 29 December, and the success fee settles on the Sunday.
    values = [valued("2023-09-30", 1_000_000), valued("2023-12-29", 1_100_000)]
    book.post([tariff("hurdle", success_fee=20), *funded("2023-09-01"), *values, charge("trade", "2023-10-02", 50)])
    book.refresh()
    (found,) = book.verify()
    assert [found] == list(book.verify(replay=True)) and found.absorbed == 50 // 5
