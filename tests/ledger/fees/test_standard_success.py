from datetime import date, timedelta
from fractions import Fraction as F

import pytest

from tests.story import charge, dues, event, funded, kopecks, rate, tariff, valued

END = "2023-12-31"


def sharing(date="2000-01-01", **block):
    return tariff("standard", date=date, success={"rate": 20} | block)


def index(date, value):
    return event("index_value", date, None, index="I", value=value)


def years(*values):
    """1,000,000 from the start of 2023, and its value at the end of each year."""
    return [*funded("2023-01-01"), *(valued(f"{2023 + count}-12-31", value) for count, value in enumerate(values))]


def fees(book, **options):
    return [row.due for row in book.fees(**options) if row.fee == "success"]


def mark(book, on):
    (state,) = book.state(on=on)
    return state.hwm


@pytest.mark.parametrize(
    ("block", "value", "due"),
    [
        ({}, 1_100_000, 20_000),
        ({}, 999_999, 0),
        ({"rate": 0}, 1_100_000, 0),
        ({"hurdle": 8}, 1_100_000, 20_000 // 5),
        ({"hurdle": 9, "day_count": "360"}, 1_100_000, (100_000 - 90_000 * F(365, 360)) / 5),
        ({"hurdle": 8, "catch_up": "soft"}, 1_080_000, 0),
        ({"hurdle": 8, "catch_up": "soft"}, 1_080_005, F(80_005, 5)),
        ({"hurdle": 8, "catch_up": 100}, 1_090_000, 10_000),
        ({"hurdle": 8, "catch_up": 50}, 1_090_000, 5_000),
        ({"hurdle": 8, "catch_up": 100}, 1_200_000, 200_000 // 5),
        ({"cap": "1.5"}, 1_100_000, 15_000),
        ({"cap": "2.5"}, 1_100_000, 20_000),
        ({"cap": 0}, 1_100_000, 0),
    ],
)
def test_one_year(book, block, value, due):
    book.post([sharing(**block), *years(value)])
    assert fees(book) == [kopecks(due)]


@pytest.mark.parametrize(
    ("block", "level", "value", "due"),
    [
        ({}, 106, 1_100_000, (100_000 - 60_000) // 5),
        ({"hurdle": 1}, 106, 1_100_000, (100_000 - 70_000) // 5),
        ({}, 90, 1_100_000, 100_000 // 5),
        ({"hurdle": 4}, 90, 1_100_000, 100_000 // 5),
        ({}, 90, 950_000, 0),
        ({"relative": True}, 90, 950_000, (100_000 - 50_000) // 5),
        ({"relative": True, "catch_up": "soft"}, 90, 950_000, (100_000 - 50_000) // 5),
    ],
)
def test_a_benchmark(book, block, level, value, due):
    book.post([sharing(benchmark="I", **block), index("2022-12-31", 100), index(END, level), *years(value)])
    assert fees(book) == [due]


CAPITAL = 1_000_000 + 500_000 * F(73, 365) - 36_500 * F(10, 365)


@pytest.mark.parametrize(
    ("block", "due"),
    [
        ({"hurdle": 10}, (300_000 - CAPITAL / 10) / 5),
        ({"cap": 2}, CAPITAL / 50),
        ({"benchmark": "I"}, (300_000 - (1_000_000 * F(20, 100) + (500_000 - 36_500) * F(-5, 125))) / 5),
    ],
)
def test_a_flow_counts_from_its_own_day_and_the_index_of_the_day_before(book, block, due):
    book.post([
        sharing(**block),
        *years(1_000_000 + 500_000 - 36_500 + 300_000),
        event("deposit", "2023-10-20", amount=500_000),
        event("tax_payment", "2023-12-22", amount=36_500),
        *map(index, ["2022-12-31", "2023-10-19", "2023-10-20", "2023-12-21", END], [100, 125, 999, 125, 120]),
    ])  # fmt: skip
    assert fees(book) == [kopecks(due)]


@pytest.mark.parametrize(
    ("first", "last", "status"),
    [("2022-12-17", "2023-12-17", "final"), ("2022-12-16", END, "provisional"), ("2022-12-31", "2023-12-16", "provisional"), ("2023-01-01", END, "blocked")],
)  # fmt: skip
def test_a_gap_in_the_index(book, first, last, status):
    book.post([sharing(benchmark="I"), index(first, 100), index(last, 100), *years(1_100_000)])
    assert [row.status for row in book.fees()] == [status]


def test_an_item_of_0_needs_no_index(book):
    terms = [sharing(benchmark="I"), index("2022-12-31", 100), index("2023-06-30", 100), index(END, 105)]
    book.post([*terms, *years(1_100_000), *(event(kind, "2023-03-01", amount=5) for kind in ("deposit", "withdrawal"))])
    assert [(row.due, row.status) for row in book.fees()] == [(10_000, "final")]


@pytest.mark.parametrize(
    ("block", "on_record", "second"),
    [({}, True, 10_000), ({"gross": True}, True, 10_000), ({}, False, None), ({"carry_hurdle": True}, True, None)],
)
def test_an_index_that_starts_late_blocks_only_the_fees_that_need_it(book, block, on_record, second):
    book.post([sharing(benchmark="I", **block), index(END, 100), index("2024-12-31", 110), *years(900_000, 1_140_000)])
    book.post([charge("success", END, 0)] * on_record)
    assert fees(book) == [None, second and (240_000 - 100_000 - 90_000) // 5]


@pytest.mark.parametrize(
    ("gross", "invoiced", "result"),
    [(False, False, 100_000 - 1_000), (True, False, 100_000 + 3_000), (False, True, 100_000 - 4_000), (True, True, 100_000)],
)  # fmt: skip
def test_the_other_fees(book, gross, invoiced, result):
    blocks = {"management": {"fixed": 4_000, "day_count": "period"}, "success": {"rate": 20, "gross": gross}}
    book.post([tariff("standard", invoiced=invoiced, **blocks), *years(1_100_000)])
    assert fees(book) == [result // 5]


def test_a_gross_fee_still_leaves_the_net_loss(book):
    blocks = {"management": {"fixed": 30_000, "every": "year"}, "success": {"rate": 20, "gross": True}}
    book.post([tariff("standard", **blocks), *years(1_020_000)])
    assert (fees(book), mark(book, END)) == ([4_000], 1_000_000)


@pytest.mark.parametrize(
    ("block", "values", "expected"),
    [
        ({}, [900_000, 950_000, 1_100_000], [0, 0, 20_000]),
        ({}, [1_100_000, 1_130_000], [20_000, 50_000 // 5]),
        ({"mark": "before_fee"}, [1_100_000, 1_130_000], [20_000, 30_000 // 5]),
        ({"loss_periods": 0}, [900_000, 950_000], [0, 10_000]),
        ({"loss_periods": 0, "mark": "before_fee"}, [1_100_000, 1_130_000], [20_000, 10_000]),
        ({"loss_periods": 1}, [900_000, 950_000, 1_000_000], [0, 0, 10_000]),
        # The third year's 60,000 goes to the first loss, which then lapses; all of the second is left.
        ({"loss_periods": 2}, [900_000, 870_000, 930_000, 1_000_000], [0, 0, 0, (70_000 - 30_000) // 5]),
        ({"hurdle": 5}, [900_000, 1_150_000], [0, (250_000 - 100_000 - 45_000) // 5]),
        ({"hurdle": 5, "hurdle_on": "mark"}, [900_000, 1_150_000], [0, (250_000 - 100_000 - 50_000) // 5]),
        ({"hurdle": 5}, [1_020_000, 1_150_000], [0, (130_000 - 51_000) // 5]),
        ({"hurdle": 5, "carry_hurdle": True}, [1_020_000, 1_150_000], [0, (130_000 - 30_000 - 51_000) // 5]),
        ({"cap": 1}, [1_100_000, 1_090_000], [10_000, 0]),
    ],
)
def test_losses(book, block, values, expected):
    book.post([sharing(**block), *years(*values)])
    assert fees(book, through=f"{2022 + len(values)}-12-31") == expected


@pytest.mark.parametrize(
    ("record", "second"),
    [
        (charge("success", END, 0), 30_000 // 5),
        (event("fee_waiver", END, fee="success", period_end=END, reason="r"), 30_000 // 5),
        (charge("success", END, 50_000), 80_000 // 5),
        (charge("success", END, 120_000), (150_000 - 20_000) // 5),
    ],
)
def test_the_next_period_opens_after_the_fee_on_record_and_catches_none_up(book, record, second):
    book.post([sharing(), *years(1_100_000, 1_130_000), record])
    assert fees(book) == [20_000, second]


def test_the_example_of_esmas_question_and_answer_670(book):
    """ESMA's nineteen years of over- and underperformance, in which a loss is carried for at most five."""
    results = [5, 0, -5, 3, 2, 5, 5, -10, 2, 2, 2, 0, 2, -6, 2, 2, -4, 0, 5]
    events = [tariff("standard", invoiced=True, success={"rate": 100, "loss_periods": 4}), *funded("2021-01-01", 100)]
    values = [100 + sum(results[: count + 1]) for count in range(19)]
    book.post([*events, *(valued(f"{2021 + count}-12-31", value) for count, value in enumerate(values))])
    assert [year for year, due in enumerate(fees(book, through="2039-12-31"), 1) if due] == [1, 6, 7, 13, 19]


@pytest.mark.parametrize(
    ("rule", "value", "flows", "loss"),
    [
        ("settle", 800_000, [-400_000], 200_000),
        ("scale", 800_000, [-400_000], 200_000 // 2),
        ("scale", 800_000, [-400_000, 200_000], 200_000 * 3 // 4),
        ("scale", 800_000, [-400_000, 500_000], 200_000),
        ("scale", 800_000, [-900_000], 0),
        ("scale", 0, [-1], 0),
    ],
)
def test_a_withdrawal_settles_and_may_scale_the_losses(book, rule, value, flows, loss):
    moves = [event("deposit" if flow > 0 else "withdrawal", "2023-07-01", amount=abs(flow)) for flow in flows]
    opening = value + sum(flows)
    book.post([sharing(on_withdrawal=rule), *years(opening + 300_000), valued("2023-06-30", value), *moves])
    assert dues(book.fees()) == {("success", "2023-06-30"): 0, ("success", END): (300_000 - loss) // 5}
    assert (mark(book, "2023-06-30"), mark(book, "2023-07-01")) == (1_000_000, opening + loss)


@pytest.mark.parametrize(("old", "new", "loss"), [("scale", "nothing", 100_000), ("nothing", "scale", 200_000)])
def test_the_period_that_ends_decides_on_scaling(book, old, new, loss):
    terms = [sharing(on_withdrawal=old), sharing("2024-01-01", on_withdrawal=new)]
    book.post([*terms, *years(800_000), event("withdrawal", "2024-01-01", amount=400_000)])
    assert mark(book, "2024-01-01") == 400_000 + loss


@pytest.mark.parametrize(
    ("rule", "move"),
    [("nothing", {"type": "withdrawal"}), ("settle", {"type": "tax_payment"}), ("settle", {"type": "transfer", "to": "other"})],
)  # fmt: skip
def test_what_settles_nothing(book, rule, move):
    book.post([sharing(on_withdrawal=rule), *years(1), event(date="2023-07-01", amount=999_999, **move)])
    assert list(dues(book.fees())) == [("success", END)]


@pytest.mark.parametrize(("half", "unmet"), [(1_000_000, 36_200), (1_010_000, 26_200), (990_000, 36_200)])
def test_an_early_settlement_keeps_the_unmet_hurdle_until_the_year_ends(book, half, unmet):
    terms, taken = sharing(hurdle="7.3", on_withdrawal="settle"), half - 500_000
    book.post([terms, *years(600_000), valued("2023-06-30", half), event("withdrawal", "2023-07-01", amount=taken)])
    losses = unmet + max(0, 1_000_000 - half)
    assert fees(book) == [0, (100_000 - losses - 100 * 184) // 5]


def test_that_unmet_hurdle_lapses_with_the_year(book):
    terms = sharing(hurdle="7.3", on_withdrawal="settle")
    book.post([terms, *years(500_000), event("withdrawal", "2023-07-01", amount=500_000)])
    assert (mark(book, "2023-12-30"), mark(book, END)) == (500_000 + 200 * 181, 500_000)


NEW_YEAR = "2024-01-01"


@pytest.mark.parametrize(
    ("events", "loss"),
    [
        ([sharing(NEW_YEAR, loss_periods=0)], 100_000),
        ([sharing(NEW_YEAR, rate=0), sharing("2024-02-01")], 100_000),
        ([event("tariff_change", NEW_YEAR, tariff="T", settle=True)], 0),
        ([tariff("standard", date=NEW_YEAR), sharing("2024-01-02")], 0),
        ([tariff("hurdle", date=NEW_YEAR), sharing("2024-01-02")], 0),
    ],
)
def test_what_losses_outlive(book, events, loss):
    book.post([sharing(), *years(900_000, 1_100_000), *events])
    assert fees(book)[-1] == (200_000 - loss) // 5


def test_a_loss_lapses_by_the_terms_of_its_time_even_within_a_later_period(book):
    terms = [sharing(every="quarter", loss_periods=2), sharing("2023-04-01")]
    book.post([*terms, *years(1_000_000), valued("2023-03-31", 900_000)])
    assert (mark(book, "2023-09-30"), mark(book, "2023-10-01")) == (1_000_000, 900_000)
    assert fees(book) == [0, 100_000 // 5]


def test_losses_change_currency_at_the_rate_of_the_old_stretchs_last_day(book):
    book.post([
        sharing(),
        *map(rate, ["2023-05-31", "2023-06-01", END], [80, 999, 90]),
        *funded("2023-01-01"),
        event("currency_change", "2023-05-10", currency="USD"),
        valued("2023-05-31", 800_000),
        valued(END, 15_000, currency="USD"),
    ])  # fmt: skip
    assert fees(book) == [0, (15_000 - 800_000 // 80 - 200_000 // 80) // 5 * 90]


def test_the_mark_moves_with_flows_and_not_with_the_value(book):
    flows = [event("deposit", "2024-02-01", amount=50_000), event("tax_payment", "2024-03-01", amount=7_000)]
    book.post([sharing(), *years(900_000), *flows, valued("2024-04-01", 2_000_000)])
    (state,) = book.state(on="2024-04-01")
    assert (str(state.period_start), state.hwm, state.inv) == (NEW_YEAR, 1_000_000 + 50_000 - 7_000, 1_050_000)


def test_the_invested_sum_is_known_where_the_mark_is_blocked(book):
    book.post([tariff("standard", success={"rate": 20, "benchmark": "I"}), *years(1_100_000)])
    (state,) = book.state(on="2024-01-09")
    assert (state.status, state.hwm, state.inv) == ("blocked", None, 1_000_000)


def test_a_refund_is_no_profit(book):
    wrong = {"fee": "success", "amount": 30_000, "period_end": "2023-06-01"}
    book.post([sharing(), *years(970_000, 1_100_000), event("fee_charge", "2023-06-01", **wrong)])
    book.post([event("fee_refund", "2024-02-01", **wrong)])
    assert (fees(book), mark(book, END)) == ([0, 20_000], 1_000_000)


def test_thirty_years_of_months_are_a_loop_and_not_a_recursion(book):
    ends = [date(2001 + month // 12, month % 12 + 1, 1) - timedelta(1) for month in range(1, 361)]
    values = [1_000_000 - 1_000 * month for month in range(1, 360)] + [1_100_000]
    book.post([sharing(every="month"), *funded("2001-01-01"), *map(valued, ends, values)])
    book.post([charge("success", end, 0) for end in ends[:-1]])
    assert book.explain("A", "success", ends[-1]).due == fees(book, through=ends[-1])[-1] == 20_000
