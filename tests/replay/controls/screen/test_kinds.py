"""The grades, the kinds other than `jump`, and how a suspicion ends."""

import json
from datetime import date

import pytest
from starlette.testclient import TestClient

from feeledger.server.app import create_app
from projections.locale import Language
from replay.controls.reviews import key_of
from tests.replay.controls.screen.feeds import TARIFF, opened, screened, series, times, wander, weekdays
from tests.story import charge, event, rate, reversal, valued

DAYS, VALUES = weekdays(60), wander(60)


@pytest.mark.parametrize(
    ("day", "value", "grade"),
    [
        ("2024-02-06", 1_080_000, None),
        ("2024-02-06", 1_100_000, "unusual"),
        ("2024-02-06", 1_500_000, "unusual"),
        ("2024-02-06", 1_500_001, "grave"),
        ("2024-02-06", 500_000, "unusual"),
        ("2024-02-06", 499_999, "grave"),
        ("2024-05-06", 1_250_000, None),
        ("2024-05-06", 2_000_000, "unusual"),
        ("2025-02-05", 1_400_000, None),
        ("2025-02-05", 300_000, "unusual"),
        ("2025-02-05", 5_000_000, "grave"),
    ],
)
def test_the_limits_of_a_new_account(book, day, value, grade):
    found = screened(book, *opened("2024-02-05"), valued("2024-02-05", 1_000_000), valued(day, value))
    assert [row[2] for row in found] == [grade] * bool(grade)


@pytest.mark.parametrize(("count", "found"), [(9, False), (10, True), (35, True)])
def test_a_value_that_stays_the_same_for_ten_valuations(book, count, found):
    values = [*VALUES[:20], *[VALUES[20]] * count, VALUES[20] * 1.12]  # The thaw makes up for all those days.
    assert (
        screened(book, *opened(DAYS[0]), *series(DAYS, values))
        == [(DAYS[21], "frozen", "unusual", "value_frozen")] * found
    )


def test_a_reviewed_frozen_run_stays_so_as_it_grows_until_it_crosses_a_flow(book):
    book.post([*opened(DAYS[0]), *series(DAYS, [*VALUES[:20], *[VALUES[20]] * 10])])
    book.review(*(row.key for row in book.screen()), reason="all in cash")
    assert screened(book, *series(DAYS[30:35], [VALUES[20]] * 5)) == []
    assert [row[1] for row in screened(book, event("deposit", DAYS[33], amount=5_000))] == ["frozen"]


@pytest.mark.parametrize(("amount", "grade"), [(5_000, "unusual"), (2_000_000, "grave")])
def test_a_value_that_stays_the_same_across_a_flow(book, amount, grade):
    feed = series(DAYS, [*VALUES[:21], VALUES[20], VALUES[21] + amount])
    found = screened(book, *opened(DAYS[0]), *feed, event("deposit", DAYS[21], amount=amount, id="d"))
    assert found == [(DAYS[21], "frozen", grade, "frozen_across_flow")]
    assert next(iter(book.screen())).events == (feed[20]["id"], "d", feed[21]["id"])


@pytest.mark.parametrize(("amount", "grade"), [(1_200_000, None), (1_400_000, "unusual"), (10_000_000, "grave")])
def test_a_withdrawal_after_the_last_valuation_is_held_against_it(book, amount, grade):
    flows = event("withdrawal", DAYS[1], amount=amount), event("withdrawal", DAYS[2], amount=10)
    found = screened(book, *opened(DAYS[0]), valued(DAYS[0], 1_000_000), *flows)
    assert found == [(DAYS[1], "overdrawn", grade, "withdrawal_above_value")] * bool(grade)
    assert list(book.screen(through=DAYS[0])) == []


def test_a_deposit_of_the_same_day_covers_a_withdrawal(book):
    flows = event("withdrawal", DAYS[1], amount=5_000_000), event("deposit", DAYS[1], amount=4_500_000)
    assert screened(book, *opened(DAYS[0]), *flows) == []


