"""Whatever was charged, the totals tie and `correct` ends every wrong charge, however many run at once."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from random import Random

from hypothesis import given, settings
from hypothesis import strategies as st

from feeledger import Book, InputError
from replay.controls.discrepancies import WRONG_CHARGES
from tests.properties.histories import FIRST, LAST, TARIFFS, a_day, book_of, money, seeds
from tests.replay.accounting.books import balances
from tests.story import charge, event, funded, tariff, valued

THROUGH = LAST - timedelta(20)
CUT = date(2023, 12, 31)


def sound_data(random):
    events = [tariff(name=name, **terms) for name, terms in TARIFFS.items() if "benchmark" not in str(terms)]
    for code, name in zip("AB", random.sample([each["tariff"] for each in events], 2), strict=True):
        events += funded(FIRST, account=code, tariff=name)
        value = 1_000_000
        for days in range(0, (LAST - FIRST).days, 4):
            value += random.randint(-4_000, 7_000)
            events.append(valued(FIRST + timedelta(days), value, code))
    return events


def taken_over(random):
    """Two running accounts, with what the old system charged and refunded for the days before the book's."""
    terms = {name: each for name, each in TARIFFS.items() if "benchmark" not in str(each)}
    invoiced = {"method": "standard", "vat": 22, "invoiced": True, "management": {"rate": 2}, "success": {"rate": 20, "every": "quarter"}}  # fmt: skip
    events = [tariff(name=name, **each) for name, each in (terms | {"invoiced": invoiced}).items()]
    for code, name in zip("AB", (random.choice(["trust", "invoiced"]), random.choice(sorted(terms))), strict=True):
        marks = {"high_water_mark": {"hwm": 9_000, "inv": 1_000_000, "pnl": 4_000}, "standard": {"hwm": 1_010_000}}
        figures = marks.get(terms.get(name, invoiced)["method"], {})
        events += [event("account_opening", "2023-01-01", code, tariff=name), event("takeover", CUT, code, **figures)]
        events += [
            charge("management", CUT + timedelta(3), money(random, 900), code),
            charge("success", CUT + timedelta(5), money(random, 900), code, period_end=CUT),
            event("fee_refund", CUT + timedelta(40), code, fee="success", amount=money(random, 90), period_end=CUT),
        ]
        value = 1_000_000
        for days in range(-8, (LAST - CUT).days, 4):
            value += random.randint(-4_000, 7_000)
            events.append(valued(CUT + timedelta(days), value, code))
    return events


def careless_charges(random, book):
    for row in list(book.fees(through=THROUGH)):
        head = row.fee, row.date + timedelta(random.choice([0, 0, 5]))
        for amount in random.choice([[row.due], [row.due], [row.due] * 2, [money(random, 5_000)], [0], []]):
            yield charge(*head, amount, row.account, period_end=row.date)
        if random.random() < 0.15:
            waived = {"fee": row.fee, "period_end": row.date, "amount": random.choice([None, money(random, 900)])}
            yield event("fee_waiver", LAST, row.account, reason="goodwill", **waived)
    yield charge("trade", THROUGH, money(random, 100), period_end=THROUGH)


def ties(totals):
    found = totals.owed_to_clients - totals.owed_to_firm + totals.reviewed
    return found == totals.charged - (totals.due - totals.waived)


@given(seeds, st.booleans())
def test_correct_leaves_no_wrong_charge_and_a_second_run_posts_nothing(random, refunds_only):
    with book_of(sound_data(random)) as book:
        book.post(careless_charges(random, book))
        book.review(random.choice(list(book.verify(through=THROUGH))).key, reason="agreed")
        assert ties(book.verify(through=THROUGH).totals)
        on = random.choice([None, THROUGH + timedelta(3)])
        done = book.correct(through=THROUGH, on=on, reason="audit", refunds_only=refunds_only)
        assert done.posted and not done.left_open
        assert not refunds_only or all(each.net <= 0 for each in done.accounts)
        left = list(book.verify(through=THROUGH))
        assert not [row for row in left if row.finding in WRONG_CHARGES or "correct:" in row.detail]
        assert book.correct(through=THROUGH, reason="again", refunds_only=refunds_only).posted == 0
        replayed = book.verify(replay=True).totals
        book.refresh()
        with book.at().overview() as overview:
            assert ties(replayed) and replayed == book.verify().totals
            assert overview.summary.totals.charged == replayed.charged and ties(overview.summary.totals)


@settings(max_examples=10)
@given(seeds, st.booleans())
def test_correct_after_a_takeover_leaves_the_earlier_days_and_the_closed_journal_alone(random, refunds_only):
    with book_of(taken_over(random)) as book:
        book.post(careless_charges(random, book))
        book.close_period(through=(closed := a_day(random, CUT, THROUGH)), reason="it is time")
        kept, opening = list(book.journal(to=closed)), balances(book.journal(to=LAST))["opening_receivable"]
        asked = {"through": THROUGH, "on": LAST - timedelta(9), "refunds_only": refunds_only, "reason": "audit"}
        shown = book.correct(**asked, late="audit", dry_run=True)
        done = book.correct(**asked, late="audit", expect=shown.position)
        assert done.posted and not done.left_open and done == replace(shown, position=done.position, dry_run=False)
        assert min(row.date for row in (*done.corrections, *done.waivers)) > CUT
        fees = list(book.fees(through=LAST))
        assert all(row.charged in (None, row.due - (row.waived or 0)) for row in fees if row.date <= THROUGH)
        assert book.correct(**asked).posted == 0
        assert list(book.journal(to=closed)) == kept and (journal := book.journal(to=LAST)).sound
        owed = sum(row.due - (row.waived or 0) - (row.charged or 0) for row in fees)
        assert (balances(journal).get("receivable", 0), balances(journal)["opening_receivable"]) == (owed, opening)


def test_racing_bills_corrections_and_closes_double_nothing(location):
    random = Random(13)
    with Book(location) as book:
        book.post(sound_data(random))
        book.post(careless_charges(random, book))

        def run(name):
            with Book(location) as own, suppress(InputError):  # A second close is refused.
                late = {} if name == "close_period" else {"late": "racing"}
                getattr(own, name)(through=THROUGH, **late, **({} if name == "bill" else {"reason": "racing"}))

        with ThreadPoolExecutor(6) as pool:
            list(pool.map(run, ["bill", "correct", "close_period"] * 2 + ["correct", "bill"] * 2))
        events = [row.event for row in book.log()]
        billed = Counter((e["account"], e["fee"], e["date"]) for e in events if e["id"].startswith("bill:"))
        assert [each["type"] for each in events].count("period_close") == 1 and max(billed.values()) == 1
        assert any(each["id"].startswith("correct:") for each in events)
        assert not [row for row in book.verify(through=THROUGH) if row.finding in WRONG_CHARGES]
