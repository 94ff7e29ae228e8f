"""Valid histories of a few accounts, on every method, with everything that can happen to one."""

import tempfile
from contextlib import contextmanager
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from random import Random

from hypothesis import strategies as st

from feeledger import Book
from tests.story import event, rate, tariff, valued

FIRST, DAYS = date(2023, 8, 1), 330
LAST = FIRST + timedelta(DAYS)
TIERS = [{"up_to": 5, "rate": 10}, {"rate": 30}]
BANDS = [{"up_to": 20_000, "rate": 2}, {"up_to": 1_000_000, "rate": "1.5"}, {"rate": 1}]
STEPS = [{"days": 45, "rate": 3}, {"months": 30, "rate": 1}]
TARIFFS = {
    "hurdle": {"method": "hurdle", "entry_fee": 1, "management_fee": 2, "trade_fee": 1, "success_fee": 20, "hurdle": 3},
    "mark": {"method": "high_water_mark", "success_fee": 20, "advisory_fee": 1},
    "tiered": {"method": "tiered", "management_fee": 2, "tiers": TIERS},
    "quarterly": {"method": "tiered", "schedule": "quarterly", "tiers": TIERS},
    "trust": {
        "method": "standard",
        "vat": 22,
        "entry": {"rate": 1},
        "management": {"rate": 2, "base": "invested", "every": "month", "anchor": "opening"},
        "exit": {"steps": STEPS, "age_of": "deposit"},
        "success": {"rate": 20, "hurdle": 3, "every": "quarter", "on_withdrawal": "scale"},
    },
    "mandate": {
        "method": "standard",
        "invoiced": True,
        "management": {"bands": BANDS, "minimum": 900},
        "success": {"rate": 20, "benchmark": "I", "every": "month", "loss_periods": 2},
    },
}

seeds = st.integers(0, 2**32).map(Random)


@contextmanager
def book_of(*posts):
    with tempfile.TemporaryDirectory() as folder, Book(Path(folder, "book.db")) as book:
        for events in posts:
            book.post(events)
        yield book


def figures(book, **options):
    """Everything that a book can be asked, but for the causes, which tell of the order of arrival."""
    return (
        list(book.fees(through=LAST, **options)),
        list(book.state(on=LAST - timedelta(40), **options)),
        list(book.quote(on=LAST - timedelta(70), **options)),
        list(book.returns(to=LAST, **options)),
        [(row.account, row.date, row.finding, row.difference) for row in book.verify(through=LAST, **options)],
    )


def a_day(random, first=FIRST, last=LAST):
    return first + timedelta(random.randint(0, (last - first).days))


def money(random, most=500_000):
    return Decimal(random.randint(1, most * 100)) / 100


def some(random, share, **choices):
    return {name: random.choice(values) for name, values in choices.items() if random.random() < share}


def standard_terms(random):
    """Any term of `standard`, wherever it has an effect."""

    def scale():
        rates = random.choice([{"rate": 1}, {"rate": 0}, {"bands": BANDS}, {"bands": BANDS, "cliff": True}])
        return rates | some(random, 0.3, minimum=[100, 20_000])

    def periods():
        return some(random, 0.7, every=["month", "quarter"], anchor=["opening"], day_count=[365, 360, "period"])

    management = scale() | periods() | some(random, 0.7, base=["start", "end", "mean", "invested"], fixed=[240])
    if management.get("base") in ("start", "end", "mean"):
        management |= some(random, 0.5, prorate_flows=[True])
    success = {"rate": 20} | periods() | some(random, 0.6, on_withdrawal=["settle", "scale"])
    success |= some(random, 0.4, hurdle=[8], benchmark=["I"], gross=[True], cap=[9], mark=["before_fee"], loss_periods=[0, 1, 2])  # fmt: skip
    if "hurdle" in success or "benchmark" in success:
        success |= some(random, 0.4, hurdle_on=["mark"], catch_up=["soft", 50], carry_hurdle=[True])
    if "benchmark" in success:
        success |= some(random, 0.5, relative=[True])
    leaving = {"steps": STEPS, "age_of": random.choice(["account", "deposit"])}
    blocks = some(random, 0.6, entry=[scale()], management=[management], exit=[leaving])
    blocks |= some(random, 0.85 if blocks else 1, success=[success])
    return {"method": "standard"} | blocks | some(random, 0.3, vat=[22], invoiced=[True])