def test_a_withdrawal_is_not_held_against_a_suspect_valuation(book):
    found = screened(book, *opened(DAYS[0]), valued(DAYS[1], 1_000), event("withdrawal", DAYS[2], amount=100_000))
    assert [mistake for *_, mistake in found] == ["in_thousands"]


def test_flows_that_differ_only_in_their_ids(book):
    twins = [event("deposit", DAYS[1], amount=amount, note=note) for amount, note in (("500", "a"), ("500.00", "b"))]
    others = [event("deposit", DAYS[2], amount=500), event("deposit", DAYS[1], amount=500, portfolio="global")]
    assert screened(book, *opened(DAYS[0]), *twins, *others) == [(DAYS[1], "look_alike", "unusual", "posted_twice")]
    assert set(next(iter(book.screen())).events) == {each["id"] for each in twins}
    assert screened(book, reversal(twins[1])) == []


FOR_2024 = {"period_end": "2024-12-31"}


def refund(amount, **fields):
    return event("fee_refund", "2025-02-03", fee="success", amount=amount, **FOR_2024, **fields)


@pytest.mark.parametrize(
    ("second", "alike"),
    [
        ([charge("success", "2025-01-20", 20_000, **FOR_2024)], True),
        ([charge("success", "2025-01-20", 20_000)], True),
        ([charge("success", "2025-01-20", 20_000, correction=True, **FOR_2024)], False),
        ([charge("success", "2025-01-20", 20_000, id="correct:1", **FOR_2024)], False),
        ([refund(100), refund(100)], True),
        ([refund(100, id="correct:1"), refund(100, id="correct:2")], False),
        ([charge("success", "2025-01-20", 20_000, **FOR_2024), refund(20_000)], False),
        ([charge("success", "2025-01-20", 0), charge("success", "2025-01-20", 0)], False),
    ],
)
def test_charges_beside_the_billed_one(book, second, alike):
    book.post([TARIFF, *opened("2024-01-01", tariff="T"), valued("2024-12-31", 1_100_000)])
    assert book.bill(through="2024-12-31").total == 100_000 // 5
    assert [row[1] for row in screened(book, *second)] == ["look_alike"] * alike


def test_a_fee_paid_in_equal_halves_or_in_place_of_a_reversed_charge(book):
    halves = [charge("success", "2025-01-20", 10_000, **FOR_2024) for _ in range(2)]
    assert screened(book, TARIFF, *opened("2024-01-01", tariff="T"), valued("2024-12-31", 1_100_000), *halves) == []
    assert screened(book, reversal(halves[0]), charge("success", "2025-01-21", 10_000, **FOR_2024)) == []


@pytest.mark.parametrize(
    ("rates", "mistake"),
    [
        ([90, 135, 68], None),
        ([90, 140], "rate_moved"),
        ([90, 160, 161, 91], "spike"),
        ([900, 91], "rate_per_many"),
        ([90, "0.0111", 91], "rate_inverted"),
        ([90, 9, 91], "wrong_scale"),
    ],
)
def test_a_rate_that_moves_by_over_half(book, rates, mistake):
    found = screened(book, *(rate(day, value) for day, value in zip(DAYS, rates, strict=False)))
    assert found == [(DAYS[1], "rate_jump", "grave", mistake)] * bool(mistake)


def test_an_index_that_doubles_over_years_is_only_unusual(book):
    levels = [
        event("index_value", day, None, index="X", value=value)
        for day, value in (("2020-01-01", 100), ("2024-01-01", 200))
    ]
    assert screened(book, *levels) == [("2024-01-01", "rate_jump", "unusual", "rate_moved")]


def test_named_accounts_get_only_the_rates_that_they_use(book):
    book.post([rate(DAYS[0], 90), rate(DAYS[1], 900), *opened(DAYS[0]), *opened(DAYS[0], account="U", currency="USD")])
    assert [[row.account for row in book.screen(*codes)] for codes in ([], ["A"], ["U"])] == [[None], [], [None]]


def crashed(code, factor=0.7, strategy="equity"):
    return [*opened(DAYS[0], account=code, strategy=strategy), *series(DAYS[:25], times(VALUES, factor, 20), code)]


def market_move(day=DAYS[20], **fields):
    return event("market_move", day, None, reason="a crash", **fields)


