from datetime import date, timedelta

import pytest

from feeledger import InputError
from feeledger.writing import drafts
from tests.replay.accounting.books import TERMS, a_year, an_account
from tests.story import charge, event, funded, rate, tariff, valued

Q1 = "2024-03-31"


def in_the_way(closing):
    return [(each.account, each.obstacle, each.amount) for each in closing.obstacles]


def test_a_period_with_nothing_in_the_way_closes_and_keeps_its_balances(any_book):
    any_book.post([*a_year(), charge("management", Q1, 3_600)])
    before = any_book.position()
    trial = any_book.close_period(through=Q1, dry_run=True)
    assert (trial.closed, trial.id, any_book.position()) == (True, None, before)
    done = any_book.close_period(through=Q1, posted_by="clerk")
    assert (done.closed, done.posted, done.position, done.obstacles) == (True, 1, before + 1, ())
    assert done.balances == trial.balances == {"receivable": 0, "cash": 3_600, "vat": -600, "revenue": -3_000}
    (kept,) = closes = any_book.closes()
    assert (kept.id, kept.posted_by, kept.reason, kept.balances) == (done.id, "clerk", None, done.balances)
    assert closes.through == date(2024, 3, 31)


def test_it_lists_what_stands_in_the_way_and_closes_only_with_a_reason(book, cli):
    book.post([
        *a_year(),
        *an_account("blocked", currency="EUR"),
        *an_account("over"), charge("management", Q1, 3_700, "over"),
        *funded("2024-01-01", account="stale"), valued("2024-01-01", 1_000_000, "stale"), charge("management", Q1, 3_600, "stale"),
        *an_account("typo"), valued("2024-02-15", 100_000_000, "typo"), charge("management", Q1, 3_600, "typo"),
        rate("2024-02-01", 90), rate("2024-02-02", 900),
    ])  # fmt: skip
    position, refused = book.position(), book.close_period(through=Q1)
    assert set(in_the_way(refused)) == {
        (None, "rate_jump", None),
        ("A", "unbilled", 3_600),
        ("blocked", "blocked", None),
        ("over", "overcharged", 100),
        ("stale", "provisional", 3_600),
        ("typo", "jump", None),
    }
    assert (refused.closed, refused.posted) == (False, 0)
    for flags in ((), ("--dry-run",)):
        run = cli("close", "--through", Q1, *flags)
        assert (run.status, book.position()) == (1, position)
        assert "Not closed through 2024-03-31" in run.out
    book.review(*(each.key for each in refused.obstacles if each.key), reason="checked")
    assert {each.obstacle for each in book.close_period(through=Q1).obstacles} == {"unbilled", "blocked", "provisional"}
    assert cli("close", "--through", Q1, "--reason", "the auditors wait").status == 0
    assert [row.reason for row in book.closes()] == ["the auditors wait"]


def test_the_day_is_over_and_after_every_close(book):
    book.post([tariff("standard", **TERMS)])
    book.close_period(through=Q1)
    for asked, code in (
        ({"through": Q1}, "closed_already"),
        ({"through": date.today() + timedelta(1)}, "day_not_over"),
        ({"through": "2024-06-30", "reason": " "}, "empty"),
    ):
        with pytest.raises(InputError) as caught:
            book.close_period(**asked)
        assert caught.value.problems[0].code == code


@pytest.fixture
def meanwhile(book, monkeypatch):
    """Have these events arrive after a close is drafted, and before it takes the lock."""
    book.post([*a_year(), charge("management", Q1, 3_600)])

    def arrive(*events):
        real = drafts.posting
        monkeypatch.setattr(drafts, "posting", lambda *given, **more: book.post(events) and real(*given, **more))

    return arrive


def test_an_obstacle_that_arrives_meanwhile_stops_it(book, meanwhile):
    meanwhile(*an_account("B"))
    done = book.close_period(through=Q1)
    assert (done.closed, in_the_way(done), list(book.closes())) == (False, [("B", "unbilled", 3_600)], [])


def test_it_keeps_the_balances_of_the_moment_of_posting(book, meanwhile):
    meanwhile(valued(Q1, 1_100_000))
    assert book.close_period(through=Q1, reason="r").balances["revenue"] == -3_300
    assert book.journal(to=Q1).sound


def test_of_two_closes_at_once_the_second_is_refused(book, meanwhile):
    meanwhile(event("period_close", Q1, None))
    with pytest.raises(InputError, match="closed already"):
        book.close_period(through=Q1)
    assert len(list(book.closes())) == 1
