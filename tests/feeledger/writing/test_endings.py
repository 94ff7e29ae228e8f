"""Every finding can be brought to an end: by `review`, `waive` or `correct`."""

from csv import DictReader
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import pytest

from feeledger import Book, ConflictError, InputError, NotFoundError
from replay.controls.reviews import key_of
from tests.story import charge, event, funded, rate, reversal, tariff, valued

Q1, Q2, Q3 = "2023-03-31", "2023-06-30", "2023-09-30"


@pytest.fixture
def wrong(book):
    """21,000 was taken for 20,000, and the next fee, of 20% × 150,000 in all, has absorbed that."""
    values = [valued(Q1, 1_100_000), valued(Q2, 1_150_000)]
    charges = [charge("success", Q1, 21_000), charge("success", Q2, 9_000)]
    book.post([tariff("tiered", tiers=[{"rate": 20}]), *funded("2023-01-01"), *values, *charges])
    return book


def corrected(done):
    return [(row.fee, str(row.date), row.amount) for row in done.corrections]


def ties(totals):
    found = totals.owed_to_clients - totals.owed_to_firm + totals.reviewed
    return found == totals.charged - (totals.due - totals.waived)


def test_a_key_never_changes(wrong):
    assert key_of("A", "success", date(2023, 3, 31), "overcharged", "20000.00", "21000.00") == "jtwn75s5fh"
    assert [row.key for row in wrong.verify()] == ["jtwn75s5fh"]


def test_a_reviewed_finding_leaves_verify_and_stays_in_the_totals(wrong, cli):
    (found,) = wrong.verify()
    assert (wrong.verify().totals.owed_to_clients, wrong.verify().totals.absorbed) == (1_000, 1_200)
    assert cli("review", found.key, "--reason", "agreed with the client", "--posted-by", "compliance").status == 0
    assert cli("verify").status == cli("verify", "--all").status == 0
    (row,) = cli("verify", "--all", "--format", "json").json()
    assert (row["reviewed_by"], row["review_reason"]) == ("compliance", "agreed with the client")
    assert row["reviewed_at"] == cli("log", "--format", "json").json()[-1]["recorded_at"]
    totals = wrong.verify().totals
    assert (totals.findings, totals.owed_to_clients, totals.reviewed, totals.reviewed_findings) == (0, 0, 1_000, 1)
    assert (totals.charged, totals.due) == (30_000, 29_000) and ties(totals)
    assert wrong.review(found.key, reason="again").skipped == 1


def test_other_figures_or_a_reversal_open_it_again(wrong):
    (found,) = wrong.verify()
    wrong.review(found.key, reason="agreed")
    wrong.post([restated := valued(Q1, 1_101_000)])
    assert [row.difference for row in wrong.verify()] == [21_000 - 101_000 // 5]
    wrong.post([reversal(restated)])
    assert not list(wrong.verify())
    wrong.post([reversal(next(row.event for row in wrong.log() if row.event["type"] == "review"))])
    assert list(wrong.verify()) == [found]


def test_one_unknown_key_refuses_them_all(wrong):
    (found,), before = wrong.verify(), wrong.position()
    with pytest.raises(NotFoundError, match="nonsense"):
        wrong.review(found.key, "nonsense", reason="agreed")
    assert wrong.review(found.key, reason="agreed", dry_run=True).posted == 1
    assert wrong.position() == before


def test_a_review_does_not_move_the_accounts_last_day(wrong):
    wrong.refresh()
    wrong.review(*(row.key for row in wrong.verify()), reason="agreed")
    assert list(wrong.verify(all=True)) == list(wrong.verify(all=True, replay=True))
    with wrong.at().overview() as overview:
        assert [(str(line.as_of), line.findings) for line in overview.summary.accounts] == [(Q2, 0)]
        assert overview.summary.totals == wrong.verify(replay=True).totals


@pytest.mark.parametrize("reason", ["", "  ", "a\0b"])
def test_a_decision_needs_a_reason(wrong, reason):
    for decide in (
        lambda: wrong.review("key", reason=reason),
        lambda: wrong.waive("A", "success", Q1, reason=reason),
        lambda: wrong.correct(through=Q2, reason=reason),
    ):
        with pytest.raises(InputError, match=r"^reason"):
            decide()


def test_waive_gives_the_settlement_as_it_leaves_it(wrong):
    done = wrong.waive("A", "success", Q2, amount="500", reason="goodwill")
    assert (done.posted, done.due, done.waived, done.owed, done.charged) == (1, 9_000, 500, 8_500, 9_000)
    assert [each.code for each in done.warnings] == ["waived_after_charge"]
    assert wrong.waive("A", "success", Q2, reason="all", dry_run=True).owed == 0
    assert [wrong.waive("A", "success", Q2, reason="all").posted for _ in range(2)] == [1, 0]
    assert ties(wrong.verify().totals)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("success", "2023-06-29"), f"the nearest settle on {Q1} and {Q2}"),
        (("success", Q2, "--amount", "0.001"), "more than two decimal places"),
        (("success", Q2, "--amount", "0"), "is no sum above 0"),
        (("sucess", Q2), "success"),
    ],
)
def test_waive_refuses_what_it_cannot_mean(wrong, cli, arguments, said):
    before, run = wrong.position(), cli("waive", "A", *arguments, "--reason", "goodwill")
    assert (run.status, wrong.position()) == (2, before) and said in run.err


