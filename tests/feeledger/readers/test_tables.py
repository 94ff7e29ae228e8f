"""Delimited tables, as people save them."""

import pytest

from feeledger import InputError
from feeledger.readers.text.vocabulary import EVENT_FIELDS, FEE_WORDS, FIELDS, TYPE_WORDS
from ledger.events import EVENT_TYPES, FEES
from tests.feeledger.readers.files import column, read, read_fully

RUSSIAN = "Дата;Счёт;Операция;Сумма;Валюта\n31.12.2024;ДУ-1;Ввод;1\xa0500,25;руб.\n09.01.2025;007;НДФЛ;13;RUR\n"
EVENTS = [
    {"type": "deposit", "date": "2024-12-31", "account": "ДУ-1", "amount": "1500.25"},
    {"type": "tax_payment", "date": "2025-01-09", "account": "007", "amount": "13"},
]
HEAD = "date;account;type;amount\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251", "cp866"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end(encoding, line_end):
    assert read(RUSSIAN.replace("\n", line_end).encode(encoding)) == EVENTS


@pytest.mark.parametrize(
    "text",
    [
        RUSSIAN.replace(";", "\t"),
        RUSSIAN.replace(";", "|"),
        RUSSIAN.replace("1\xa0500,25", '"1 500.25"').replace(";", ","),
        "sep=~\n" + RUSSIAN.replace(";", "~"),
        "Отчёт о движении средств\nСчёт;ДУ-1\nДата;31.01.2025;Клиент;все\n\n" + RUSSIAN,
        "".join(f";{line};;\n;;;;;;\n\n" for line in RUSSIAN.splitlines()),
        RUSSIAN.replace(";", " ; "),
        RUSSIAN.replace("ДУ-1", '  "ДУ-1" '),
        RUSSIAN.upper(),
        RUSSIAN.replace("Счёт", "счет").replace("Операция", "Тип").replace("Ввод", "пополнение"),
        RUSSIAN.replace("Счёт", "Договор").replace("руб.", "₽").replace("RUR", "643"),
        RUSSIAN.replace("007", '="007"'),
        RUSSIAN.replace("\n09.", "\nДата;Счёт;Операция;Сумма;Валюта\n09."),
        RUSSIAN + "Итого:;;;1 513,25;\n",
        RUSSIAN + ";;Всего;1487,25;\n\nИсполнитель: бухгалтерия\n",
        RUSSIAN.replace("\n09.", "\nИтого за день;;;1500,25;\n09.") + "Итого за день;;;13;\nTOTAL;;;1513,25;\n",
        RUSSIAN.rstrip() + "\x1a",
        "".join(f";{line}\n" for line in RUSSIAN.splitlines()) + "Итого;;;;1513,25\n",
        RUSSIAN + "Итого ввод;;;1500,25;\nИтого НДФЛ;;;13;\nИтого;;;1513,25;руб.\n",
    ],
)
def test_forms_of_the_same_table(text):
    assert read(text) == EVENTS


def test_every_field_type_and_fee_has_a_russian_word():
    def russian(words):
        return [meaning for word, meaning in words.items() if not word.isascii()]

    assert set(russian(FIELDS)) >= set(EVENT_FIELDS)
    assert {fields["type"] for fields in russian(TYPE_WORDS)} == set(EVENT_TYPES)
    assert set(russian(FEE_WORDS)) == set(FEES)


