"""Seeded feeds, full of faults."""

from random import Random

import pytest

from replay.controls.screen import VALUATIONS_AFTER, VALUATIONS_BEFORE
from tests.replay.controls.screen.feeds import opened, series, wander, weekdays
from tests.story import event

DAYS = weekdays(420, "2023-01-02")


def faulty(seed, apart):
    """With a fault of some kind about every `apart` valuations."""
    random, values, flows = Random(seed), wander(len(DAYS), seed=seed), []
    for number in range(1, len(DAYS) - 1):
        if random.random() * apart < 1:
            kind, factor = random.randrange(4), random.choice([0.4, 0.75, 1.3, 2.5])
            if kind == 0:
                values[number] *= random.choice([0, 0.001, 100, factor])
            elif kind == 1:
                values[number : number + 12] = [values[number]] * len(values[number : number + 12])
            else:
                amount = f"{abs(factor - 1) * values[number] * random.choice([1, 1, 10]) + 1:.2f}"
                values[number:] = [value * factor for value in values[number:]]
                day = DAYS[number + random.choice([-1, 0, 1])]
                flows += [event("deposit" if factor > 1 else "withdrawal", day, amount=amount)] * (kind == 2)
    return [*series(DAYS, values), *flows]


def told(book, code, first, last):
    rows = book.screen(code, from_=first, through=last)
    return [(row.date, row.suspicion, row.grade, row.detail.replace(f'"{code}', '"')) for row in rows]


@pytest.mark.parametrize("seed", range(4))
def test_a_suspicion_depends_only_on_the_valuations_of_its_window(book, seed):
    feed, (first, last) = faulty(seed, 12), (150, 330)
    window = DAYS[first - VALUATIONS_BEFORE], DAYS[last + VALUATIONS_AFTER]
    cut = [
        each
        for each in feed
        if window[0] < each["date"] <= window[1] or (each["date"], each["type"]) == (window[0], "valuation")
    ]
    for code, events in ("X", [*opened(DAYS[0]), *feed]), ("Y", [opened(DAYS[0])[0], *cut]):
        book.post([each | {"account": code, "id": code + each["id"]} for each in events])
    assert told(book, "X", DAYS[first], DAYS[last]) == told(book, "Y", DAYS[first], DAYS[last]) != []


@pytest.mark.parametrize("seed", range(4))
def test_a_feed_that_is_wrong_all_over_gives_each_row_its_own_key(book, seed):
    book.post([*opened(DAYS[0]), *faulty(seed, 2)])
    rows = list(book.screen())
    assert len({row.key for row in rows}) == len(rows) > 20
    assert [row.date for row in rows] == sorted(row.date for row in rows)
