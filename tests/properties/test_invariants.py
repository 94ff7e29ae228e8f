from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

from hypothesis import assume, given

from feeledger import InputError
from projections.sql import tables
from tests.conftest import plain_sql
from tests.properties.histories import (
    FIRST,
    LAST,
    TARIFFS,
    a_day,
    a_history,
    an_account,
    book_of,
    book_wide,
    figures,
    money,
    seeds,
    setting,
    something,
    standard_terms,
)
from tests.story import charge, dues, event, funded, rate, reversal, tariff, valued

MIDDLE = FIRST + timedelta(61), FIRST + timedelta(99)  # Every generated account is open on these days.


def news(random, history):
    """A late event, a restatement or a reversal."""
    day, account = a_day(random, *MIDDLE), random.choice("AB")
    return random.choice([
        something(random, account, day),
        setting(random, account, day),
        valued(day, money(random), account),
        valued(a_day(random, LAST, LAST + timedelta(200)), money(random), account),
        rate(day, money(random, 99)),
        event("index_value", day, None, index="I", value=money(random, 200)),
        tariff(name="mark", date=day, **random.choice([*TARIFFS.values()])),
        event("calendar", day, None),
        reversal(random.choice(history)),
        reversal(history[-1]),
    ])  # fmt: skip


def post_if_allowed(book, events):
    try:
        return book.post(events)
    except InputError:
        return None


@given(seeds)
def test_shuffling_or_reposting_changes_no_figure(random):
    history = a_history(random)
    shuffled = random.sample(history, len(history))
    needed = [each for each in shuffled if each["type"] in ("tariff_terms", "account_opening")]
    with book_of(history) as tidy, book_of(needed, shuffled[::2], shuffled[::3], shuffled) as untidy:
        assert figures(tidy) == figures(untidy)


@given(seeds)
def test_an_event_and_its_reversal_change_no_figure(random):
    history = a_history(random)
    with book_of(history) as book:
        before = figures(book)
        for extra in (news(random, history) for _ in range(4)):
            if extra["type"] != "reversal" and post_if_allowed(book, [extra]):
                book.post([reversal(extra)])
        assert figures(book) == before


@given(seeds)
def test_what_was_known_never_changes(random):
    history = a_history(random)
    with book_of(history) as book:
        position, before, defaults = book.position(), figures(book), (list(book.log()), list(book.verify()))
        for _ in range(5):
            post_if_allowed(book, [news(random, history)])
        assert figures(book, known_at=position) == before
        assert (list(book.log(known_at=position)), list(book.verify(known_at=position))) == defaults


def success_alone(random):
    """A tariff with no other fee, and no hurdle that could hide a false profit."""
    terms = TARIFFS[random.choice(sorted(TARIFFS))]
    if terms["method"] == "standard":
        block = standard_terms(random).get("success", {"rate": 20})
        kept = ("rate", "every", "anchor", "mark", "loss_periods", "on_withdrawal")
        return tariff("standard", success={field: value for field, value in block.items() if field in kept})
    left_out = {field for field in terms if field.endswith("_fee")} - {"success_fee"} | {"hurdle"}
    return tariff(**{field: value for field, value in terms.items() if field not in left_out})


@given(seeds)
def test_with_flat_prices_no_flow_or_tax_creates_a_success_fee(random):
    events, held = [success_alone(random), *funded(FIRST)], Decimal(1_000_000)
    for day in sorted({a_day(random) for _ in range(20)}):
        kind = random.choice(["deposit", "withdrawal", "tax_payment", "tax_refund"])
        sign = 1 if kind in ("deposit", "tax_refund") else -1
        amount = money(random) if sign > 0 else min(held, money(random, 2_000_000))
        held += sign * amount
        events += [event(kind, day, amount=amount)] * bool(amount) + [valued(day, held)] * (random.random() < 0.5)
    with book_of(events) as book:
        assert set(dues(book.fees(through=LAST + timedelta(99))).values()) == {0}


@given(seeds)
def test_with_flat_prices_no_refund_of_a_wrong_charge_creates_a_success_fee_or_a_return(random):
    taken, back = sorted(random.sample([FIRST + timedelta(day) for day in range(1, 300)], 2))
    wrong = {"fee": random.choice(["entry", "success"]), "amount": money(random), "period_end": taken}
    events = [success_alone(random), *funded(FIRST)]
    events += [event("fee_charge", taken, **wrong), event("fee_refund", back, **wrong)]
    events += [
        valued(day, 1_000_000 - wrong["amount"] * (taken < day < back)) for day in {a_day(random) for _ in range(30)}
    ]
    with book_of(events) as book:
        assert set(dues(book.fees(through=LAST + timedelta(99))).values()) == {0}
        assert {row.twr_net for row in book.returns(to=LAST, by="month")} == {0}


