"""Terms on their way in: wrong ones get the right name, and right ones come back as they went."""

import io
from decimal import Decimal

import pytest

from feeledger import Book, InputError
from ledger.events.canonical import payload, posted_form
from ledger.events.parsing import parse_event
from ledger.events.term_names import blocks_of
from tests.story import tariff

RATE = {"rate": 1}
EVERY_TERM = {
    "entry": {"bands": [{"up_to": "100", "rate": "1"}, {"rate": "0"}], "cliff": True, "minimum": "5"},
    "management": {
        "bands": [{"rate": "1.5"}], "cliff": True, "minimum": "10", "fixed": "7", "base": "start",
        "prorate_flows": True, "every": "month", "anchor": "opening", "day_count": "365",
    },
    "exit": {"steps": [{"days": 30, "rate": "2"}, {"months": 12, "rate": "0"}], "age_of": "deposit"},
    "success": {
        "rate": "20", "gross": True, "hurdle": "8", "benchmark": "I", "relative": True, "hurdle_on": "mark",
        "catch_up": "soft", "cap": "0", "carry_hurdle": True, "mark": "before_fee", "loss_periods": 0,
        "on_withdrawal": "scale", "every": "quarter", "anchor": "opening", "day_count": "period",
    },
    "vat": "22",
    "invoiced": True,
}  # fmt: skip
THE_REST = {
    "entry": {"rate": "0"},
    "management": {"rate": "1", "day_count": "360"},
    "success": {"rate": "20", "hurdle": "8", "catch_up": "100", "loss_periods": 3},
}


def stored(**terms):
    return payload(parse_event(tariff("standard", id="t", **terms), ""))


@pytest.mark.parametrize(
    ("terms", "field", "words"),
    [
        ({"managment": RATE}, "managment", "did you mean management?"),
        ({"management": RATE | {"minimun": 5}}, "management.minimun", "did you mean minimum?"),
        ({"entry": {"bands": [{"upto": 5, "rate": 1}, RATE]}}, "entry.bands.0.upto", "did you mean up_to?"),
        ({"exit": {"steps": [{"month": 5, "rate": 1}]}}, "exit.steps.0.month", "did you mean months?"),
        ({"management": RATE | {"hurdle": 5}}, "management.hurdle", "move it into `success`"),
        ({"management": RATE | {"hurdel": 5}}, "management.hurdel", "did you mean success.hurdle?"),
        ({"management": RATE | {"up_to": 5}}, "management.up_to", "move it into `management.bands`"),
        ({"success": RATE | {"vat": 5}}, "success.vat", "beside `method`"),
        ({"management_fee": 1}, "management_fee", "as `rate` in the block `management`"),
        ({"grace_months": 1}, "grace_months", "`high_water_mark`"),
        ({"exit": {"steps": [RATE | {"days": 1}], "xyz": 1}}, "exit.xyz", "use one of: age_of, steps"),
        ({"management": 1}, "management", "is not a block of terms"),
        ({"management": {"bands": RATE}}, "management.bands", "is not a list"),
        ({"exit": {"steps": []}}, "exit.steps", "is empty"),
        ({"management": RATE | {"base": "avg"}}, "management.base", "'daily', 'start', 'end', 'mean', 'invested'"),
        ({"management": RATE | {"every": "monthly"}}, "management.every", "did you mean month?"),
        ({"management": RATE | {"day_count": 366}}, "management.day_count", "'actual', '365'"),
        ({"success": RATE | {"hurdle": 1, "catch_up": "full"}}, "success.catch_up", "or 'soft'"),
        ({"management": RATE | {"bands": [RATE]}}, "management.rate", "contradicts `bands`"),
        ({"success": RATE | {"relative": True}}, "success.relative", "has no effect here"),
    ],
)
def test_a_wrong_term_is_one_problem_with_its_place_and_remedy(terms, field, words):
    with pytest.raises(InputError) as refused:
        stored(**terms)
    (problem,) = refused.value.problems
    assert problem.field == f"terms.{field}" and words in str(problem)


def test_a_wrong_method_gets_the_nearest():
    with pytest.raises(InputError, match=r"did you mean standard\?"):
        parse_event(tariff("Standart"), "")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('tariff="T"\ndate=2024-01-01\nmethod="standard"\n[entry]\nrate="1%"\nminimum="1%"', 'minimum: "1%" is not a'),
        ('[[tariff]]\nname="T"\ndate=2024-01-01\nmethod="standard"\n[entry]\nrate=1', "[tariff.entry]"),
    ],
)
def test_the_slips_of_toml(book, text, words):
    with pytest.raises(InputError) as refused:
        book.post_stream(io.BytesIO(text.encode()), "t.toml")
    (problem,) = refused.value.problems
    assert words in str(problem)


@pytest.mark.parametrize("format", ["csv", "jsonl", "xlsx"])
def test_every_term_comes_back_from_the_log(cli, book, tmp_path, format):
    for path, model in blocks_of("standard").items():
        if len(path) == 1:
            assert {*EVERY_TERM[path[0]], *THE_REST.get(path[0], ())} == model.model_fields.keys()
    book.post([tariff("standard", **EVERY_TERM), tariff("standard", "U", **THE_REST)])
    assert cli("log", "-o", f"log.{format}").status == 0
    assert book.post_files(f"log.{format}").posted == 0
    with Book(tmp_path / "new.db") as new:
        new.post_files(f"log.{format}")
        logged = [row.event["terms"] for row in new.log() if "terms" in row.event]
    assert logged == [{"method": "standard", **terms} for terms in (EVERY_TERM, THE_REST)]


def test_one_meaning_has_one_spelling():
    def spelled(hundred, days, three, **defaults):
        success = {"rate": 20, "hurdle": 8, "catch_up": hundred, "day_count": days, "loss_periods": three}
        return stored(success=success | defaults, entry={"bands": [{"up_to": hundred, "rate": three}, RATE]})

    plain = spelled(100, "365", 3)
    assert spelled("100.0", 365, "3", every="year", gross=False, cap=None) == plain
    assert spelled(Decimal("100.00"), Decimal("365.0"), Decimal("3.0"), mark="after_fee") == plain
    event = parse_event(tariff("standard", management=RATE | {"base": "daily", "minimum": "0.0"}, vat=0), "")
    assert posted_form(event)["terms"] == {"method": "standard", "management": {"rate": "1"}}
