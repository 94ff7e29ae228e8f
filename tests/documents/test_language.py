import ast
from datetime import date
from decimal import Decimal
from string import Formatter

import pytest

from ledger.events import EVENT_TYPES, FEES
from ledger.methods import METHODS
from ledger.phrases import joined, phrase
from ledger.terms import HighWaterMarkTerms, HurdleTerms, Tier, TieredTerms
from projections.language import LANGUAGES, Language, catalog
from replay.causes import CAUSES
from replay.verify import MONEY_FINDINGS
from tests.story import ROOT

OWN = ROOT / "projections" / "language"


def first_arguments(callee, *folders):
    """Each string literal that is the first argument of a call to `callee`."""
    files = [file for folder in folders for file in (ROOT / folder).rglob("*.py")]
    calls = [node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8"))) if type(node) is ast.Call]
    named = [call.args[0] for call in calls if call.args and ast.unparse(call.func).split(".")[-1] == callee]
    return {argument.value for argument in named if isinstance(argument, ast.Constant)}


def placeholders(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name is not None}


def test_every_phrase_of_the_ledger_is_translated():
    templates = first_arguments("phrase", "ledger", "replay")
    assert len(templates) > 100
    assert templates - catalog(OWN / "ru.toml").keys() == set()


@pytest.mark.parametrize("file", sorted((ROOT / "projections").rglob("*.toml")), ids=lambda f: f.parent.name + f.stem)
def test_a_translation_has_the_placeholders_of_its_template(file):
    assert [key for key, text in catalog(file).items() if placeholders(key) != placeholders(text)] == []


@pytest.mark.parametrize("code", LANGUAGES)
def test_every_code_has_a_name(code):
    models = [*EVENT_TYPES.values(), HurdleTerms, HighWaterMarkTerms, TieredTerms, Tier]
    codes = {*FEES, *EVENT_TYPES, *METHODS, *CAUSES, *MONEY_FINDINGS, *first_arguments("Breach", "replay")}
    codes |= {"final", "provisional", "blocked", "active", "voided", "restated"}
    codes |= {field for model in models for field in model.model_fields}
    assert codes - catalog(OWN / f"{code}.toml").keys() == set()


def test_a_code_with_two_meanings_is_told_apart_by_its_kind():
    russian = Language("ru")
    assert (russian.name("trade"), russian.title("trade", "event")) == ("вознаграждение за сделки", "Сделка")
    assert russian.name("deposit", "event") == "ввод"


def test_nested_phrases_are_translated_and_a_users_text_is_not():
    fee = phrase("{fee} of {day}", fee=phrase("success"), day=date(2024, 3, 31))
    said = Language("ru").say(joined([fee, "success", "{day}"]))
    assert said == "вознаграждение за успех от 31.03.2024; success; {day}"


@pytest.mark.parametrize(
    ("code", "text", "expected"),
    [
        ("ru", "max(0, 1234567.50 − (−0.125)) × 1.5%", "max(0; 1 234 567,50 − (−0,125)) × 1,5%"),
        ("en", "max(0, 100) + min(1000, 200.00)", "max(0; 100) + min(1,000; 200.00)"),
        ("ru", "V′(2024-12-31) × tiers.1.rate + MF1 + A(R_1)", "V′(31.12.2024) × ступень.1.ставка + MF1 + A(R_1)"),
        ("en", "V(2024-12-31) × minimum_return.USD", "V(31 Dec 2024) × minimum_return.USD"),
        (
            "ru",
            "valuation(2024-01-31) + valuation(1000.5, fee, 2024-01-31)",
            "оценка(31.01.2024) + оценка(1000.5, fee; 31.01.2024)",
        ),
    ],
)
def test_a_formula_takes_local_form(code, text, expected):
    assert Language(code).formula(text).replace("\N{NO-BREAK SPACE}", " ") == expected


def test_a_long_number_keeps_every_digit():
    assert Language("en").number(Decimal("123456789012345678.123456789012345")).endswith("678.123456789012345")
