import pytest

from feeledger import InputError
from ledger.events.parsing import parse_event
from tests.story import tariff

RATE, STEP = {"rate": 20}, {"months": 12, "rate": 1}


def bands(*bounds):
    return [{"up_to": bound, "rate": 1} if bound else {"rate": 1} for bound in bounds]


@pytest.mark.parametrize(
    ("terms", "field", "code"),
    [
        ({"entry": {}}, "entry.rate", "missing"),
        ({"entry": RATE | {"bands": bands(None)}}, "entry.rate", "contradictory_terms"),
        ({"entry": RATE | {"cliff": True}}, "entry.cliff", "term_without_effect"),
        ({"entry": {"bands": bands(5, 9)}}, "entry.bands", "misplaced_bound"),
        ({"entry": {"bands": bands(None, None)}}, "entry.bands", "misplaced_bound"),
        ({"entry": {"bands": bands(5, 5, None)}}, "entry.bands", "bounds_do_not_rise"),
        ({"management": RATE | {"prorate_flows": True}}, "management.prorate_flows", "term_without_effect"),
        ({"management": RATE | {"prorate_flows": True, "base": "invested"}}, "management.prorate_flows", "term_without_effect"),
        ({"success": RATE | {"relative": True, "hurdle": 5}}, "success.relative", "term_without_effect"),
        ({"success": RATE | {"catch_up": "soft"}}, "success.catch_up", "term_without_effect"),
        ({"success": RATE | {"carry_hurdle": True}}, "success.carry_hurdle", "term_without_effect"),
        ({"success": RATE | {"hurdle_on": "mark"}}, "success.hurdle_on", "term_without_effect"),
        ({"success": RATE | {"hurdle": 5, "catch_up": 19}}, "success.catch_up", "contradictory_terms"),
        ({"exit": {"steps": [STEP | {"days": 5}]}}, "exit.steps.0.days", "contradictory_terms"),
        ({"exit": {"steps": [RATE]}}, "exit.steps.0.months", "missing"),
        ({"exit": {"steps": [STEP, {"days": 300, "rate": 2}]}}, "exit.steps", "bounds_do_not_rise"),
        ({"vat": 20}, "vat", "term_without_effect"),
    ],
)  # fmt: skip
def test_terms_that_contradict_or_do_nothing_are_refused_by_name(terms, field, code):
    with pytest.raises(InputError) as refused:
        parse_event(tariff("standard", **terms), "")
    assert [(problem.field, problem.cause.code) for problem in refused.value.problems] == [(f"terms.{field}", code)]


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"entry": {"minimum": 500}},
        {"management": RATE | {"cliff": False, "prorate_flows": False}},
        {"success": RATE | {"catch_up": 0, "carry_hurdle": False, "hurdle_on": "capital", "relative": False}},
        # A fee holiday keeps the other terms, and they bear on the losses that later terms inherit.
        {"success": {"rate": 0, "hurdle": 5, "catch_up": 100, "cap": 2, "gross": True, "mark": "before_fee"}},
        {"success": RATE | {"benchmark": "I", "loss_periods": 0, "carry_hurdle": True, "hurdle_on": "mark", "on_withdrawal": "scale"}},
        {"exit": {"steps": [{"days": 30, "rate": 0}, {"months": 2, "rate": 5}, {"days": 3_650, "rate": 1}]}},
    ],
)  # fmt: skip
def test_unusual_terms_that_mean_something_are_taken(terms):
    taken = parse_event(tariff("standard", **terms), "").terms
    assert {fee for fee in ("entry", "management", "exit", "success") if taken.charges(fee)} == set(terms)
