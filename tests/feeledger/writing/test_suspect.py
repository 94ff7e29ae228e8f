"""`post` mentions a grave suspicion that it has just brought in, and replays no account that looks sound."""

import pytest

from feeledger.writing import suspect
from tests.replay.controls.screen.feeds import opened, series, times, wander, weekdays
from tests.story import event, rate, reversal, valued

DAYS, VALUES = weekdays(30), wander(30)


def mentioned(receipt):
    return [each.parameters["detail"].code for each in receipt.warnings if each.code == "grave_suspicion"]


@pytest.fixture
def replayed(monkeypatch):
    """The histories that were screened."""
    seen, real = [], suspect.of_account
    monkeypatch.setattr(suspect, "of_account", lambda fold: seen.append(fold.schedule.code) or real(fold))
    return seen


@pytest.fixture
def fed(any_book):
    any_book.post([*opened(DAYS[0]), *series(DAYS[:20], VALUES), rate(DAYS[19], 90)])
    return any_book


@pytest.mark.parametrize(
    ("new", "mistakes"),
    [
        ([valued(DAYS[20], 100_000_000)], ["in_hundredths"]),
        ([valued(DAYS[10], 0)], ["zero_value"]),
        ([valued(DAYS[19], 1_000)], ["in_thousands"]),
        ([event("withdrawal", DAYS[20], amount=5_000_000)], ["withdrawal_above_value"]),
        ([event("withdrawal", DAYS[20], amount=50_000, currency="USD")], ["withdrawal_above_value"]),
        ([event("deposit", DAYS[10], amount=5_000_000)], ["flow_not_in_value"]),
        ([rate(DAYS[20], 905)], ["rate_per_many"]),
        ([valued(DAYS[20], 1_300_000)], []),
    ],
)
def test_what_a_post_brings_in(fed, new, mistakes):
    assert mentioned(fed.post(new, dry_run=True)) == mentioned(receipt := fed.post(new, strict=True)) == mistakes
    assert receipt.posted == len(new)


def test_within_a_first_post_in_any_order(book):
    feed = [*opened(DAYS[0]), *series(DAYS, times(VALUES, 100, 15, 15))]
    assert mentioned(book.post(feed, dry_run=True)) == mentioned(book.post(feed[::-1])) == ["in_hundredths"]


def test_an_old_suspicion_is_not_mentioned_again(fed):
    assert mentioned(fed.post([valued(DAYS[20], 3_000_000)])) == ["deposit_missing"]
    assert mentioned(fed.post([valued(DAYS[21], 4_300_000)])) == []


def test_a_reversal_may_bring_one_in(fed):
    deposit = event("deposit", DAYS[20], amount=3_000_000)
    assert mentioned(fed.post([deposit, valued(DAYS[20], 4_000_000)])) == []
    assert mentioned(fed.post([reversal(deposit)])) == ["deposit_missing"]


def test_a_sound_day_replays_nothing(fed, replayed):
    fed.post([event("deposit", DAYS[20], amount=3_000_000), event("transfer", DAYS[20], amount=900_000, to="global")])
    fed.post([valued(DAYS[20], 3_100_000), valued(DAYS[20], 900_000, portfolio="global"), rate(DAYS[20], 91)])
    fed.post([valued(DAYS[21], 2_300_000), valued(DAYS[21], 910_000, portfolio="global")])
    fed.post([*opened(DAYS[0], account="B"), *series(DAYS, VALUES, "B")])
    assert replayed == []


def test_past_a_few_accounts_it_says_to_run_screen(book, replayed, monkeypatch):
    monkeypatch.setattr(suspect, "EXAMINED", 2)
    book.post([each for code in "ABCDE" for each in opened(DAYS[0], account=code)])
    receipt = book.post([valued(DAYS[1], 1_000, code) for code in "ABCDE"])
    assert mentioned(receipt) == ["in_thousands"] * 2 and set(replayed) == {"A", "B"}
    assert receipt.warnings[-1].startswith("3 more accounts") and "`feeledger screen`" in receipt.warnings[-1]
