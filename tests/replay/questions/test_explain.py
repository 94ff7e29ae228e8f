import re
from decimal import Decimal, localcontext
from functools import partial

import pytest

from feeledger import NotFoundError
from ledger.formula import readings
from tests.projections.documents import histories
from tests.story import charge, event, funded, kopecks, tariff, valued


def on_a_calculator(figures):
    """Work out a step's line of figures, with nothing but what it prints."""
    text = figures.replace("×", "*").replace("−", "-").replace("if(", "choose(")
    text = re.sub(r"([\d.]+)(%?)", lambda m: f"(D('{m[1]}'){'/100' if m[2] else ''})", text)
    names = {"D": Decimal, "max": max, "min": min, "round": kopecks, "choose": lambda test, a, b: a if test else b}
    with localcontext(prec=60):
        return eval(text, {"__builtins__": {}}, names)


def test_every_printed_line_can_be_followed_with_a_calculator(sample):
    rows = [row for row in sample.fees() if row.fee == "success" or row.date.month in (8, 12)]
    for row in rows:
        explanation = sample.explain(row.account, row.fee, row.date)
        assert explanation.steps[-1].value == explanation.due == row.due
        for step in explanation.steps:
            if step.figures:
                # Figures are shown to six places; a rate or a count of days may multiply that error.
                assert abs(on_a_calculator(step.figures) - step.value) < Decimal("0.001"), step
        assert on_a_calculator(explanation.steps[-1].figures) == row.due
    assert {row.fee for row in rows} == {"entry", "management", "advisory", "success"}


def test_the_days_add_up_to_the_sum_that_the_steps_use(sample):
    explanation = sample.explain("M-001", "advisory", "2024-04-27", days=True)
    assert [str(day.date) for day in explanation.days][:: len(explanation.days) - 1] == ["2024-04-11", "2024-04-27"]
    assert sum(day.value for day in explanation.days) == explanation.steps[0].value
    assert all(on_a_calculator(day.figures) == day.value and day.events for day in explanation.days)


def test_the_days_of_a_mark_show_it_growing(sample):
    days = sample.explain("M-002", "success", "2023-03-31", days=True).days
    marks = [day.hwm for day in days[:-1]]
    assert marks == sorted(marks) and marks[0] == 0 < marks[-1] and days[0].inv == 8_000_000


def test_it_names_the_events_terms_and_readings_behind_a_fee(book):
    book.post([
        tariff("hurdle", id="old", success_fee=20),
        tariff("hurdle", id="new", date="2023-06-01", success_fee=10),
        event("account_opening", "2023-01-10", tariff="T"),
        event("deposit", "2023-01-10", id="in", amount=1_000),
        valued("2023-03-01", 5_000, id="unused"),
        valued("2023-08-09", 1_500, id="value"),
        event("withdrawal", "2023-08-10", id="out", amount=1, on_notice=True),
        charge("success", "2023-08-15", 50, id="taken"),
    ])  # fmt: skip
    explanation = book.explain("A", "success", "2023-08-09")
    assert {id for step in explanation.steps for id in step.events} == {"old", "new", "in", "value"}
    assert [terms["id"] for terms in explanation.terms] == ["old", "new"]
    assert {each["id"] for each in explanation.events} == {"in", "value", "out", "taken"}
    assert (explanation.causes, explanation.readings) == (("out",), (readings.PERIOD_ENDS_AT_WITHDRAWAL,))
    assert [step.readings for step in explanation.steps if step.readings] == [(readings.LOWER_OF_TWO_TERMS,)]
    fees = {step.symbol: step.value for step in explanation.steps if step.symbol.startswith("SF")}
    assert (fees, explanation.steps[-2].formula) == ({"SF.old": 100, "SF.new": 50, "SF": 50}, "min(SF.old, SF.new)")


def test_a_blocked_fee_explains_what_it_lacks(book):
    book.post([tariff("hurdle", success_fee=20), *funded("2023-01-10", currency="USD")])
    explanation = book.explain("A", "success", "2023-12-31", days=True)
    assert (explanation.due, explanation.steps) == (None, ()) and "USD rate" in explanation.reason


def test_a_date_with_no_settlement_points_to_the_nearest(sample):
    with pytest.raises(NotFoundError, match="2024-09-30 and 2024-12-28"):
        sample.explain("M-001", "success", "2024-12-01")


@pytest.mark.parametrize(
    "history",
    [histories.tiered, histories.taken_over, *(partial(histories.standard, kind) for kind in histories.STANDARD)],
)
def test_each_step_has_its_own_symbol_and_figures_that_work_out(book, history):
    book.post(history())
    for row in book.fees(through="2024-12-31"):
        steps = book.explain("A", row.fee, row.date).steps
        assert len({step.symbol for step in steps}) == len(steps), row
        for step in (step for step in steps if step.figures):
            assert abs(on_a_calculator(step.figures) - step.value) < Decimal("0.001"), step


def test_the_flows_of_earlier_years_are_one_step(book):
    exit = {"steps": [{"months": 120, "rate": 1}], "age_of": "deposit"}
    months = [f"{year}-{month:02}-05" for year in range(2020, 2024) for month in range(1, 13)]
    book.post(
        [
            tariff("standard", management={"rate": 1, "base": "invested", "every": "year"}, exit=exit),
            event("account_opening", "2020-01-01", tariff="T"),
            *(event("deposit", day, amount=1_000) for day in months),
            *(event("withdrawal", day, amount=100) for day in months),
            event("deposit", "2024-01-01", amount=6_800),
            event("withdrawal", "2024-12-31", amount=366),
        ]
    )
    managed, left = (book.explain("A", fee, "2024-12-31") for fee in ("management", "exit"))
    assert (managed.steps[0].value, managed.steps[1].figures) == (48 * 900, "43200.00 + 6800.00")
    assert (managed.due, left.due) == (kopecks(Decimal(50_000 - 366 // 366) / 100), kopecks(Decimal(366) / 100))
    for found in (managed, left):
        assert len(found.events) < 5 and max(len(step.formula) for step in found.steps) < 100
        assert all(on_a_calculator(step.figures) == step.value for step in found.steps if step.figures)
    days = book.explain("A", "management", "2024-12-31", days=True).days
    assert (len(days), sum(day.value for day in days)) == (96, 48 * 900)