def prices(random, first=FIRST, last=LAST):
    days = [first + timedelta(day) for day in range(-10, (last - first).days, 12)]
    levels = [event("index_value", day, None, index="I", value=95 + money(random, 10)) for day in days]
    return levels + [rate(day, 70 + money(random, 30)) for day in days]


def book_wide(random):
    """The `standard` tariffs get terms of their own in each history."""
    own = {name: standard_terms(random) if terms["method"] == "standard" else terms for name, terms in TARIFFS.items()}
    name = random.choice(sorted(own))
    cheaper = {"success_fee": 10} if "success_fee" in own[name] else {"management_fee": 1}
    later = standard_terms(random) if own[name]["method"] == "standard" else own[name] | cheaper
    events = [tariff(name=each, **terms) for each, terms in own.items()]
    return [*events, tariff(name=name, date=a_day(random), **later), *prices(random)]


def something(random, account, day):
    """One event that may happen to an open account on any day, and that restates nothing."""
    portfolio = random.choice(["main", "main", "global"])
    fee = random.choice(["success", "management", "advisory", "exit"])
    kind, fields = random.choice([
        ("deposit", {"amount": money(random), "portfolio": portfolio}),
        ("deposit", {"amount": money(random, 5_000), "currency": "USD", "in_kind": True}),
        ("withdrawal", {"amount": money(random, 1_500_000), "on_notice": random.random() < 0.2}),
        ("transfer", {"amount": money(random, 100_000), "to": "global"}),
        ("tax_payment", {"amount": money(random, 9_000), "annual": random.random() < 0.5}),
        ("tax_refund", {"amount": money(random, 9_000)}),
        ("trade", {"amount": money(random)}),
        ("withdrawal_request", {"portfolio": portfolio}),
        ("interim_settlement", {}),
        ("fee_charge", {"fee": fee, "amount": money(random, 9_000)}),
        ("fee_refund", {"fee": fee, "amount": money(random, 100), "interest": random.choice([0, 7])}),
        ("fee_charge", {"fee": fee, "amount": money(random, 900), "correction": True}),
    ])  # fmt: skip
    return event(kind, day, account, **fields)


def setting(random, account, day):
    kind, fields = random.choice([
        ("tariff_change", {"tariff": random.choice([*TARIFFS, None]), "settle": random.random() < 0.3}),
        ("tariff_change", {"tariff": random.choice([*TARIFFS]), "notified_on": day - timedelta(2)}),
        ("strategy_switch", {"strategy": random.choice("xy")}),
        ("currency_change", {"currency": random.choice(["USD", "RUB"])}),
        ("portfolio_link", {"portfolio": "global"}),
        ("portfolio_unlink", {"portfolio": "global"}),
        ("termination_notice", {}),
    ])  # fmt: skip
    return event(kind, day, account, **fields)


def an_account(random, code):
    opened = a_day(random, last=FIRST + timedelta(60))
    closed = a_day(random, opened + timedelta(100)) if random.random() < 0.3 else LAST
    days = [opened + timedelta(day) for day in range(1, (closed - opened).days + 1)]
    fields = {"tariff": random.choice(sorted(TARIFFS)), "currency": random.choice(["RUB", "RUB", "USD"])}
    events = [
        event("account_opening", opened, code, client=random.choice("CD"), **fields),
        event("deposit", opened, code, amount=1_000_000),
        *(something(random, code, day) for day in random.choices(days, k=10)),
        *(setting(random, code, day) for day in random.sample(days, random.randint(0, 3))),
        *(
            valued(day, 900_000 + money(random), code, debt=money(random, 900), after_fees=random.random() < 0.1)
            for day in random.sample(days, 25)
        ),
    ]
    return events + ([event("account_closing", closed, code)] if closed < LAST else [])


def a_history(random, codes="AB"):
    return book_wide(random) + [each for code in codes for each in an_account(random, code)]
