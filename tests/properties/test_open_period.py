"""An old account's news replays only its open period, and gives the rows of a whole replay."""

from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from random import Random

import pytest
from hypothesis import given, settings

from feeledger import InputError
from tests.conftest import plain_sql
from tests.properties.histories import TARIFFS, a_day, book_of, money, seeds, setting, something, standard_terms
from tests.story import charge, event, funded, rate, reversal, tariff, valued

OPENED, TODAY = date(2022, 11, 1), date(2024, 3, 11)
RESUMABLE = {name: TARIFFS[name] for name in ("hurdle", "mark", "tiered", "quarterly")} | {
    "plain": {"method": "standard", "entry": {"rate": 1}, "management": {"rate": 1}, "success": {"rate": 20, "every": "quarter"}}
}  # fmt: skip


class Firm:
    """Accounts that are valued on weekdays, have flows, and are billed."""

    def __init__(self, random, tariffs, careless=0.0):
        self.random, self.tariffs, self.careless = random, tariffs, careless
        self.sent, self.rate, self.today = [], Decimal(80), OPENED - timedelta(6)
        self.held = {(name, "main"): Decimal(1_000_000) for name in tariffs}
        self.currency = {name: random.choice(["RUB", "RUB", "USD"]) for name in tariffs}

    def opening(self):
        events = [tariff(name=name, **terms) for name, terms in (TARIFFS | self.tariffs).items()]
        for name in self.tariffs:
            events += funded(OPENED, account=name, tariff=name, currency=self.currency[name])
            if self.random.random() < self.careless * 3:
                self.held[name, "global"] = Decimal(300_000)
                events.append(event("deposit", OPENED, name, amount=300_000, portfolio="global", currency=self.currency[name]))  # fmt: skip
        return events + self.through(TODAY)

    def through(self, last, flows=0.02):
        random, events = self.random, []
        while self.today < last:
            day = self.today = self.today + timedelta(1)
            self.rate += money(random, 1) - Decimal("0.5")
            events += [rate(day, self.rate), event("index_value", day, None, index="I", value=self.rate)]
            for name, portfolio in self.held if day >= OPENED and day.weekday() < 5 else ():
                where, held = {"currency": self.currency[name], "portfolio": portfolio}, self.held[name, portfolio]
                move = 9 if random.random() < self.careless / 8 else 1
                held += round(held * random.randint(-90, 100) * move / 10_000, 2)
                if day > OPENED and random.random() < flows:
                    kind, amount = random.choice(["deposit", "withdrawal", "tax_payment"]), round(held / 20, 2)
                    held += amount if kind == "deposit" else -amount
                    events.append(event(kind, day, name, amount=amount, **where))
                self.held[name, portfolio] = held
                events.append(valued(day, held, name, **where))
        self.sent += events
        return events

    def charges(self, book):
        """For the fees that have none. A careless firm is late, wrong, or names no period."""
        random, events = self.random, []
        for row in book.fees(through=self.today, replay=True):
            if row.due and row.charged is None and row.date <= self.today and random.random() > self.careless / 9:
                amount = row.due + (1 if random.random() < self.careless / 3 else 0)
                named = {} if random.random() < self.careless * 2 else {"period_end": row.date}
                late = timedelta(random.randint(0, 4) if self.careless else 0)
                events.append(charge(row.fee, row.date + late, amount, row.account, **named))
        self.sent += events
        return events

    def surprise(self, within=(3, 30, 30, 120)):
        random, (name, portfolio) = self.random, self.random.choice(sorted(self.held))
        day = a_day(random, self.today - timedelta(random.choice(within)), self.today + timedelta(2))
        value = self.held[name, portfolio] * random.choice([0, 1, 1, 100])
        return random.choice([
            *(something(random, name, day) for _ in range(4)),
            *[valued(day, value, name, currency=self.currency[name], portfolio=portfolio, after_fees=portfolio == "main" and random.random() < 0.3)] * 3,
            *[reversal(random.choice(self.sent[-150:]))] * 3,
            setting(random, name, day),
            event("fee_waiver", day, name, fee=random.choice(["management", "success"]), period_end=day.replace(day=1) - timedelta(1), reason="goodwill"),
            rate(day, self.rate * random.choice([1, 2]) + 1),
            tariff(name=name, date=day, **self.tariffs[name] | ({"success_fee": 10} if "success_fee" in self.tariffs[name] else {})),
        ])  # fmt: skip


def try_to_post(book, events):
    with suppress(InputError):
        book.post(events)


def check_a_firm(random, steps, check):
    tariffs = RESUMABLE | {"a": standard_terms(random), "b": standard_terms(random), "c": standard_terms(random)}
    firm = Firm(random, dict(random.sample(sorted(tariffs.items()), 2)), careless=0.1)
    with book_of(firm.opening()) as book:
        for _ in range(random.randint(0, 8)):
            try_to_post(book, [firm.surprise(within=[200, 490])])
        book.post(firm.charges(book))
        book.refresh()
        for kind in random.choices(["days", "days", "bill", "surprise", "surprise"], k=steps):
            if kind == "days":
                try_to_post(book, firm.through(firm.today + timedelta(random.choice([1, 3, 12, 40])), flows=0.1))
            else:
                try_to_post(book, firm.charges(book) if kind == "bill" else [firm.surprise()])
            done = book.refresh()
            if done.replayed < done.accounts:
                check(book)


