"""However the days go by, the projections are what a replay gives, and most days need none."""

from datetime import timedelta
from decimal import Decimal
from random import Random

import pytest
from hypothesis import given, settings

from feeledger import InputError
from tests.conftest import plain_sql
from tests.properties.histories import FIRST, TARIFFS, a_day, book_of, money, seeds, setting, something
from tests.story import charge, event, funded, rate, reversal, tariff, valued

START = FIRST + timedelta(35)


class Feed:
    """Accounts whose values wander, as a custodian would send them."""

    def __init__(self, random, tariffs):
        self.random, self.sent, self.rate = random, [], Decimal(80)
        self.held = {name: Decimal(1_000_000) for name in tariffs}
        self.currency = {name: random.choice(["RUB", "RUB", "USD"]) for name in tariffs}

    def opening(self):
        events = [tariff(name=name, **terms) for name, terms in TARIFFS.items()]
        for name in self.held:
            events += funded(FIRST, account=name, tariff=name, currency=self.currency[name])
        return events + [each for day in range(-1, 35) for each in self.day(FIRST + timedelta(day))]

    def day(self, day, weekends=False):
        self.rate += money(self.random, 1) - Decimal("0.5")
        events = [rate(day, self.rate), event("index_value", day, None, index="I", value=self.rate)]
        for name in self.held if day >= FIRST and (weekends or day.weekday() < 5) else ():
            self.held[name] += self.random.choice([0, 1, 1, 1]) * (money(self.random, 9_000) - 4_000)
            events.append(valued(day, self.held[name], name, currency=self.currency[name]))
        self.sent += events
        return events

    def surprise(self, day):
        random, name = self.random, self.random.choice(sorted(self.held))
        earlier = a_day(random, day - timedelta(20), day)
        return random.choice([
            something(random, name, earlier),
            setting(random, name, random.choice([earlier, day + timedelta(2)])),
            valued(random.choice([earlier, day + timedelta(1)]), self.held[name] * random.choice([0, 1, 100]), name),
            charge("management", earlier, money(random, 900), name),
            rate(earlier, money(random, 99)),
            tariff(name=name, date=day + timedelta(random.randint(-3, 3)), **random.choice([*TARIFFS.values()])),
            reversal(random.choice(self.sent)),
        ])  # fmt: skip


@settings(max_examples=6)
@given(seeds)
def test_the_projections_equal_a_replay_after_every_day(random):
    feed, weekends = Feed(random, random.sample(sorted(TARIFFS), 3)), random.random() < 0.3
    with book_of(feed.opening()) as book:
        book.refresh()
        for day in (START + timedelta(number) for number in range(30)):
            book.post(feed.day(day, weekends))
            try:
                book.post([feed.surprise(day)] if random.random() < 0.2 else [])
            except InputError:
                continue
            if random.random() < 0.7:
                done = book.refresh()
                if done.replayed < done.accounts and random.random() < 0.4:
                    assert book.audit_check().faults == ()
        assert list(book.screen()) == list(book.screen(replay=True))
        assert book.audit_check().projections == "match"


@pytest.fixture
def quiet(any_book):
    feed = Feed(Random(1), sorted(TARIFFS))
    any_book.post(feed.opening())
    any_book.refresh()
    return any_book, feed


def test_a_quiet_day_replays_no_account(quiet):
    book, feed = quiet
    for day in (START + timedelta(number) for number in range(10)):
        book.post(feed.day(day))
        done = book.refresh()
        assert (done.accounts, done.replayed) == (len(TARIFFS) if day.weekday() < 5 else 0, 0)
    assert book.audit_check().projections == "match"


@pytest.mark.parametrize(
    ("right", "wrong"), [('"1000000', '"1000001'), ('"RUB"', '"USD"'), (",1]}", ",2]}"), ("[", "")]
)
def test_an_audit_finds_an_outlook_that_misleads(quiet, right, wrong):
    book, _ = quiet
    with plain_sql(book.name) as sql:
        sql.exec_driver_sql(f"UPDATE projection_reach SET outlook = replace(outlook, '{right}', '{wrong}')")
    assert book.audit_check().projections == "differ"
    book.rebuild()
    assert book.audit_check().projections == "match"
