"""`bill` never charges on bad data, and each hold has a way out."""

import pytest

from feeledger import ConflictError
from tests.story import event, funded, rate, tariff, valued

Q1, Q2 = "2023-03-31", "2023-06-30"
TERMS = tariff("tiered", tiers=[{"rate": 20}], id="terms")
STRICT = event("book_settings", "2020-01-01", None, strict=True)


def outcomes(bill):
    return {(line.fee, str(line.date)): line.outcome for line in (*bill.charges, *bill.holds)}


def steady(first, last, amount=1_000_000, month="2023-03", **fields):
    """A value that gains a thousandth a day."""
    return [valued(f"{month}-{day:02}", amount + amount * day // 1000, **fields) for day in range(first, last + 1)]


FAULTS = {
    "in hundredths": [*steady(1, 30), valued(Q1, 110_000_000)],
    "a day at zero": [*steady(1, 14), valued("2023-03-15", 0), *steady(16, 31)],
    "a rate per ten": [
        *(rate(f"2023-03-{day:02}", 800 if day == 31 else 80) for day in range(1, 32)),
        *steady(1, 31, 12_500, currency="USD"),
    ],
    "a nought too many": [*steady(1, 14), event("withdrawal", "2023-03-15", amount=500_000), *steady(15, 31, 950_000)],
    "a missing deposit": [*steady(1, 14), *steady(15, 31, 1_300_000)],
    "a flow a day late": [*steady(1, 14), event("deposit", "2023-03-16", amount=300_000), *steady(15, 31, 1_300_000)],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_strict_book_holds_a_fee_on_faulty_data(book, fault):
    book.post([STRICT, TERMS, *funded("2023-03-01"), *FAULTS[fault]])
    bill = book.bill(through=Q1)
    assert (bill.posted, outcomes(bill)) == (0, {("success", Q1): "suspect"})
    assert any(row.key in bill.holds[0].reason and row.detail in bill.holds[0].reason for row in book.screen())


def test_a_grave_suspicion_holds_in_any_book_until_the_data_is_mended(book, cli):
    book.post([TERMS, *funded("2023-03-01"), *FAULTS["in hundredths"]])
    assert cli("bill", "--through", Q1).status == 1
    assert [row.finding for row in book.verify()] == ["suspect", "missing"]
    book.post([valued(Q1, 1_031_000)])
    assert book.bill(through=Q1).total == 31_000 // 5


def test_a_review_releases_it(book):
    book.post([TERMS, *funded("2023-03-01"), *FAULTS["a rate per ten"]])
    keys = [row.key for row in book.screen()]
    assert None in [row.account for row in book.verify()]
    book.review(*keys, reason="a devaluation")
    assert book.bill(through=Q1, strict=True).total == (12_887 * 800 - 1_000_000) // 5


def test_an_unusual_one_is_only_a_warning_unless_strict(book):
    book.post([TERMS, *funded("2023-03-01"), *FAULTS["a missing deposit"]])
    assert outcomes(book.bill(through=Q1, strict=True)) == {("success", Q1): "suspect"}
    bill = book.bill(through=Q1)
    assert (bill.posted, [each.code for each in bill.warnings]) == (1, ["would_be_held"])


def test_a_suspicion_holds_only_the_fees_around_it(book):
    april = [*steady(1, 14, 1_031_000, "2023-04"), valued("2023-04-15", 0), *steady(16, 30, 1_031_000, "2023-04")]
    terms = tariff("tiered", management_fee=2)
    book.post([terms, *funded("2023-03-01"), *steady(1, 31), *april, *steady(1, 31, 1_060_000, "2023-05")])
    march, april, may = (("management", day) for day in (Q1, "2023-04-30", "2023-05-31"))
    assert outcomes(book.bill(through=may[1])) == {march: "billed", april: "suspect", may: "suspect"}
    book.post([event("fee_charge", april[1], fee="management", amount=1_600)])
    assert outcomes(book.bill(through=may[1])) == {may: "billed"}


def test_a_strict_bill_waits_for_the_last_working_days_valuation(book, cli):
    # 30 September 2023 is a Saturday.
    book.post([STRICT, tariff("hurdle", management_fee=2), *funded("2023-09-01"), *steady(1, 28, month="2023-09")])
    (held,) = book.bill(through="2023-09-30").holds
    assert (held.outcome, held.reason.parameters["day"].isoformat()) == ("provisional", "2023-09-29")
    assert cli("bill", "--through", "2023-09-30").status == 0
    assert book.bill(through="2023-09-30", allow_provisional=True, dry_run=True).posted == 1
    book.post(steady(29, 29, month="2023-09"))
    assert book.bill(through="2023-09-30").posted == 1


def test_a_fee_that_builds_on_a_held_one_waits(book):
    terms, end = tariff("hurdle", management_fee=2, success_fee=20), "2023-12-31"
    stray = event("fee_charge", "2023-12-05", fee="management", amount=10)
    book.post([terms, *funded("2023-12-01"), *steady(1, 31, month="2023-12"), stray])
    held = {("management", end): "disputed"}
    assert outcomes(book.bill(through=end, dry_run=True)) == held | {("success", end): "billed"}
    assert outcomes(book.bill(through=end, strict=True)) == held | {("success", end): "waiting"}
    book.review(*(row.key for row in book.verify() if row.finding == "unexpected"), reason="a courier's fee")
    assert book.bill(through=end, strict=True).posted == 2


def test_from_leaves_earlier_fees_unbilled(book):
    book.post([TERMS, *funded("2023-01-01"), valued(Q1, 1_020_000), valued(Q2, 1_040_000)])
    assert outcomes(book.bill(from_="2023-04-01", through=Q2)) == {("success", Q2): "billed"}


def test_expect_refuses_only_what_would_differ(book, cli):
    book.post([TERMS, *funded("2023-01-01"), valued(Q1, 1_020_000)])
    shown = book.bill(through=Q1, dry_run=True).position
    book.post([valued(Q1, 1_030_000)])
    with pytest.raises(ConflictError, match="the first is A"):
        book.bill(through=Q1, expect=shown)
    assert cli("bill", "--through", Q1, "--expect", shown).status == 2
    book.post([valued(Q1, 1_020_000), *funded("2023-05-01", account="B")])
    assert book.bill(through=Q1, expect=shown).total == 20_000 // 5
    with pytest.raises(ConflictError):
        book.bill(through=Q1, expect=shown)


def test_expect_notices_a_new_account(book):
    book.post([TERMS, *funded("2023-01-01"), valued(Q1, 1_020_000)])
    shown = book.position()
    book.post([*funded("2023-01-01", account="B"), valued(Q1, 1_020_000, "B")])
    with pytest.raises(ConflictError, match="the first is B"):
        book.bill(through=Q1, expect=shown)


def test_a_dry_run_does_not_say_billed(book, cli):
    book.post([TERMS, *funded("2023-01-01", client="C"), valued(Q1, 1_020_000)])
    said = cli("bill", "--through", Q1, "--dry-run").out
    assert "would bill" in said and "billed" not in said
    (row,) = cli("bill", "--through", Q1, "--dry-run", "--format", "json").json()["charges"]
    assert (row["outcome"], row["client"], row["tariff"]) == ("billed", "C", "T")


RUNS = {
    "a frozen value": [
        *steady(1, 20),
        *(valued(day, 1_020_000) for day in (*(f"2023-03-{n}" for n in range(21, 32)), "2023-04-01", "2023-04-02")),
        *steady(3, 30, 1_025_000, "2023-04"),
    ],
    "an unusual spike": [*steady(1, 30), valued(Q1, 1_300_000), *steady(1, 30, 1_031_000, "2023-04")],
    "a rate per ten": [
        *(rate(f"2023-03-{day:02}", 800 if day >= 30 else 80) for day in range(1, 32)),
        *(rate(f"2023-04-{day:02}", 800 if day <= 5 else 80) for day in range(1, 31)),
        *steady(1, 31, 12_500, currency="USD"),
        *steady(1, 30, 12_890, "2023-04", currency="USD"),
    ],
}


@pytest.mark.parametrize("run", RUNS)
def test_a_run_of_wrong_figures_across_a_charge_holds_the_next_fee_too(book, run):
    march = event("fee_charge", Q1, fee="management", amount=1)
    book.post([STRICT, tariff("tiered", management_fee=2), *funded("2023-03-01"), *RUNS[run], march])
    (suspicion,), april = book.screen(), "2023-04-30"
    assert str(suspicion.date) <= Q1
    assert outcomes(book.bill(through=april)) == {("management", april): "suspect"}
    # Once the charges are past the run's end, it holds nothing.
    book.post([event("fee_charge", april, fee="management", amount=1)])
    book.post([rate("2023-05-10", 80), rate("2023-05-20", 80)])
    amount, currency = (13_280, "USD") if "rate" in run else (1_060_000, "RUB")
    book.post(steady(1, 31, amount, "2023-05", currency=currency))
    assert outcomes(book.bill(through="2023-05-31")) == {("management", "2023-05-31"): "billed"}


@pytest.mark.parametrize(("back_on", "outcome"), [("2023-02-28", "billed"), ("2023-03-03", "suspect"), (Q2, "suspect")])
def test_a_wrong_rate_from_before_the_opening_holds_while_it_is_in_force(book, back_on, outcome):
    days = ["2023-02-27", "2023-02-28", *(f"2023-03-{day:02}" for day in range(1, 32))]
    rates = [rate("2023-02-24", 80), *(rate(day, 800 if day < back_on else 80) for day in days)]
    dollars = [
        event("account_opening", "2023-03-01", tariff="T"),
        event("deposit", "2023-03-01", amount=12_500, currency="USD"),
    ]
    book.post([tariff("tiered", management_fee=2), *dollars, *rates, *steady(3, 31, 12_500, currency="USD")])
    assert [row.account for row in book.screen()] == [None]
    assert outcomes(book.bill(through=Q1)) == {("management", Q1): outcome}
