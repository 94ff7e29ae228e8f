from datetime import date
from decimal import Decimal

import pytest

from feeledger import Book, InputError
from replay.accounting import adjustments
from tests.replay.accounting.books import TERMS, a_year, an_account, balances, lines, waiver
from tests.story import charge, event, funded, rate, reversal, tariff, valued

Q1, Q2 = {"from_": "2024-01-01", "to": "2024-03-31"}, {"from_": "2024-04-01", "to": "2024-06-30"}
APRIL = {"from_": "2024-04-01", "to": "2024-04-30"}
FEE = [("2024-03-31", "fee", "receivable", "revenue", 3_000), ("2024-03-31", "fee", "receivable", "vat", 600)]


def close(book, day="2024-03-31"):
    return book.close_period(through=day, reason="a test")


def test_a_fee_and_its_waiver_each_have_their_part_of_vat(book):
    book.post([*a_year(client="C", strategy="S"), waiver(1_000, id="w")])
    rows = list(book.journal(**Q1))
    its_vat = Decimal("166.67")  # 1,000 × 600 / 3,600
    assert lines(rows) == [
        *FEE,
        ("2024-03-31", "waiver", "waivers", "receivable", 1_000 - its_vat),
        ("2024-03-31", "waiver", "vat", "receivable", its_vat),
    ]
    assert [row.events for row in rows] == [("terms",), ("terms",), ("w",), ("w",)]
    assert {(r.account, r.fee, r.period_end, r.client, r.tariff, r.strategy) for r in rows} == {
        ("A", "management", date(2024, 3, 31), "C", "T", "S")
    }


def test_charges_and_refunds_stand_on_their_own_dates(book):
    of_q1 = {"fee": "management", "period_end": "2024-03-31"}
    book.post([
        *a_year(),
        event("fee_charge", "2024-04-01", amount=3_600, id="bill:1", **of_q1),
        event("fee_charge", "2024-04-02", amount=500, fee="management"),
        event("fee_charge", "2024-04-03", amount=0, **of_q1),
        event("fee_refund", "2024-04-04", amount=400, interest=7, **of_q1),
        event("fee_refund", "2024-04-05", amount=100, id="correct:1", **of_q1),
    ])  # fmt: skip
    assert lines(book.journal(**APRIL)) == [
        ("2024-04-01", "charge", "billed", "receivable", 3_600),
        ("2024-04-02", "charge", "cash", "receivable", 500),
        ("2024-04-04", "refund", "receivable", "cash", 400),
        ("2024-04-04", "refund", "interest", "cash", 7),
        ("2024-04-05", "refund", "receivable", "billed", 100),
    ]


def test_a_charge_for_a_date_through_a_takeover_pays_the_opening_receivable(book):
    book.post([*a_year(), event("takeover", "2024-03-31"), charge("management", "2024-04-05", 3_600)])
    assert lines(book.journal(to="2024-04-30")) == [("2024-04-05", "charge", "cash", "opening_receivable", 3_600)]
    assert [(row.due, row.charged) for row in book.revenue(to="2024-06-30")] == [(3_600, 0)]


def test_what_has_not_settled_accrues_less_vat_and_is_undone_the_next_day(book):
    book.post(a_year())
    january, february = (round(Decimal(3_000) * days / 91, 2) for days in (31, 60))
    assert lines(book.journal(**Q1, accruals=True)) == [
        ("2024-01-31", "accrual", "accrued", "revenue", january),
        ("2024-02-01", "accrual", "revenue", "accrued", january),
        ("2024-02-29", "accrual", "accrued", "revenue", february),
        ("2024-03-01", "accrual", "revenue", "accrued", february),
        *FEE,
    ]


def test_a_closed_accrual_is_undone_as_it_was_made(book):
    book.post(a_year())
    close(book, "2024-01-31")
    book.post([valued("2024-01-31", 2_000_000)], late="restated")
    day = book.journal(from_="2024-02-01", to="2024-02-01", accruals=True)
    assert lines(day) == [("2024-02-01", "accrual", "revenue", "accrued", round(Decimal(3_000) * 31 / 91, 2))]


def test_rows_come_by_date_and_then_by_account_from_any_number_of_processes(book, monkeypatch):
    monkeypatch.setattr("replay.workers.RANGE", 1)
    book.post([*an_account("B"), *a_year()])
    close(book)
    rows = list(book.journal(to="2024-06-30"))
    assert [(row.date.month, row.account) for row in rows[::2]] == [(3, "A"), (3, "B"), (6, "A"), (6, "B")]
    assert list(book.journal("B", to="2024-06-30")) == [row for row in rows if row.account == "B"]
    with Book(book.path, jobs=2) as parallel:
        assert list(parallel.journal(to="2024-06-30")) == rows