def test_a_market_move_clears_the_unusual_jumps_of_its_strategy_across_its_day(book):
    weekly = [*opened(DAYS[0], account="W", strategy="equity"), *series(DAYS[2::5], times(VALUES, 0.7, 20)[2::5], "W")]
    book.post([*crashed("A"), *crashed("B", strategy="bond"), *crashed("G", 0.3), *weekly, market_move(DAYS[10])])
    assert [row.account for row in book.screen()] == ["A", "B", "G", "W"]
    book.post([move := market_move(strategy="equity")])
    assert [row.account for row in book.screen(all=True)] == ["B", "G"]
    book.post([reversal(move), market_move()])
    assert [row.account for row in book.screen()] == ["G"]


def test_a_day_on_which_many_jump_alike_is_named_with_the_event_that_clears_it(book, cli):
    strategy = 'it\'s "сложно"'
    book.post([each for code in "ABC" for each in crashed(code, strategy=strategy)] + crashed("D", 1.3, strategy))
    (crowd,) = book.screen().crowds
    assert (str(crowd.date), crowd.strategy, crowd.accounts) == (DAYS[20], strategy, 3)
    assert float(crowd.percent) == round((VALUES[20] * 0.7 / VALUES[19] - 1) * 100, 1)
    client = TestClient(create_app(book), headers={"Authorization": f"Bearer {book.tokens.create('r', 'reader')}"})
    reply = client.get("/api/v1/screen").json()
    assert len(reply["rows"]) == 4 and [each.endswith(crowd.market_move) for each in reply["warnings"]] == [True]
    assert crowd.market_move in cli("screen", "--format", "csv").err
    shown = cli("screen")
    assert (shown.status, shown.err) == (1, "") and json.loads(shown.out.splitlines()[-1])["strategy"] == strategy
    assert cli("post", "-", input=shown.out.splitlines()[-1]).status == 0
    assert cli("screen")[:2] == (0, "(no rows)\n")


def test_a_few_jumps_in_a_large_strategy_are_no_crowd(book):
    book.post([each for code in "ABC" for each in crashed(code)])
    book.post([event("account_opening", DAYS[0], f"Z{number}", strategy="equity") for number in range(28)])
    assert book.screen().crowds == ()


def test_a_dip_that_many_share_names_both_of_its_days(book):
    for code in "ABC":
        book.post([*opened(DAYS[0], account=code), *series(DAYS[:25], times(VALUES, 0.7, 20, 20), code)])
    assert [str(crowd.date) for crowd in book.screen().crowds] == DAYS[20:22]
    assert screened(book, *(json.loads(crowd.market_move) for crowd in book.screen().crowds)) == []


def test_a_review_ends_a_suspicion_until_the_jump_turns_out_to_be_a_spike(book, cli):
    book.post(crashed("A"))
    (row,) = book.screen()
    assert row.key == key_of("A", "jump", date.fromisoformat(DAYS[20]), f"A{DAYS[19]}", f"A{DAYS[20]}")
    before = book.position()
    book.review(row.key, reason="a write-down", posted_by="clerk")
    shown = cli("screen", "--all", "--format", "json")
    assert shown.status == 0 and [(each["reviewed_by"], each["strategy"]) for each in shown.json()] == [
        ("clerk", "equity")
    ]
    assert list(book.screen(known_at=before)) == [row]
    assert screened(book, *series(DAYS[25:26], VALUES[25:])) == [(DAYS[20], "jump", "unusual", "spike")]


def test_the_projections_give_the_same_rows_and_crowds(any_book):
    any_book.post([each for code in "ABC" for each in crashed(code)] + [rate(DAYS[0], 90), rate(DAYS[1], 900)])
    any_book.refresh()
    projected, replayed = any_book.screen(), any_book.screen(replay=True)
    assert list(projected) == list(replayed) and projected.crowds == replayed.crowds != ()


def test_a_detail_is_said_in_russian(book):
    book.post([*opened(DAYS[0]), valued(DAYS[1], 100_000_000)])
    assert "в копейках" in Language("ru").say(next(iter(book.screen())).detail)