def test_a_wide_table_may_fill_columns_that_a_type_lacks_with_usual_values():
    events = read(
        "Дата;Счет;Тип;Сумма;Валюта;Портфель;Долг;РЕПО;Вид комиссии\n"
        "01.02.2025;A;Сделка;10;руб;Основной;0,00;да;\n"
        "01.02.2025;A;Комиссия за успех;5;руб;MAIN;-;нет;\n"
        "01.02.2025;A;Комиссия;7;руб;;;;за управление\n"
    )
    assert [(e["type"], e.get("repo"), e.get("fee")) for e in events] == [
        ("trade", True, None),
        ("fee_charge", None, "success"),
        ("fee_charge", None, "management"),
    ]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("date;account;type;amount;fee;currency\n2025-02-01;A;fee_charge;5;entry;USD", {}),
        ("date;account;type;amount;fee\n2025-02-01;A;fee_charge;$5;entry", {}),
        ("date;account;type;amount (USD);fee\n2025-02-01;A;fee_charge;5;entry", {}),
        ("date;account;type;amount;fee\n2025-02-01;A;fee_charge;5;entry", {"set": {"currency": "USD"}}),
    ],
)
def test_a_fee_in_dollars_never_becomes_one_in_roubles(refused, text, options):
    assert "currency" in refused(text, **options)


def test_columns_that_are_not_understood_are_all_named(refused):
    text = "Дата;Счёт;Тип;Сумма, тыс. руб.;Менеджер\n01.02.2025;A;Ввод;5;первый\n"
    message = refused(text)
    assert '"Менеджер" is a column that is not understood' in message
    assert "--ignore 'Менеджер'" in message
    assert column("amount", text, map={"сумма тыс руб": "amount"}, ignore=["менеджер"]) == ["5000"]
    assert column("amount", text, map={"сумма тыс руб": "amount"}, ignore=["*"]) == ["5000"]


def test_a_fault_of_the_whole_file_hides_none_of_its_rows(refused):
    lines = refused("date;account;type;amount;desk\n2025-02-01;A;deposit;50.000;x\n2025-02-01;A;gift;5;x").splitlines()
    assert [line.split(":")[0] for line in lines] == [
        "file.csv, row 1",
        "file.csv, row 2, amount",
        "file.csv, row 3, type",
    ]


def test_a_row_count_is_no_id():
    events, warnings = read_fully("№;" + HEAD + "1;2025-02-01;A;deposit;5")
    assert events[0]["id"].startswith("2025-02-01:A:")
    assert "column № is left out" in warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            RUSSIAN + "Итого;;;1 600,00;",
            'row 4, Сумма: "1 600,00" is given as the total, but the rows add up to 1513.25',
        ),
        (RUSSIAN + "Итого;;;13;", "the rows add up to"),
        ("date,account,type,amount\n2025-02-01,A,deposit,1000,50", '"50" lies beyond the header'),
        ("date,account,type,amount,note\n2025-02-01,A,deposit,1000,50,", '"50" lies beyond the header'),
        ("date;account;;type;amount\n2025-02-01;A;USD;deposit;5", 'column 3: "USD" is under no title'),
        (HEAD + '2025-02-01;"A;deposit;5\n2025-02-02;A;deposit;5', "row 2: has a quote out of place"),
        ("2025-02-01;A;deposit;5\n" + HEAD + "2025-02-02;A;deposit;5", "row 1: looks like an event"),
        ("date;account;type;amount;Сумма\n", '"Сумма" holds `amount`, as "amount" does'),
        ("date;account;amount\n2025-02-01;A;5", "--set type=TYPE"),
        ("2025-02-01;A;Оценка;5\n", "--columns"),
        (HEAD + "2025-02-01;4,07018E+19;deposit;5", "a spreadsheet has shortened"),
        (HEAD + "2025-02-01;A;withdrawal;-5", "pass --signed"),
        (HEAD + "2025-02-01;A;depositt;5", "did you mean deposit?"),
        ("date;account;type;amount;currency\n2025-02-01;A;deposit;5 €;USD", "is in EUR, but the row's currency is USD"),
        ("date;account;type;amount;fee\n2025-02-01;A;success fee;5;entry", "disagrees with the row's type"),
        ((HEAD + "2025-02-01;Müller;deposit;5").encode("cp1252"), "--encoding"),
        (RUSSIAN.encode("koi8-r"), "--encoding"),
        (RUSSIAN.encode() + "10.01.2025;ДУ-1;Ввод;5;".encode("cp1251"), "line 4: is not valid utf-8"),
        ("", "is empty"),
        (b"\xd0\xcf\x11\xe0....", "save it as .xlsx"),
    ],
)
def test_refusals_name_the_cause(refused, text, words):
    assert words in refused(text)


