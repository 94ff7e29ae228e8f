from datetime import date
from decimal import Decimal

import pytest

from ledger.phrases import joined, name_of, phrase
from projections.locale import Language


def test_a_code_with_two_meanings_is_told_apart_by_its_kind():
    russian = Language("ru")
    assert (russian.name("trade"), russian.title("trade", "event")) == ("вознаграждение за сделки", "Сделка")
    assert russian.name("deposit", "event") == "ввод"


def test_nested_phrases_are_translated_and_a_users_text_is_not():
    fee = phrase("{fee} of {day}", fee=name_of("success"), day=date(2024, 3, 31))
    said = Language("ru").say(joined([fee, "success", "{day}"]))
    assert said == "вознаграждение за успех за 31.03.2024; success; {day}"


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
