"""What the charts draw is what `state` and `explain` say."""

from datetime import date
from decimal import Decimal

import pytest

from projections.documents.charts import profit_charts, value_charts
from projections.locale import Language
from tests.story import event, funded, kopecks, rate, tariff, valued

FIRST, LAST = date(2023, 1, 1), date(2025, 12, 31)


@pytest.mark.parametrize(
    ("account", "day", "symbols"),
    [
        ("H-003", "2024-12-31", ["F", "F_base"]),
        ("M-002", "2025-06-30", ["PnL(2025-06-30)", "HWM(2025-06-30)"]),
        ("T-001", "2024-12-31", ["G", "A(R_1)", "A(R_2)"]),
    ],
)
def test_on_a_settlement_the_figures_are_the_explanations_steps(sample, account, day, symbols):
    (point,) = [p for p in sample.at().chart_points(account, FIRST, LAST, 10).profits if str(p.date) == day]
    steps = {step.symbol: step.value for step in sample.explain(account, "success", day).steps}
    assert (point.settles, [point.profit, *point.bounds]) == (True, [kopecks(steps[symbol]) for symbol in symbols])


def test_between_settlements_they_are_those_of_state(sample):
    day = date(2025, 5, 14)
    chart_points, (state,) = sample.at().chart_points("M-003", day, day), sample.state("M-003", on=day)
    assert (chart_points.values[0].value, chart_points.profits[0].profit, *chart_points.profits[0].bounds) == (
        state.value,
        state.pnl,
        state.hwm,
    )


def test_the_hurdle_grows_by_the_day_under_the_terms_that_give_the_lower_fee(book):
    terms = [tariff("hurdle", success_fee=20, hurdle=5), tariff("hurdle", date="2023-02-01", success_fee=20, hurdle=10)]
    book.post([*terms, *funded("2023-01-01"), valued("2023-01-20", 1_100_000)])
    points = {str(p.date): p for p in book.at().chart_points("A", FIRST, date(2023, 3, 14)).profits}
    assert points["2023-01-20"].bounds == (kopecks(Decimal(1_000_000) * 5 / 100 * 20 / 365),)
    assert (points["2023-03-14"].profit, points["2023-03-14"].bounds) == (100_000, (1_000_000 * 10 // 100 * 73 // 365,))


def test_a_thinned_series_keeps_every_flow_and_fee(sample):
    whole, thinned = (sample.at().chart_points("H-001", FIRST, LAST, points).values for points in (None, 20))
    assert {point for point in whole if point.inflow or point.outflow or point.fees} < set(thinned) < set(whole)


def test_days_with_no_rate_are_a_gap_in_the_line_and_not_a_zero(book):
    dollars = event("deposit", "2023-01-05", amount=10, currency="USD")
    book.post([*funded("2023-01-01", 100, tariff=None), dollars, rate("2023-01-08", 70)])
    chart_points = book.at().chart_points("A", FIRST, date(2023, 1, 9))
    assert [point.value for point in chart_points.values] == [100] * 4 + [None] * 3 + [800] * 2
    (chart,) = value_charts(Language("en"), chart_points.values, "RUB")
    assert chart.lines[0].path.count("M") == 2
    assert [tick.label for tick in chart.levels] == ["0", "200", "400", "600", "800"]


def test_a_change_of_currency_starts_a_new_chart(sample):
    charts = profit_charts(Language("en"), sample.at().chart_points("M-003", FIRST, LAST, 20).profits)
    assert [chart.title.rpartition(" ")[2] for chart in charts] == ["RUB", "USD"]


def test_the_last_fee_under_a_mark_is_drawn_though_it_settles_after_the_closing(book):
    terms = tariff("high_water_mark", success_fee=20, minimum_return={"RUB": 0})
    book.post([terms, *funded("2023-01-09"), valued("2023-03-03", 1_100_000), event("account_closing", "2023-03-03")])
    chart_points = book.at().chart_points("A", FIRST, LAST)
    value, profit = chart_points.values[-1], chart_points.profits[-1]
    assert (value.date, value.value, value.fees) == (date(2023, 3, 6), None, 100_000 * 20 // 100)
    assert (profit.date, profit.profit, profit.settles) == (date(2023, 3, 6), 100_000, True)


def test_an_account_is_drawn_from_the_day_after_its_takeover_with_its_invoiced_fees(book):
    book.post(
        [
            tariff("standard", invoiced=True, success={"rate": 10, "hurdle": 5}),
            event("account_opening", "2020-01-01", tariff="T"),
            valued("2022-12-31", 1_000),
            event("takeover", "2022-12-31", hwm=1_100),
            valued("2023-12-31", 1_400),
        ]
    )
    drawn = book.at().chart_points("A", date(2020, 1, 1), date(2024, 1, 1), 10)
    (settled,) = [point for point in drawn.profits if point.settles]
    assert drawn.values[0].date == drawn.profits[0].date == date(2023, 1, 1)
    assert (settled.profit, settled.bounds) == (400, (100 + 1_000 * 5 // 100,))
    assert [(point.value, point.fees) for point in drawn.values[-2:]] == [(1_400, (400 - 150) // 10), (1_400, 0)]