def test_a_blocked_fee_makes_no_entry_and_is_reported(book, cli):
    book.post([*a_year(), *an_account("B", currency="USD")])
    for command in ("journal", "revenue"):
        run = cli(command, "--to", "2024-03-31", "--format", "json")
        assert run.status == 1
        assert "account B: management of 2024-03-31 is blocked, and so left out" in run.err
    assert lines(book.journal(**Q1)) == FEE
    assert cli("journal", "A", "--to", "2024-03-31").status == 0


def test_a_provisional_fee_is_counted_with_a_warning(book):
    book.post([tariff("standard", **TERMS), *funded("2024-01-01"), valued("2024-01-01", 1_000_000)])
    journal = book.journal(**Q1)
    assert (lines(journal), journal.sound) == (FEE, True)
    assert [warning.code for warning in journal.warnings] == ["provisional_fee_counted"]


def test_a_late_change_is_an_adjustment_on_the_day_after_each_close(any_book):
    book = any_book
    book.post(a_year())
    close(book)
    book.post([valued("2024-03-31", 1_100_000, id="up"), valued("2024-02-02", 1_000_000)], late="restated")
    close(book, "2024-04-30")
    book.post([reversal({"id": "up"}, id="down")], late="wrong again")
    assert lines(book.journal(**Q1)) == FEE
    rows = list(book.journal(from_="2024-04-01", to="2024-05-31"))
    # 0.3% of 100,000, and its VAT.
    assert lines(rows) == [
        ("2024-04-01", "adjustment", "receivable", "revenue", 300),
        ("2024-04-01", "adjustment", "receivable", "vat", 60),
        ("2024-05-01", "adjustment", "revenue", "receivable", 300),
        ("2024-05-01", "adjustment", "vat", "receivable", 60),
    ]
    assert [row.events for row in rows] == [("up",), ("up",), ("down",), ("down",)]
    assert {row.period_end for row in rows} == {date(2024, 3, 31)}


def test_late_waivers_and_charges_are_adjustments_too(book):
    book.post([*a_year(), charge("management", "2024-03-31", 3_600, id="bill:1")])
    close(book)
    late = [
        waiver(1_200, id="w"),
        reversal({"id": "bill:1"}, id="r"),
        charge("management", "2024-03-31", 2_400, id="c"),
    ]
    book.post(late, late="agreed")
    assert {(row.debit, row.credit, row.amount, row.events) for row in book.journal(**APRIL)} == {
        ("waivers", "receivable", 1_000, ("w",)),
        ("vat", "receivable", 200, ("w",)),
        ("receivable", "billed", 3_600, ("r",)),
        ("cash", "receivable", 2_400, ("c",)),
    }


def test_reversing_a_close_opens_its_period_again(book):
    book.post(a_year())
    closed = close(book)
    book.post([valued("2024-03-31", 2_000_000)], late="restated")
    before = book.position()
    book.post([reversal({"id": closed.id})])
    assert balances(book.journal(**Q1))["revenue"] == -6_000
    assert list(book.journal(**APRIL)) == list(book.closes()) == []
    assert lines(book.journal(**Q1, known_at=before)) == FEE


def test_an_account_that_is_voided_after_the_close_keeps_its_entries(book):
    book.post(events := a_year())
    close(book)
    book.post([reversal(each, id=f"void:{each['type']}:{each['date']}") for each in events[1:]], late="never a client")
    journal = book.journal(to="2024-12-31")
    assert lines(journal) == [*FEE, *(("2024-04-01", "adjustment", cr, dr, sum) for _, _, dr, cr, sum in FEE)]
    assert "void:account_opening:2024-01-01" in list(journal)[-1].events
    assert journal.sound


def test_a_late_change_of_strategy_moves_the_entry_by_adjustment(book):
    book.post(a_year(strategy="old"))
    close(book)
    book.post(
        [event("strategy_switch", "2024-01-02", strategy="new", id="s"), valued("2024-02-02", 1_000_000)], late="r"
    )
    assert {row.strategy for row in book.journal(**Q1)} == {"old"}
    assert [
        (r.strategy, r.debit, r.amount, r.events) for r in book.journal(**APRIL) if "revenue" in (r.debit, r.credit)
    ] == [
        ("old", "revenue", 3_000, ("s",)),
        ("new", "receivable", 3_000, ("s",)),
    ]