@settings(max_examples=3)
@given(seeds)
def test_the_rows_equal_a_replay_after_any_news(random):
    def check(book):
        assert book.audit_check().faults == ()

    check_a_firm(random, 8, check)


@pytest.fixture
def old(any_book):
    return any_book, billed(any_book, RESUMABLE)


def billed(book, tariffs):
    firm = Firm(Random(2), tariffs)
    book.post(firm.opening())
    book.post(firm.charges(book))
    book.refresh()
    return firm


def test_a_quarter_of_ordinary_work_replays_no_whole_history(old):
    book, firm = old
    restated = [valued(TODAY - timedelta(4), 5, name, currency=firm.currency[name]) for name in RESUMABLE]
    for news in (
        lambda: firm.through(TODAY + timedelta(1), flows=1),
        lambda: restated,
        lambda: map(reversal, restated),
        lambda: firm.through(date(2024, 4, 1)),
        lambda: firm.charges(book),
        lambda: firm.through(date(2024, 7, 1), flows=0.2),
    ):
        book.post(news())
        done = book.refresh()
        assert done.accounts >= len(RESUMABLE) - 1 and done.replayed == 0
    assert book.audit_check().projections == "match"


def test_news_from_before_the_cut_replays_the_whole_history(book):
    firm = billed(book, {"mark": TARIFFS["mark"]})
    book.post([event("deposit", date(2023, 2, 1), "mark", amount=1, currency=firm.currency["mark"])])
    assert book.refresh().replayed == 1
    assert book.audit_check().projections == "match"


def test_a_wrong_charge_is_diagnosed_on_the_whole_history_and_then_left_alone(book):
    firm = billed(book, {"tiered": TARIFFS["tiered"]})
    book.post([charge("management", TODAY, 7, "tiered", period_end=date(2024, 2, 29))])
    assert book.refresh().replayed == 1
    book.post(firm.through(date(2024, 3, 20), flows=1))
    assert book.refresh().replayed == 0
    assert [row.finding for row in book.verify()] == ["overcharged"]
    book.post(firm.through(date(2024, 4, 1)))
    assert book.refresh().replayed == 1  # The quarter's success fee may absorb it.
    assert book.audit_check().projections == "match"


def in_roubles(terms):
    firm = Firm(Random(2), {"A": terms})
    firm.currency["A"] = "RUB"
    return firm


def equals_replay_after(book, *posts):
    for events in posts:
        book.post(events)
        book.refresh()
    return book.audit_check().faults == ()


def test_a_refund_of_the_old_methods_last_fee_is_not_taken_as_invoiced(book):
    firm, day = in_roubles(TARIFFS["mark"]), date(2023, 11, 15)
    new = tariff("standard", name="new", invoiced=True, success={"rate": 20})
    book.post([*firm.opening(), new, event("tariff_change", day, tariff="new"), *firm.through(date(2024, 4, 10))])
    (last,) = (row for row in book.fees(from_=day, through=day) if row.fee == "success")
    refund = event("fee_refund", "2024-04-05", fee="success", amount=5_000, interest=300, period_end=day)
    book.post([charge("success", day, last.due + 5_000, period_end=day), refund])
    assert equals_replay_after(book, firm.charges(book), firm.through(date(2025, 1, 2)))


def test_old_twins_for_a_later_fee_are_cleared_by_their_refund(book):
    firm = in_roubles({"method": "standard", "invoiced": True, "management": {"fixed": 1_200, "every": "year"}})
    book.post(firm.opening())
    book.post([*firm.charges(book), *firm.through(date(2024, 10, 1))])
    fee = {"fee": "management", "amount": 1_200, "period_end": "2024-12-31"}
    twins = [event("fee_charge", "2024-01-15", **fee) for _ in range(2)]
    assert equals_replay_after(book, twins, [event("fee_refund", "2024-10-01", **fee)])
    assert list(book.screen()) == []


def test_any_event_may_stand_for_a_currency_that_the_account_once_had(book):
    firm = in_roubles(TARIFFS["mark"])
    *old, new = (event("deposit", day, amount=10, currency="USD") for day in ("2024-02-05", "2023-01-10", TODAY))
    book.post(sorted([*firm.opening(), *old], key=lambda each: each["type"] == "valuation"))
    assert equals_replay_after(book, firm.charges(book), [new], [reversal(new)])


def test_rows_go_back_with_the_accounts_last_event(book):
    firm, ahead = in_roubles(TARIFFS["mark"]), event("deposit", "2024-03-25", amount=10)
    book.post([each | {"client": "C"} if each["type"] == "account_opening" else each for each in firm.opening()])
    second = event("account_opening", "2024-03-18", "B", tariff="A", client="C")
    assert equals_replay_after(book, [*firm.charges(book), ahead, second], [reversal(ahead)])


def test_an_audit_finds_a_wrong_cut(book):
    billed(book, {"mark": TARIFFS["mark"]})
    for right, wrong in [(',["', ',["1'), (",[1],", ",[],"), ('"main"', '"other"'), ("[", "")]:
        with plain_sql(book.name) as sql:
            sql.exec_driver_sql(f"UPDATE projection_reach SET cut = replace(cut, '{right}', '{wrong}')")
        assert book.audit_check().projections == "differ"
        book.rebuild()
    assert book.audit_check().projections == "match"
