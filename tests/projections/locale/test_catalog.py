"""The Russian catalog is complete, and holds nothing that is no longer said."""

import json
from datetime import date
from decimal import Decimal
from string import Formatter

import pytest

from feeledger.server.console.messages import INSTEAD
from ledger.phrases import as_data, coded, from_data, joined, name_of
from projections.locale import Language
from tools import catalog

RUSSIAN = catalog.translations()


@pytest.fixture(scope="module")
def said():
    return catalog.said()


def placeholders(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name}


def test_everything_said_has_its_russian(said):
    assert len(said) > 1000
    assert {key for key in said if not RUSSIAN.get(key)} == set(), "run `python -m tools.catalog`"


def test_the_catalog_holds_nothing_else(said):
    assert RUSSIAN.keys() - said == set(), "run `python -m tools.catalog`"


def test_a_translation_keeps_its_placeholders():
    assert [key for key, russian in RUSSIAN.items() if placeholders(key[1]) != placeholders(russian)] == []


def test_the_consoles_own_words_stand_in_for_a_phrase_that_exists_and_need_no_more_than_it_has(said):
    for code, words in INSTEAD.items():
        templates = [template for context, template in said if context == code]
        assert templates and all(placeholders(words.template) <= placeholders(each) for each in templates), code


def test_a_phrase_survives_storage_with_its_code_and_its_parameters():
    inner = coded("no_rate", "the book has no {currency} rate on or before {day}: post an fx_rate for it", currency="{x}", day=date(2024, 3, 1))  # fmt: skip
    whole = joined([inner, name_of("day_count"), "2024-03-01", Decimal("1500.50")])
    again = from_data(json.loads(json.dumps(as_data(whole))))
    assert (again, again.code, again.parameters["part0"].parameters) == (whole, "no_rate", inner.parameters)
    assert Language("ru").say(again) == Language("ru").say(whole) != whole