def test_an_account_or_a_note_may_begin_like_a_totals_row():
    text = "date;account;type;amount;note\n2025-02-01;Total Return;deposit;5;\n2025-02-01;A;deposit;6;Итого за год\n"
    assert column("amount", text) == ["5", "6"]
    assert column("amount", text.replace("2025-02-01", "45657").replace("deposit", ""), signed=True) == ["5", "6"]
    tariffs = 'date;account;type;tariff;terms\n2025-02-01;;tariff;Total;{"method": "hurdle"}'
    assert column("tariff", tariffs) == ["Total"]


def test_units_that_a_title_only_mentions_are_pointed_out():
    warnings = read_fully("Остатки свыше 5 тыс. USD\n" + HEAD + "2025-02-01;A;valuation;5")[1]
    assert "but the figures are taken as written" in warnings
    assert "but a sum with no currency is in RUB" in warnings


def test_a_last_row_that_was_cut_short_is_pointed_out():
    assert "may be cut short" in read_fully(RUSSIAN.removesuffix("3;RUR\n"))[1]


def test_a_table_without_a_header():
    events = read("2025-02-14,x,90.5\n", columns=["date", "-", "rate"], set={"currency": "usd"}, shift_days=1)
    assert events == [{"type": "fx_rate", "date": "2025-02-15", "currency": "USD", "rate": "90.5"}]


def test_signs_give_the_type_or_must_agree_with_it():
    events = read(HEAD + "2025-02-01;A;;5\n2025-02-01;A;;−6\n2025-02-01;A;tax;(7)\n", signed=True)
    assert [(e["type"], e["amount"]) for e in events] == [("deposit", "5"), ("withdrawal", "6"), ("tax_payment", "7")]
    with pytest.raises(InputError) as caught:
        read(HEAD + "2025-02-01;A;deposit;-5\n2025-02-01;A;withdrawal;5\n2025-02-01;A;valuation;-5", signed=True)
    assert caught.value.count == 3


def test_columns_for_money_in_and_out():
    events = read("Дата;Счёт;Приход;Расход\n01.02.2025;A;5;0\n02.02.2025;A;;6\nИтого;;5;6")
    assert [(e["type"], e["amount"]) for e in events] == [("deposit", "5"), ("withdrawal", "6")]


def test_one_run_reports_the_first_fifty_problems_and_a_count(cli, opened, tmp_path):
    (tmp_path / "март.csv").write_text("Дата;Счёт;Тип;Сумма\n" + "30.02.2025;A;Ввод;пять\n" * 40, "cp1251")
    run = cli("post", tmp_path / "март.csv", "absent.csv")
    lines = run.err.splitlines()
    assert run.status == 2
    assert (
        lines[0] == 'error: март.csv, row 2, Дата: "30.02.2025" is no day of the calendar; check the month and the day'
    )
    assert lines[50:] == ["error: and 31 more, 81 problems in all"]


def test_a_refused_opening_or_tariff_is_not_buried_under_what_follows_from_it(refused):
    message = refused(
        "date;account;type;amount;tariff;terms\n"
        '2025-01-01;;tariff_terms;;T;{"method": "flat"}\n'
        "2025-01-01;M;account_opening;;T;\n"
        "2025-13-01;N;account_opening;;;\n" + "2025-02-01;N;valuation;5;;\n" * 60 + "2025-02-01;Z;valuation;5;;\n"
    )
    assert [line.split(",")[1] for line in message.splitlines()] == [" row 2", " row 4", " row 65"]
