"""The Russian catalog keeps to docs/glossary.md: one word for one thing."""

import re

import pytest

from tools import catalog

RUSSIAN = catalog.translations()
#: A word, what to write in its place, and the English that alone may have it.
BANNED = [
    ("позици", "запись №", None),
    ("комисси", "вознаграждение", None),
    ("компани", "организация", None),
    ("выстав", "начислить", None),
    ("удерж", "начислено", r"retained|tax|so taken|already taken"),
    ("заблокирован", "не рассчитано", None),
    ("подозр", "сомнение в данных", None),
    (r"высш\w+ отметк", "уровень дохода", None),
    (r"пороговая доходность|порогов\w+ ставк", "эталонная ставка", None),
    (r"инвестированн|сумм\w* инвестиций", "сумма инвестирования", None),
    ("перезапуск", "рестарт", None),
    ("нетто|брутто", "после расходов", None),
    (r"\bприём", "входящие остатки", None),
    ("транзакци", "пачка записей", None),
    ("проекци", "витрины", None),
    ("прогон", "предпросмотр", None),
    (r"рабоч\w+ (?:расчёт|файл)", "рабочий документ", None),
    (r"\bруб(?:л|\b)|копе[ей]", "валюта", r"\bRUB\b|rouble|kopeck"),
]


@pytest.mark.parametrize(("word", "instead", "excuse"), BANNED, ids=[instead for _, instead, _ in BANNED])
def test_no_translation_has_a_banned_word(word, instead, excuse):
    found = [
        russian
        for (_, english), russian in RUSSIAN.items()
        if re.search(word, russian, re.IGNORECASE) and not (excuse and re.search(excuse, english, re.IGNORECASE))
    ]
    assert found == [], f"write «{instead}»: see docs/glossary.md"


def test_what_is_due_charged_and_debited_are_told_apart():
    assert [RUSSIAN[None, each] for each in ("Due", "Charged", "Debited")] == ["По расчёту", "Начислено", "Списано"]