@given(seeds)
def test_explain_ends_on_the_figure_that_fees_gives(random):
    with book_of(a_history(random, "A")) as book:
        for row in book.fees(through=LAST):
            explanation = book.explain("A", row.fee, row.date)
            assert explanation.steps[-1].value == explanation.due == row.due
            assert (explanation.status, explanation.reason) == (row.status, row.reason)


@given(seeds)
def test_returns_of_adjacent_ranges_link(random):
    history = [each for each in a_history(random, "A") if each["type"] != "currency_change"]
    with book_of(history) as book:
        (whole,), parts = book.returns(to=LAST), list(book.returns(to=LAST, by="quarter"))
    assume({part.currency for part in parts} == {whole.currency})  # Under `tiered` an account is measured in roubles.
    assert all(earlier.to + timedelta(1) == later.from_ for earlier, later in pairwise(parts))
    for kind in ("net", "gross"):
        assert abs(sum(getattr(part, f"absolute_{kind}") for part in parts) - getattr(whole, f"absolute_{kind}")) < 0.03
        linked, slack = Decimal(1), Decimal(1)
        for growth in (1 + getattr(part, f"twr_{kind}") / 100 for part in parts):
            linked, slack = linked * growth, slack * max(1, abs(growth))
        assert abs(linked - 1 - getattr(whole, f"twr_{kind}") / 100) < slack * Decimal("1e-7")


@given(seeds)
def test_billing_changes_no_fee(random):
    with book_of(a_history(random)) as book:
        before = [(row.account, row.fee, row.date, row.due) for row in book.fees(through=LAST)]
        book.bill(through=a_day(random), allow_provisional=True)
        assert [(row.account, row.fee, row.date, row.due) for row in book.fees(through=LAST)] == before


def dearer(terms):
    if terms["method"] == "standard":
        return terms | {"vat": 5}
    return {name: value + 1 if name.endswith("_fee") else value for name, value in terms.items()}


def charges_under(random, history, terms):
    """Wrong charges that have a cause, as random sums never do: what a tariff would give that the book lacks so far."""
    with book_of([*history, terms]) as book:
        rows = [row for row in book.fees(through=LAST, tariff=terms["tariff"]) if row.due]
    return [
        charge(row.fee, row.date, row.due, row.account, period_end=row.date) for row in rows if random.random() < 0.5
    ]


def projected(book):
    with plain_sql(book.name) as sql:
        return [sql.execute(table.select().order_by(*table.primary_key)).all() for table in tables.PUBLISHED]


@given(seeds)
def test_projections_caught_up_equal_a_rebuild_which_equals_replay(random):
    history = book_wide(random) + an_account(random, "A") + an_account(random, "B")
    unrelated = tariff(name="unrelated", **dearer(random.choice([*TARIFFS.values()])))
    history += charges_under(random, history, unrelated)
    with book_of(history) as book:
        book.refresh()
        for step in range(7):
            events = an_account(random, "C") if step == 2 else [unrelated] if step == 6 else [news(random, history)]
            history += events if post_if_allowed(book, events) else []
            if random.random() < 0.7:
                book.refresh()
        assert not book.refresh().rebuilt
        caught_up = projected(book)
        book.rebuild()
        assert caught_up == projected(book)
        assert list(book.fees()) == list(book.fees(replay=True))
        served, replayed = book.verify(), book.verify(replay=True)
        assert (list(served), served.totals, served.warnings) == (list(replayed), replayed.totals, replayed.warnings)
        for row in caught_up[0]:
            (state,) = book.state(row.account, on=row.as_of)
            assert (row.value, row.hwm, row.period_start) == (state.value, state.hwm, state.period_start)


@given(seeds)
def test_news_that_is_said_not_to_bear_on_a_fee_does_not_move_it(random):
    history = a_history(random)
    with book_of(history) as book:
        for _ in range(4):
            position, before = book.position(), dues(book.fees("A", through=LAST))
            post_if_allowed(book, [news(random, history)])
            after = dues(book.fees("A", through=LAST))
            with book._viewing() as view:
                streams = view.history("A"), view.reference.history
            for fee, day in {key for key, _ in before.items() ^ after.items()}:
                assert any(stream.bears_on(date.fromisoformat(day), position) for stream in streams), (fee, day)
