"""What holds of the journal on any history."""

from collections import defaultdict
from datetime import timedelta
from decimal import Decimal

from hypothesis import given, settings

from feeledger import InputError
from tests.properties.histories import (
    FIRST,
    LAST,
    TARIFFS,
    a_day,
    a_history,
    book_of,
    money,
    seeds,
    setting,
    something,
)
from tests.replay.accounting.books import balances
from tests.story import event, rate, reversal, tariff, valued

OPEN = FIRST + timedelta(61)  # Every generated account has opened by then.
WITH_VAT = {"vat": 22, "management": {"rate": 2, "every": "month"}, "success": {"rate": 20, "every": "quarter"}}
END = LAST + timedelta(40)


def a_book(random):
    return book_of([*a_history(random), tariff("standard", random.choice(sorted(TARIFFS)), "2021-01-01", **WITH_VAT)])


def anything(random, book, day=None):
    """An event that may or may not be allowed."""
    day, account = day or a_day(random, OPEN), random.choice("AB")
    if random.random() < 0.2 and (fees := list(book.fees(account, through=LAST))):
        fee, amount = random.choice(fees), random.choice([None, money(random, 3_000)])
        return event("fee_waiver", LAST, account, fee=fee.fee, period_end=fee.date, amount=amount, reason="r")
    if random.random() < 0.2:
        stored = [row.event for row in book.log(after=15) if row.event["type"] != "period_close"]
        return reversal(random.choice([stored[-1], random.choice(stored)]))
    return random.choice([
        something(random, account, day),
        setting(random, account, day),
        valued(day, money(random, 2_000_000), account),
        event("withdrawal", day, account, amount=2_000_000),
        event("takeover", random.choice(["2023-12-31", day]), account),
        rate(day, money(random, 99)),
        tariff(name=random.choice(sorted(TARIFFS)), date=day, **random.choice([*TARIFFS.values()])),
        event("calendar", day, None),
    ])  # fmt: skip


def attempt(book, made, **options):
    try:
        return book.post([made], **options)
    except InputError:
        return None


def stir(random, book):
    for _ in range(3):
        attempt(book, anything(random, book), late="it came late")
    if random.random() < 0.3:
        book.bill(through=a_day(random, OPEN), allow_provisional=True, late="it came late")


def owed(book):
    """By account, from `fees` and the log alone: due, less waived, less all that is on record for the book's own days."""
    sums = defaultdict(Decimal)
    for row in book.fees(through=END):
        sums[row.account] += (row.due or 0) - (row.waived or 0)
    for made in (row.event for row in book.log() if row.status == "active"):
        if sign := {"fee_charge": -1, "fee_refund": 1}.get(made["type"]):
            sums[made["account"]] += sign * Decimal(made["amount"])
    return sums


@settings(max_examples=8)
@given(seeds)
def test_a_closed_journal_never_changes_and_the_whole_ends_at_what_is_owed(random):
    with a_book(random) as book:
        closed, start = [], FIRST
        for day in sorted({a_day(random, OPEN) for _ in range(3)}):
            stir(random, book)
            days = {"from_": start, "to": day, "accruals": True}
            before = list(book.journal(**days))
            kept = book.close_period(through=day, reason="r").balances
            assert balances(book.journal(to=day)) == {name: amount for name, amount in kept.items() if amount}
            assert sum(kept.values()) == 0  # Debits equal credits.
            closed.append((days, before))
            start = day + timedelta(1)
        stir(random, book)
        assert [list(book.journal(**days)) for days, _ in closed] == [rows for _, rows in closed]

        rows = list(whole := book.journal(to=END, accruals=True))
        assert [row for row in rows if row.date < start] == [row for _, own in closed for row in own]
        assert "close_balance_differs" not in [warning.code for warning in whole.warnings]
        assert all(row.amount > 0 and row.debit != row.credit and row.events for row in rows)
        assert "accrued" not in balances(row for row in rows if row.entry != "accrual" or row.period_end < END)
        for account, amount in owed(book).items():
            own = balances(row for row in rows if row.account == account)
            assert own.get("receivable", 0) + own.get("opening_receivable", 0) == amount

        # The log alone holds all of it.
        logged = [{**row.event, "position": row.position, "recorded_at": ""} for row in book.log()]
        with book_of(logged) as copy:
            assert list(copy.journal(to=END, accruals=True)) == rows


@settings(max_examples=8)
@given(seeds)
def test_with_no_close_revenue_ties_to_the_journal(random):
    with a_book(random) as book:
        stir(random, book)
        first, last = sorted(a_day(random) for _ in range(2))
        blocked = {(row.account, row.fee, row.date) for row in book.fees(through=END) if row.due is None}
        rows = [row for row in book.journal(to=END) if (row.account, row.fee, row.period_end) not in blocked]
        rows = [r for r in rows if first <= r.period_end <= last and "opening_receivable" not in (r.debit, r.credit)]
        sums = list(book.revenue(from_=first, to=last, by=["account", "tariff", "fee"]))
        assert sum(row.outstanding for row in sums) == balances(rows).get("receivable", 0)
        for row in sums:
            own = [r for r in rows if (r.account, r.tariff, r.fee) == (row.account, row.tariff, row.fee)]
            fees, waivers = (balances(r for r in own if r.entry == entry) for entry in ("fee", "waiver"))
            assert (row.due - row.vat, row.vat) == (-fees.get("revenue", 0), -fees.get("vat", 0))
            assert row.waived == -waivers.get("receivable", 0)
            assert row.outstanding == balances(own).get("receivable", 0)


@settings(max_examples=8)
@given(seeds)
def test_a_post_that_moves_a_closed_fee_is_refused_or_warned_of(random):
    with a_book(random) as book:
        book.close_period(through=(day := a_day(random, OPEN, LAST - timedelta(30))), reason="r")

        def dues():
            return {
                (row.account, row.fee, row.date): (row.due, row.waived)
                for row in book.fees(through=day)
                if row.due != 0
            }

        for _ in range(8):
            before = dues()
            receipt = attempt(book, anything(random, book, day + timedelta(random.choice([0, 1, 1, 1, 2, 20]))))
            warned = receipt is not None and "moves_closed_fee" in [warning.code for warning in receipt.warnings]
            assert warned == (dues() != before)