def test_a_closed_fee_that_becomes_blocked_is_taken_back_and_reported(book):
    book.post([*a_year(currency="USD"), first := rate("2024-01-01", 1), rate("2024-04-01", 1)])
    close(book)
    book.post([reversal(first)], late="a wrong rate")
    journal = book.journal(**APRIL)
    assert balances(journal) == {"receivable": -3_600, "revenue": 3_000, "vat": 600}
    assert not journal.sound
    assert book.journal(**Q1).sound


def test_balances_that_replay_no_longer_gives_are_reported(book, cli):
    kept = [{"name": "receivable", "amount": 3_600}, {"name": "revenue", "amount": -3_600}]
    book.post([*a_year(), event("period_close", "2024-03-31", None, balances=kept)])
    for days in (("--to", "2024-01-31"), ("--from", "2024-05-01", "--to", "2024-05-31")):
        run = cli("journal", *days)
        assert run.status == 1
        assert 'kept -3600.00 on "revenue", and replay now gives -3000.00' in run.err
        assert 'kept 0.00 on "vat", and replay now gives -600.00' in run.err
        assert "receivable" not in run.err


def test_a_quarter_takes_two_replays_however_many_closes_there_are(book, monkeypatch):
    ends = ("2024-01-31", "2024-02-29", "2024-03-31", "2024-06-30", "2024-07-31", "2024-08-31")
    book.post([*a_year(), *(event("period_close", day, None) for day in ends)])
    replays, real = [], adjustments.Schedule
    monkeypatch.setattr(adjustments, "Schedule", lambda *given: replays.append(given) or real(*given))
    assert balances(book.journal(**Q2))["revenue"] == -3_000
    assert len(replays) == 2


def test_revenue_sums_by_the_keys_asked_for(book):
    book.post([*a_year(client="Z"), *an_account("B", 2_000_000, client="Y"), waiver(600)])
    book.post([charge("management", "2024-07-05", 3_600), charge("entry", "2024-05-05", 50, "B")])
    half = {"from_": "2024-01-01", "to": "2024-06-30"}

    def sums(*by):
        rows = book.revenue(**half, by=by)
        return [(*(getattr(r, key) for key in by), r.due, r.vat, r.waived, r.charged, r.outstanding) for r in rows]

    assert sums() == [(6 * 3_600, 6 * 600, 600, 3_650, 6 * 3_600 - 600 - 3_650)]
    assert sums("client", "quarter") == [
        ("Y", "2024-Q1", 7_200, 1_200, 0, 0, 7_200),
        ("Y", "2024-Q2", 7_200, 1_200, 0, 50, 7_150),
        ("Z", "2024-Q1", 3_600, 600, 600, 0, 3_000),
        ("Z", "2024-Q2", 3_600, 600, 0, 3_600, 0),
    ]
    assert [row[:5] for row in sums("year", "month", "fee", "tariff", "strategy")] == [
        ("2024", "2024-03", "management", "T", None),
        ("2024", "2024-05", "entry", "T", None),
        ("2024", "2024-06", "management", "T", None),
    ]
    assert [str(row.due) for row in book.revenue(to="2023-12-31")] == ["0.00"]
    with pytest.raises(InputError, match="did you mean quarter"):
        book.revenue(**half, by="quartre")


def test_sums_and_payouts_that_rest_on_suspect_data_say_so(book):
    book.post([*a_year(), valued("2024-03-31", 100_000_000)])
    answers = [lambda: book.journal(to="2024-03-31"), lambda: book.revenue(to="2024-03-31")]
    for ask in answers:
        assert [each.code for each in ask().warnings] == ["rests_on_suspect_data"] and ask().sound
    leaving = book.leaving("A", on="2024-03-31")
    assert (leaving.status, leaving.reason.code) == ("provisional", "rests_on_suspect_data")
    book.review(*(each.key for each in book.screen()), reason="it is so")
    assert not any(ask().warnings for ask in answers) and book.leaving("A", on="2024-03-31").status == "final"


def test_an_accrual_on_a_carried_value_is_warned_of(book):
    book.post([tariff("standard", management={"rate": 1}), *funded("2024-01-01"), valued("2024-01-01", 1_000_000)])
    (warning,) = book.journal(to="2024-01-31", accruals=True).warnings
    assert warning.code == "provisional_fee_counted" and "accrual" in warning