def test_correct_also_covers_what_its_own_corrections_move(wrong):
    done = wrong.correct(through=Q2, on="2023-07-10", reason="the first quarter's audit")
    # The refund is added to the profit, as if never taken, and is no longer retained.
    assert corrected(done) == [("success", Q1, -1_000), ("success", Q2, 1_000 + 1_000 // 5)]
    assert [(each.account, each.net) for each in done.accounts] == [("A", 200)]
    assert not list(wrong.verify()) and wrong.correct(through=Q2, reason="again").posted == 0
    refund, extra = (row.event for row in wrong.log(after=done.position - 2))
    assert (refund["type"], refund["date"], refund["note"]) == ("fee_refund", "2023-07-10", "the first quarter's audit")
    assert (extra["correction"], extra["period_end"]) == (True, Q2)


def test_refunds_only_waives_what_the_client_would_pay_on_balance(wrong):
    done = wrong.correct(through=Q2, reason="our mistake", refunds_only=True)
    assert corrected(done) == [("success", Q1, -1_000), ("success", Q2, 1_000)]
    assert [(str(row.date), row.amount) for row in done.waivers] == [(Q2, 200)]
    assert (done.accounts[0].net, done.accounts[0].waived, list(wrong.verify())) == (0, 200, [])


def test_a_file_of_corrections_shows_no_waiver_as_money_to_take_and_names_what_is_skipped(wrong, cli):
    wrong.post([*funded("2023-01-01", account="B"), charge("trade", Q1, 7, "B")])
    run = cli("correct", "--through", Q2, "--reason=ours", "--refunds-only", "--format=csv")
    rows = [(row["date"], row["amount"], row["waived"]) for row in DictReader(run.out.splitlines())]
    assert rows == [(Q1, "-1000.00", ""), (Q2, "1000.00", ""), (Q2, "0.00", "200.00")]
    assert run.status == 1 and "account B is skipped: success of 2023-03-31 is provisional" in run.err


def test_a_key_whose_figures_change_during_its_review_is_refused(wrong):
    (found,), restated = wrong.verify(), valued(Q1, 1_101_000)
    with Book(wrong.path, progress=lambda *_: wrong.post([restated])) as racing, pytest.raises(NotFoundError):
        racing.review(found.key, reason="agreed")


def test_an_auditor_sees_a_waived_fee_as_rightly_charged(book, cli):
    book.post([tariff("tiered", tiers=[{"rate": 20}]), *funded("2023-01-01"), valued(Q1, 1_100_000)])
    book.waive("A", "success", Q1, amount=500, reason="goodwill")
    assert book.bill(through=Q1).total == 19_500
    book.audit_pack(output="a.pack")
    page = cli("audit", "open", "a.pack").out
    assert "20,000.00  500.00  19,500.00" in page and "Charged otherwise than due: 0" in page


def test_refunds_only_cannot_waive_a_refund_of_what_was_never_charged(wrong):
    def refunded(amount):
        wrong.post([event("fee_refund", "2023-07-01", fee="trade", amount=amount, period_end=Q2)])
        return wrong.correct(through=Q2, reason="our mistake", refunds_only=True, dry_run=True)

    # Taking it back lowers the second quarter's profit by as much; the rest of that quarter's extra charge is waived.
    done = refunded(50)
    assert corrected(done) == [("success", Q1, -1_000), ("trade", Q2, 50), ("success", Q2, 950)]
    assert [(row.fee, row.amount) for row in done.waivers] == [("success", 250)]
    done = refunded(5_000)
    assert (done.posted, {row.reason.code for row in done.left_open}) == (0, {"refund_not_waivable"})


def test_it_leaves_reviewed_and_unbilled_fees_alone_and_refunds_a_stray_charge(wrong):
    wrong.review(*(row.key for row in wrong.verify()), reason="agreed")
    wrong.post([valued(Q3, 1_200_000), charge("trade", "2023-09-30", 50)])
    assert corrected(wrong.correct(through=Q3, reason="audit")) == [("trade", Q3, -50)]
    assert [row.finding for row in wrong.verify()] == ["missing"]


@pytest.mark.parametrize(
    ("flaw", "said"),
    [
        ([valued(Q2, 1_000, currency="USD")], "is blocked"),
        ([valued("2023-05-15", 115_000_000), valued(Q3, 1_160_000)], "review"),
        ([], "is provisional"),
    ],
)
def test_it_skips_an_account_whose_figures_are_not_sure(wrong, cli, flaw, said):
    wrong.post([*flaw, *funded("2023-01-01", account="B"), charge("trade", Q1, 7, "B")])
    wrong.post([valued(day, 1_000_000 + number, "B") for number, day in enumerate((Q1, Q2, Q3))])
    run = cli("correct", "--through", Q3, "--reason", "audit", "--format", "json")
    assert (run.status, {row["account"] for row in run.json()["corrections"]}) == (1, {"B"})
    assert run.json()["left_open"] and all(said in row["reason"] for row in run.json()["left_open"])


def test_a_strict_book_refunds_a_charge_that_was_taken_twice(wrong):
    wrong.post([event("book_settings", Q1, None, strict=True), charge("success", Q2, 9_000)], accept_warnings=True)
    assert [row.suspicion for row in wrong.screen()] == ["look_alike"]
    assert corrected(wrong.correct(through=Q2, reason="audit"))[-1] == ("success", Q2, 1_200 - 9_000)
    assert not list(wrong.screen()) and not list(wrong.verify())


def test_it_is_dated_after_what_it_corrects(wrong):
    with pytest.raises(InputError, match="is not after"):
        wrong.correct(through=Q2, on=Q2, reason="audit")


def test_it_posts_only_what_a_dry_run_showed(wrong):
    shown = wrong.correct(through=Q2, reason="audit", dry_run=True)
    wrong.post([restated := valued(Q2, 1_151_000)])
    with pytest.raises(ConflictError):
        wrong.correct(through=Q2, reason="audit", expect=shown.position)
    wrong.post([reversal(restated)])
    assert wrong.correct(through=Q2, reason="audit", expect=shown.position).corrections == shown.corrections


def test_in_a_closed_period_only_a_waiver_or_a_bill_is_late(wrong):
    wrong.post([valued(Q3, 1_200_000), event("period_close", Q3, None, reason="the quarter")])
    for refused in (
        lambda **more: wrong.correct(through=Q2, reason="audit", refunds_only=True, **more),
        lambda **more: wrong.waive("A", "success", Q3, amount=1, reason="goodwill", **more),
        lambda **more: wrong.bill(through=Q3, **more),
    ):
        for dry_run in (True, False):
            with pytest.raises(InputError, match="--late"):
                refused(dry_run=dry_run)
        assert wrong.correct(through=Q2, reason="audit", dry_run=True).position == wrong.position()
        assert refused(late="found in the audit").posted
    assert not list(wrong.verify())


@pytest.mark.parametrize("stray", [charge("trade", Q2, 5), rate(Q2, 900)])
def test_a_close_is_not_made_over_an_obstacle_that_its_dry_run_did_not_show(wrong, stray):
    wrong.post([rate("2023-06-29", 90)])
    shown = wrong.close_period(through=Q2, reason="agreed", dry_run=True).position
    wrong.post([stray])
    with pytest.raises(ConflictError):
        wrong.close_period(through=Q2, reason="agreed", expect=shown)
    wrong.post([reversal(stray)])
    assert wrong.close_period(through=Q2, reason="agreed", expect=shown).closed


def test_a_clients_pack_does_not_hold_the_totals_that_a_close_keeps(wrong, tmp_path):
    done = wrong.close_period(through=Q2, reason="the half-year")
    assert done.balances["revenue"] == -29_000
    for accounts, holds in ((["A"], False), ([], True)):
        pack = wrong.audit_pack(*accounts, output=tmp_path / f"{holds}.pack").file
        assert (b"period_close" in Path(pack).read_bytes()) == holds
        assert Book.audit_open(pack).ok
    assert wrong.audit_check().ok


@pytest.mark.parametrize(
    ("settled", "code"),
    [
        (charge("success", "2023-12-31", 19_378), "moves_charged_fee"),
        (event("period_close", "2023-12-31", None), "moves_closed_fee"),
    ],
)
def test_a_waiver_names_a_charged_or_closed_fee_that_it_moves(book, settled, code):
    end, terms = "2023-12-31", tariff("hurdle", management_fee="3.65", success_fee=20)
    book.post([terms, *funded("2023-12-01"), valued(end, 1_100_000)])
    assert not book.waive("A", "management", end, reason="goodwill", dry_run=True).warnings
    book.post([settled])
    given = {"reason": "goodwill", "late": "agreed"}
    shown = book.waive_unpaid(("A", "management", end), **given, dry_run=True).warnings
    (warning,) = book.waive("A", "management", end, **given).warnings
    management = 30 * 100 + 110
    moved = warning.code, warning.parameters["before"], warning.parameters["after"]
    assert moved == (code, (100_000 - management) // 5, 100_000 // 5) and shown == (warning,)


@pytest.mark.parametrize("dry_run", [True, False])
def test_correct_names_the_closed_and_the_later_charged_fees_that_it_moves(wrong, dry_run):
    assert not wrong.correct(through=Q2, reason="audit", dry_run=True).warnings
    wrong.close_period(through=Q2, reason="the half-year")
    warnings = wrong.correct(through=Q1, on="2023-07-10", reason="audit", dry_run=dry_run).warnings
    moved = [(each.code, each.parameters["before"], each.parameters["after"]) for each in warnings]
    after = 151_000 // 5 - 20_000
    assert moved == [("moves_closed_fee", 9_000, after), ("moves_charged_fee", 9_000, after)]


def test_a_close_that_comes_during_a_correction_is_warned_of(wrong):
    def close(*_):
        wrong.post([event("period_close", Q2, None, id="close")])

    with Book(wrong.path, progress=close) as racing:
        assert [each.code for each in racing.correct(through=Q2, reason="audit").warnings] == ["moves_closed_fee"]


def test_a_correction_dated_far_ahead_is_warned_of_and_in_a_strict_book_refused(wrong):
    ahead = partial(wrong.correct, through=Q2, on="2062-07-10", reason="audit")
    assert [each.code for each in ahead(dry_run=True).warnings] == ["dated_ahead"]
    wrong.post([event("book_settings", Q1, None, strict=True)])
    with pytest.raises(InputError, match="over a week after today"):
        ahead()
    assert not wrong.correct(through=Q2, on=date.today() + timedelta(5), reason="audit").warnings


def test_waiving_what_is_unpaid_makes_no_refund_due(wrong, cli):
    wrong.post([valued(Q2, 1_160_000)])  # 20% × 160,000 − 21,000 is now due, and 9,000 was charged.

    def waived(day, *flags):
        done = cli("waive", "A", "success", day, "--unpaid", *flags, "--reason=goodwill", "--format=json").json()
        return done["posted"], done["owed"], done["warnings"]

    assert waived(Q2, "--amount=500") == (1, "10500.00", [])
    assert [waived(Q2, "--amount=5000"), waived(Q2)] == [(1, "9000.00", []), (0, "9000.00", [])]
    assert waived(Q1) == (0, "20000.00", [])


def test_a_dry_run_refuses_a_reason_for_lateness_that_the_log_could_not_keep(wrong):
    with pytest.raises(InputError, match=r"^late"):
        wrong.bill(through=Q2, late="x" * 201, dry_run=True)
