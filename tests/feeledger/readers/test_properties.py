"""Any dialect gives the same events, and no damage gives a traceback."""

import csv
import io
import json
import random
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from feeledger import InputError
from feeledger.readers.options import ReadOptions
from tests.feeledger.readers.files import CALENDAR, DAILY_RATES, OWN, balances, payment, read_fully, statement, workbook
from tests.story import ROOT

TITLES = {
    "date": ["date", "Дата", "ДАТА ОПЕРАЦИИ"],
    "account": ["Account", "Счёт", "счет", "Договор"],
    "type": ["type", "Операция", "Тип"],
    "amount": ["AMOUNT", "Сумма"],
    "currency": ["currency", "Валюта"],
    "note": ["note", "Примечание"],
}
WORDS = {
    "deposit": ["deposit", "Ввод", "ПОПОЛНЕНИЕ"],
    "withdrawal": ["Withdrawal", "вывод"],
    "tax_payment": ["tax payment", "НДФЛ"],
    "valuation": ["valuation", "Оценка"],
    "RUB": ["RUB", "rur", "руб.", "643", ""],
    "USD": ["usd", "$", "840", "Доллар США"],
}
DATE_FORMS = ["%Y-%m-%d", "%d.%m.%Y", "%d.%m.%y", "%d.%m.%Y 18:30:00", "%d/%m/%Y", "%m/%d/%Y", "%d %B %Y"]
NUMBER_FORMS = [("", "."), ("", ","), (" ", ","), ("\xa0", ","), (".", ","), (",", "."), ("'", ".")]

events = st.fixed_dictionaries(
    {
        "date": st.dates(date(2000, 1, 1), date(2060, 1, 1)),
        "account": st.sampled_from(["A", "007", "ДУ-1", "Total"]),
        "type": st.sampled_from(list(WORDS)[:4]),
        "amount": st.builds(lambda n, e: Decimal(n).scaleb(-e), st.integers(1, 10**12), st.integers(0, 3)),
        "currency": st.sampled_from(["RUB", "USD"]),
        "note": st.sampled_from(["", "по заявке", 'a;b,c\t"d"', "первая\nвторая", "=1+1", "всего один"]),
    }
)


@settings(max_examples=250)
@given(st.lists(events, min_size=1, max_size=5), st.randoms(use_true_random=False))
def test_events_written_in_a_random_dialect_read_back_the_same(events, chance):
    fields = chance.sample(list(TITLES), len(TITLES))
    (grouping, mark), day_form = chance.choice(NUMBER_FORMS), chance.choice(DATE_FORMS)
    as_workbook = chance.random() < 0.1

    def cell(field, value):
        if field == "date":
            return value if as_workbook else value.strftime(day_form)
        if field == "amount":
            return float(value) if as_workbook else f"{value:,f}".translate({44: grouping, 46: mark})
        return chance.choice(WORDS.get(value, [value]))

    rows = [["Выгрузка за период"], []] if chance.random() < 0.5 else []
    rows += [[chance.choice(TITLES[field]) for field in fields]]
    rows += [[cell(field, event[field]) for field in fields] for event in events]
    if chance.random() < 0.3:
        total = {"date": "Итого", "amount": cell("amount", sum(event["amount"] for event in events))}
        rows += [[], [total.get(field, "") for field in fields]]
    text = io.StringIO()
    quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=chance.choice(";,\t|"), quoting=quoting).writerows(rows)
    encoding = chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1251", "cp866"])
    content = workbook(rows) if as_workbook else text.getvalue().encode(encoding)

    expected = read_fully(json.dumps(events, default=str))[0]
    try:
        assert read_fully(content)[0] == expected
    except InputError as error:  # Only for a true ambiguity, which the flag then settles.
        assert all("tells which" in problem.cause for problem in error.problems)
        order = "mdy" if day_form.startswith("%m") else "dmy"
        assert read_fully(content, decimal=mark, date_order=order)[0] == expected


SEEDS = {
    "table": "Отчёт\nДата;Счёт;Тип;Сумма;Долг;Приход\n31.12.24;A;Оценка;1 500,25 ₽;5;\n1 мая 2024;A;;;;7\nИтого;;;1500,25;5;7",
    "rates": "nominal,data,curs,cdx\n10,9/28/2022,55.9953,Евро\n",
    "nested": 'type;date;tariff;terms;holidays\ntariff;2025-01-01;T;{"method": "tiered"};\ncalendar;45657;;;["2024-01-01"]',
    "json": '[{"type": "deposit", "date": "2025-02-03", "account": "A", "amount": 1.5e3, "note": "\\u00e9"}]',
    "lines": '{"type": "fx_rate", "date": "2025-02-03", "currency": "USD", "rate": 90}\n{"type": "reversal", "id": 1}',
    "tariffs": (ROOT / "examples/tariffs/tiered.toml").read_text("utf-8"),
    "daily": DAILY_RATES,
    "calendar": CALENDAR,
    "bank": statement(balances(5, 6, -1), payment(5, "взнос A по 31.01.2025"), payment(-6, "за A по 31.01.2025")),
}
RULES = [{"type": "deposit"}, {"type": "success fee", "purpose": "за {account} по {period_end}"}]
SPLINTERS = [
    *"\0\r\n\"';,.-=<>[]{}()eE%#0 \ufeff²٣",
    "1e999999999",
    "9" * 40,
    "NaN",
    "9999",
    "Итого",
    "null",
    "\\ud800",
]


def damaged(content, chance):
    for _ in range(chance.randint(1, 4)):
        start = chance.randrange(len(content) + 1)
        end = start + chance.choice([0, 0, 1, 1, 3, 20])
        piece = chance.choice(["", chance.choice(SPLINTERS), content[chance.randrange(len(content) + 1) :][:12]])
        content = content[:start] + piece + content[end:]
    return content


@pytest.mark.parametrize("seed", SEEDS)
@settings(max_examples=15)
@given(st.integers(0, 2**32))
def test_a_damaged_file_is_read_or_refused_in_words(seed, number):
    chance = random.Random(number)
    for _ in range(20):
        content = damaged(SEEDS[seed], chance).encode(chance.choice(["utf-8", "utf-8", "utf-16", "cp1251"]), "replace")
        try:
            events, _ = read_fully(content, "upload", bank_accounts={OWN: "A"}, payments=RULES)
        except InputError as error:
            assert all(problem.cause and problem.remedy for problem in error.problems)
            assert str(error).replace("\n", "").isprintable()
        else:
            assert all(event["id"] for event in events)


@given(st.integers(0, 2**32))
def test_a_damaged_profile_is_read_or_refused_in_words(number):
    chance = random.Random(number)
    for path in sorted((ROOT / "examples/profiles").glob("*.toml")):
        try:
            options = ReadOptions.from_profile(damaged(path.read_text("utf-8"), chance))
            read_fully(SEEDS["bank"], **vars(options))
        except InputError as error:
            assert all(problem.cause and problem.remedy for problem in error.problems)
