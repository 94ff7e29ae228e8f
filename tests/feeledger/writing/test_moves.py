"""What a dry run says would move."""

import json
from datetime import date
from decimal import Decimal

import pytest

from feeledger import Book, ForbiddenError, InputError
from feeledger.writing import moves
from tests.story import charge, event, funded, kopecks, rate, reversal, tariff, valued

#: 1% a year of the value at each quarter's end, so a quarter's fee is 1/400 of it.
MANAGEMENT = {"base": "end", "day_count": "period"}
TERMS = tariff("standard", management={"rate": 1, **MANAGEMENT})
MARCH, OPENED = valued("2024-03-31", 2_000_000), funded("2024-01-01", account="B")
#: It has no valuation, so it is worth its deposit less the first fee.
B_IN_JUNE = Decimal(1_000_000 - 1_000_000 // 400)


@pytest.fixture
def billed(book):
    others = [tariff("standard", "U", management={"rate": 2, **MANAGEMENT}), *funded("2024-01-01", 400, "C", "U")]
    dollars = [rate("2024-01-01", 90), *funded("2024-01-01", 4_000, "D", "U", "USD")]
    book.post([TERMS, *funded("2024-01-01"), *OPENED, *others, *dollars, MARCH, valued("2024-06-28", 2_400_000)])
    book.post([charge("management", "2024-03-31", 2_000_000 // 400)])
    return book


def would(book, *events, **options):
    return book.post(events, dry_run=True, changes=True, **options).changes


def test_a_restated_valuation_moves_a_fee_that_is_billed_and_closed(billed):
    billed.post([event("period_close", "2024-03-31", None)])
    position, moved = billed.position(), would(billed, valued("2024-03-31", 1_600_000), late="mispriced")
    (row,) = moved.rows
    assert (row.before, row.after, row.difference) == (2_000_000 / 400, 1_600_000 / 400, -400_000 / 400)
    assert (row.charged, row.closed, moved.billed, moved.closed, moved.difference) == (5000, True, 1, 1, -1000)
    assert billed.position() == position


def test_new_terms_move_only_their_accounts_and_reach_the_end_of_the_latest_valuations_month(billed):
    moved = would(billed, tariff("standard", date="2024-04-01", management={"rate": 3, **MANAGEMENT}))
    more = [("A", kopecks(2_400_000 * (3 - 1) // 400)), ("B", kopecks(B_IN_JUNE * (3 - 1) / 400))]
    assert [(row.account, row.difference) for row in moved.rows] == more
    assert (moved.through, moved.accounts, moved.billed, moved.difference) == (
        date(2024, 6, 30),
        2,
        0,
        more[0][1] + more[1][1],
    )


POSTS = {
    "a reversal": [reversal(MARCH)],
    "a reversed account": list(map(reversal, OPENED)),
    "a new account": funded("2024-02-01", account="N"),
    "a rate": [rate("2024-03-01", 100)],
    "a change of tariff": [event("tariff_change", "2024-02-15", tariff="U")],
    "a rate that is lacking": [valued("2024-03-31", 5, "B", currency="EUR")],
}


@pytest.mark.parametrize("events", POSTS.values(), ids=POSTS)
def test_it_foretells_what_changes_says_once_that_is_posted(billed, events):
    since, moved = billed.position(), would(billed, *events)
    billed.post(events)
    happened = [
        (c.account, c.fee, c.date, c.before, c.after) for c in billed.changes(since=since, through="2024-06-30")
    ]
    assert [(m.account, m.fee, m.date, m.before, m.after) for m in moved.rows] == happened != []


def test_a_blocked_fee_has_no_difference_and_one_that_is_gone_has(billed):
    blocked, gone = would(billed, *POSTS["a rate that is lacking"]), would(billed, *POSTS["a reversed account"])
    assert (blocked.blocked, blocked.difference, blocked.rows[0].difference) == (2, 0, None)
    assert (gone.blocked, gone.difference) == (0, -(1_000_000 + B_IN_JUNE) / 400)


def test_a_first_post_has_its_fees_though_there_is_no_book_yet(book):
    (row,) = would(book, TERMS, *funded("2024-01-01"), MARCH).rows
    assert (row.before, row.after) == (None, 2_000_000 / 400)


def test_another_can_write_while_the_fees_are_worked_out(billed, monkeypatch):
    def after_another_post(*arguments, replay=moves.changes_in):
        with Book(billed.path, timeout=0) as other:
            other.post([valued("2024-03-31", 4_000)])
        return replay(*arguments)

    monkeypatch.setattr(moves, "changes_in", after_another_post)
    assert would(billed, valued("2024-03-31", 1_600_000)).rows[0].before == 2_000_000 / 400


def test_only_a_dry_run_tells_and_never_a_feeder(billed):
    position, events = billed.position(), [valued("2024-03-31", 1)]
    with pytest.raises(InputError, match="dry run only"):
        billed.post(events, changes=True)
    with pytest.raises(ForbiddenError):
        would(billed, *events, facts_only=True)
    assert billed.position() == position


def test_the_command_line_gives_them_as_a_table_and_as_json(billed, cli, tmp_path):
    (file := tmp_path / "march.json").write_text(json.dumps([valued("2024-03-31", 1_600_000)]))
    page = cli("post", file, "--dry-run", "--changes").out
    assert "fall by 1000.00 RUB" in page and "-1,000.00" in page
    told = json.loads(cli("post", file, "--dry-run", "--changes", "--format", "json").out)["changes"]
    assert Decimal(told["rows"][0]["after"]) == 1_600_000 / 400
