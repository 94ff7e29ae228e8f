"""Tables that are not one row an event."""

import io
import json
import shlex
from datetime import UTC, date

import pytest

from feeledger import InputError, ReadOptions
from feeledger.output.flat import columns_of, flats
from feeledger.readers.text.vocabulary import EVENT_FIELDS, FEE_WORDS, FIELDS, NEWER_TITLES, TYPE_WORDS, word
from feeledger.server.console.wording import Wording
from ledger.events import EVENT_TYPES, FEES
from projections.locale import Language
from replay.questions.log import LogRow
from tests.feeledger.readers.files import column, lines, read, read_fully, workbook
from tests.story import event

VALUES = [
    "valuation 2025-01-31 A-1 10",
    "valuation 2025-01-31 A-2 20",
    "valuation 2025-02-28 A-1 11",
    "valuation 2025-02-28 A-2 0",
]
VALUED = {"set": {"type": "valuation"}}
FLOWS = ["deposit 2025-03-03 A-1 5", "withdrawal 2025-03-04 A-2 6"]
FEES_PAID = ["fee_charge 2025-03-31 A-1 3 management", "fee_charge 2025-03-31 A-1 4 success"]
HEAD, ROW = "Дата;Договор;Операция;Сумма\n", "03.03.2025;A-1;Ввод;5\n"


def merged(rows, *ranges):
    def change(_, sheet):
        for each in ranges:
            top, left = int(each.split(":")[0][1:]) - 1, ord(each[0]) - ord("A")
            sheet.merge_range(each, rows[top][left])

    return workbook(rows, change=change)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Дата;A-1;A-2\n31.01.2025;10;20\n28.02.2025;11;0", VALUED),
        ("Стоимость активов\nДата;A-1;A-2;Итого\n31.01.2025;10;20;30\n28.02.2025;11;0;11\nИтого;21;20;41", {}),
        ("Date,Account A-1,Account A-2\n2025-01-31,10,20\n2025-02-28,11,0", VALUED),
        ("Месяц\tИванов (A-1)\tДоговор № A-2\nянварь 2025\t10\t20\nфевраль 2025\t11\t0", VALUED),
        (
            "Дата;Иванов;Петров\n31.01.2025;10;20\n28.02.2025;11;0",
            VALUED | {"map": {"Иванов": "account A-1", "Петров": "account A-2"}},
        ),
        ("Дата;A-1, тыс. руб.;A-2, руб.\n31.01.2025;0,01;20\n28.02.2025;0,011;0", VALUED),
        ("Дата;СЧА;\n;A-1;A-2\n31.01.2025;10;20\n28.02.2025;11;0", {}),
        ("account,2025-01-31,2025-02-28\nA-1,10,11\nA-2,20,0", VALUED),
        ("Договор;ФИО;янв.25;фев.25\nA-1;И;10;11\nA-2;П;20;0\nИтого;;30;11", VALUED),
        ("СЧА за 2025 год\nСчёт;Январь;Февраль\nA-1;10;11\nA-2;20;0", {}),
        (";01.2025;02.2025\nA-1;10;11\nA-2;20;0", VALUED),
        ("Договор / тыс. руб.;31.01.2025;28.02.2025\nA-1;0,01;0,011\nA-2;0,02;0", VALUED),
        ("Договор;СЧА на 31.01.2025;СЧА на 28.02.2025\nA-1;10;11\nA-2;20;0", {}),
        ("Договор;31.01.2025\nA-1;10\nA-2;20\n\nДоговор;28.02.2025\nA-1;11\nA-2;0", VALUED),
        ("На 31.01.2025\nДоговор;СЧА\nA-1;10\nA-2;20\nНа 28.02.2025\nA-1;11\nA-2;0", {}),
        (
            workbook([["Счёт", *((date(2025, m, 1), "mmm-yy") for m in (1, 2))], ["A-1", 10, 11], ["A-2", 20, 0]]),
            VALUED,
        ),
        (
            workbook(
                *([["Счёт", "Оценка"], ["A-1", a], ["A-2", b]] for a, b in ((10, 20), (11, 0))),
                names=["31.01.2025", "Февраль 2025"],
            ),
            {},
        ),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_values_by_account_and_date(content, options):
    assert lines(content, **options) == VALUES


@pytest.mark.parametrize(
    "content",
    [
        "Дата;Операция;Сумма\nДоговор № A-1 от 01.01.2023\n03.03.2025;Ввод;5\nИтого;;5\nКлиент Петров, счёт A-2\n04.03.2025;Вывод;6",
        "Дата;Операция;Сумма\nA-1;;\n03.03.2025;Ввод;5\nA-2;;\n04.03.2025;Вывод;6",
        "Отчёт по счёту A-1 за март 2025 г.\nДата;Операция;Сумма\n03.03.2025;Ввод;5\n\nСчёт:;A-2\nДата;Сумма;Операция\n04.03.2025;6;Вывод",
        "Account: A-1\ndate,type,amount\n2025-03-03,deposit,5\nAccount: A-2\n2025-03-04,withdrawal,6",
        "Дата;Договор;Сумма\nВводы\n03.03.2025;A-1;5\nВыводы\n04.03.2025;A-2;6",
        "Дата;Договор;Операция;Сумма\n03.03.2025\n;A-1;Ввод;5\n04.03.2025\n;A-2;Вывод;6",
        "Дата;Договор;Сумма;\n;;Зачисление;Списание\n1;2;3;4\n03.03.2025;A-1;5;\n04.03.2025;A-2;;6",
        ";A-1;;A-2;\nДата;Ввод;Вывод;Ввод;Вывод\n03.03.2025;5;0;;\n04.03.2025;;;-;6",
        "Дата;Номер;Вид;Сумма\nоперации;договора;операции;\n03.03.2025;A-1;Ввод;5\n04.03.2025;A-2;Вывод;6",
        "Дата;ФИО;Договор;Дата договора;Описание операции;Сумма зачисления;Сумма списания\n"
        "03.03.2025;И;A-1;01.01.2020;Зачисление д/с;5;0\n04.03.2025;П;A-2;01.01.2020;Списание денежных средств;0;6",
        merged(
            [["Дата", "Договор", "Сумма, руб.", None], [None, None, "Ввод", "Вывод"], ["03.03.2025", "A-1", 5], ["04.03.2025", "A-2", None, 6]],
            "A1:A2", "B1:B2", "C1:D1",
        ),
        merged(
            [["Дата", "Договор", None, "Операция", "Сумма"], ["03.03.2025", None, "A-1", "Ввод", 5], ["04.03.2025", "A-2", None, "Вывод", 6]],
            "B1:C1",
        ),
        merged(
            [["Дата", "Договор", "Операция", "Сумма"], ["03.03.2025", "A-1", "Ввод", 5], [], ["04.03.2025", "A-2", "Вывод"], [None, None, None, 6]],
            "A2:A3", "B2:B3", "C2:C3", "D2:D3", "A4:A5", "B4:B5",
        ),
        workbook([["Дата", "Ввод"], ["03.03.2025", 5]], [["Дата", "Вывод"], ["04.03.2025", 6]], names=["A-1", "Договор A-2"]),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "workbook",
)  # fmt: skip
def test_flows_of_two_accounts(content):
    assert lines(content) == FLOWS


@pytest.mark.parametrize(
    "text",
    [
        "Дата;Договор;Вознаграждение за управление, руб.;Вознаграждение за успех, руб.;Всего\n31.03.2025;A-1;3;4;7\n31.03.2025;A-2;0;-;0",
        "Date,Account,Management fee,Performance fee,Entry fee\n2025-03-31,A-1,3,4,",
        "Дата;Договор;Комиссия;\n;;за управление;за успех\n31.03.2025;A-1;3;4\nИтого;;3;4",
        "Дата;Договор;Операция;Вид комиссии;Сумма\n31.03.2025;A-1;Вознаграждение управляющего;;3\n"
        "31.03.2025;A-1;Вознаграждение управляющего;за успех;4",
    ],
)
def test_a_column_for_each_fee(text):
    assert lines(text) == FEES_PAID


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Дата;Договор;Комиссия за вход;Комиссия за успех;Итого\n31.03.2025;A;3;4;8", "the columns add up to 7"),
        ("Дата;Договор;Операция;Сумма, USD;Сумма, руб.\n31.03.2025;A;Ввод;1;90", "is a second sum in one row"),
        ("Дата;Договор;Комиссия за успех, %\n31.03.2025;A;20", "not understood"),
        (
            "Дата;Операция;Сумма\nСчёт A-1\n03.03.2025;Ввод;5\nПетров\n04.03.2025;Ввод;6",
            "leaves the rows' `account` unclear",
        ),
        (
            "Дата;Договор;Сумма\nВводы\n03.03.2025;A;5\nВозвраты клиентам\n04.03.2025;A;6",
            "is a heading that is not understood",
        ),
        (f"{HEAD}{ROW}Отменённые операции\n{ROW}", "is a heading that is not understood"),
        (f"{HEAD}{ROW}04.03.2025\n{ROW}", "row 3"),
        (f"{HEAD}{ROW};A-1;Ввод;\n", "row 3"),
        (f"{HEAD}{ROW}Остатки\nДата;Договор;Сумма\n31.03.2025;A-1;5", "begins another table"),
        (
            merged([HEAD.strip().split(";"), ["03.03.2025", "A", "Ввод", 5], ["03.03.2025", "B", "Ввод"]], "D2:D3"),
            "is one sum, merged",
        ),
        (HEAD + "03.03.2025;A;Ввод;#DIV/0!", "is a spreadsheet's error"),
        (HEAD + "03.03.2025;A;Подарок;5", "use one of: Ввод, Вывод, Оценка"),
        (HEAD + "03.03.2025;A;Ввoд;5", 'its "o" is a Latin letter'),
        (HEAD.replace("Сумма", "Cумма") + ROW, 'its "c" is a Latin letter'),
        (HEAD + "03.03.2025;ДY-1;Ввод;5", 'its "Y" is a Latin letter: write "ДУ-1"'),
        (HEAD + "03.03.2025;A-11;Ввод;5", 'did you mean "A-1"?'),
        (HEAD + "03.03.2025;;Ввод;5", "--set account="),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "workbook",
)
def test_refusals(refused, content, words):
    assert words in refused(content)


@pytest.mark.parametrize(
    ("end", "periods"),
    [
        (
            "2024-03-31",
            "1 кв. 2024|I квартал 2024 г.|1-й квартал 2024 года|за I кв. 2024|1кв24|Q1 2024|2024-Q1|1Q24|Q1'24|первый квартал 2024",
        ),
        (
            "2024-03-31",
            "01.01.2024 – 31.03.2024|с 01.01.2024 по 31.03.2024|01.01-31.03.2024|январь-март 2024|2024-01-01 - 2024-03-31",
        ),
        (
            "2024-02-29",
            "февраль 2024|Февраль 2024 г.|фев.24|февр. 2024|Feb-24|February 2024|2024-02|02.2024|2/2024|за февраль 2024 года",
        ),
        ("2024-12-31", "за 2024 год|2024|2024 г.|FY2024|IV квартал 2024|4 кв 2024|2 полугодие 2024|H2 2024"),
        ("2024-09-30", "9 месяцев 2024|9M 2024|III кв. 2024|с 1 июля по 30 сентября 2024 г."),
    ],
)
def test_a_period_is_its_last_day(end, periods):
    for period in periods.split("|"):
        assert column("period_end", f"Период;{HEAD}{period};05.01.2025;A;Комиссия за успех;5") == [end], period


@pytest.mark.parametrize(
    "period", ["5 кв. 2024", "Mar 15", "03.24", "13.2024", "31.03.2024-01.01.2024", "01/02/2024-01/03/2024"]
)
def test_an_unclear_period_is_refused(period):
    with pytest.raises(InputError, match="row 2, Период"):
        read(f"Период;{HEAD}{period};05.01.2025;A;Комиссия за успех;5")


REPORT = """Отчёт брокера за период с 01.03.2025 по 31.03.2025
Клиент:;Иванов;Договор:;77/Б

{one}Оценка активов, тыс. USD
Дата;Сумма;Валюта
31.03.2025;9,00;USD

{two}Операции с денежными средствами
{balances}RUB
Дата;;Время;Операция;Сумма зачисления;Сумма списания;Остаток;
1;;2;3;4;5;6
Остаток на начало периода;;;;100,00
03.03.2025;;10:00;Пополнение счета;5,00;0,00;105,00;x
03.03.2025;;10:00;Покупка/продажа;0,00;40,00;65,00
;;;Итого:;5,00;40,00
1 из 2
Дата;;Время;Операция;Сумма зачисления;Сумма списания;Остаток;
04.03.2025;;10:00;Вывод средств;0,00;6,00;59,00
Итого по валюте Рубль:;;;;5,00;46,00

Доллар США
Дата;Время;Операция;Сумма зачисления;Сумма списания;Остаток
05.03.2025;10:00;Пополнение счета;7,00;0,00;7,00
Итого по валюте USD:;;;7,00;0,00

{three}Задолженность
Дата;Время;Операция;Сумма зачисления;Сумма списания;Остаток
06.03.2025;10:00;Пополнение счета;8,00;0,00;7,00
"""
OF_THE_REPORT = {"set": {"account": "A"}, "ignore": ["*"], "skip": ["покупка"]}


@pytest.mark.parametrize("title", ["Операции с денежными средствами", "с денежными"])
@pytest.mark.parametrize("numbers", [("", "", ""), ("1. ", "2. ", "3.1 ")])
@pytest.mark.parametrize("balances", ["", "Валюта;На начало;На конец\nRUB;100,00;59,00\nUSD;0,00;7,00\n"])
def test_one_section_of_a_long_report(title, numbers, balances):
    text = REPORT.format(**dict(zip(("one", "two", "three"), numbers, strict=True)), balances=balances)
    expected = ["deposit 2025-03-03 A 5", "deposit 2025-03-05 A 7 USD", "withdrawal 2025-03-04 A 6"]
    for content in (text, workbook([["Титул"]], [[None, *line.split(";")] for line in text.splitlines()])):
        assert lines(content, section=title, **OF_THE_REPORT) == expected
    warnings = read_fully(text, section=title, **OF_THE_REPORT)[1]
    assert 'rows left out for holding "покупка": 1' in warnings
    assert "is like the rows of the section, but is left out" in warnings


def test_a_section_for_each_account_and_a_unit_of_the_whole_report():
    part = "Договор {0}\nОстатки\nВалюта;На конец;На начало\nRUB;1;1\n\nДвижение\nДата;Операция;Сумма\n03.03.2025;Ввод;{1}\n\n"
    text = "Отчёт\nВсе суммы в тыс. руб.\n\n" + part.format("A-1", 5) + part.format("A-2", 6)
    assert lines(text, section="движение") == ["deposit 2025-03-03 A-1 5000", "deposit 2025-03-03 A-2 6000"]


@pytest.mark.parametrize(
    ("text", "section", "words"),
    [
        (f"Движение денег\n{HEAD}{ROW}", "Движение дeнeг за март", "--section 'Движение денег'"),
        (f"Вводы\nОпераций нет\n\nПлан\n{HEAD}{ROW}", "Вводы", "has no table under a title"),
        (
            f"Сделки дня\n{HEAD}{ROW}\nСделки года\n{HEAD}{ROW}",
            "Сделки",
            "--section 'Сделки дня' or --section 'Сделки года'",
        ),
        ("Движение\nКогда;Кому;Сколько\n03.03.2025;A;5", "Движение", '"Когда" is a column that is not understood'),
        (f"Движение\n{HEAD}{ROW};A-1;Ввод;6\n", "Движение", "row 4, Дата"),
        (f"Движение\n{HEAD}{ROW}04.03.2025;A-1;Купон;1\nИтого;;;9", "Движение", "add up to 5"),
    ],
)
def test_a_section_that_is_not_clear_is_refused(refused, text, section, words):
    assert words in refused(text, section=section, skip=["купон"])


def test_titles_that_were_left_out_of_a_whole_table_still_are():
    wide = "ФИО;Описание операции;Период;Сумма, тыс. руб.;" + HEAD + "И;взнос;март 2025;0,005;" + ROW
    assert read_fully(wide, ignore=["*"])[0] == read_fully(HEAD + ROW)[0]


@pytest.mark.parametrize("title", ["Клиент;Иванов;ФИО;Иванов", "Валюта отчёта;RUB", "Договор;A-1;Период;март"])
def test_a_title_of_several_cells_is_no_part_of_a_whole_header(title):
    text = f"{title}\nНДФЛ;Дата;Приход\n1;03.03.2025;5\n;Итого;5\nПроверено\nПодпись;;Директор"
    assert lines(text, ignore=["*"], set={"account": "A-1"}) == FLOWS[:1]


def test_accounts_and_tariffs_as_tables():
    assert read("Договор;ФИО;Дата договора;Тариф\nA-1;Иванов;01.02.2025;Т") == [
        {"type": "account_opening", "date": "2025-02-01", "account": "A-1", "client": "Иванов", "tariff": "Т"}
    ]
    text = "Тариф;Действует с;Метод;Комиссия за управление, % годовых;Комиссия за успех, %;Порог;management.minimum\n"
    unset = {"entry_fee": "0", "trade_fee": "0"}
    hurdle, standard = column("terms", text + "Т;01.01.2025;hurdle;1,500;20%;8;\nУ;01.01.2025;типовой;2;20;8;1 000,50")
    assert hurdle == {"method": "hurdle", "management_fee": "1.5", "success_fee": "20", "hurdle": "8"} | unset
    assert standard["management"].items() >= {"rate": "2", "minimum": "1000.5"}.items()
    assert standard["success"].items() >= {"rate": "20", "hurdle": "8"}.items()
    sheet = workbook([["Tariff", "Date", "Success fee"], ["T", "2025-01-01", (0.2, "0%")]])
    assert column("terms", sheet, set={"method": "hurdle"})[0]["success_fee"] == "20"
    with pytest.raises(InputError, match="--set method="):
        read(sheet)


def test_the_consoles_russian_reads_back():
    russian = Language("ru")
    for name in EVENT_FIELDS:
        assert (NEWER_TITLES | FIELDS)[word(russian.name(name, "field"))] == name
    for kind in EVENT_TYPES:
        assert TYPE_WORDS[word(russian.name(kind, "event"))] == {"type": kind}
    for fee in FEES:
        assert FEE_WORDS[word(russian.name(fee))] == fee


def test_a_log_that_was_downloaded_in_russian_posts_back(opened):
    opened.post(
        [
            event("deposit", "2025-02-03", amount="1000.5", currency="USD", in_kind=True, id="a"),
            event("transfer", "2025-02-03", amount=5, to="B"),
            event("fee_charge", "2025-03-31", amount=3, fee="success", period_end="2025-03-31", correction=True),
            event("fee_refund", "2025-04-01", amount=1, fee="success", interest="0.5"),
            event("index_value", "2025-04-01", None, index="I", value="2.125"),
            event("reversal", "2025-04-01", None, reverses="a", reason="ошибка"),
        ]
    )
    rows = [row for row in opened.log() if row.event["type"] != "calendar"]
    headings, told = Wording(Language("ru"), "RUB", UTC).sheet(columns_of(LogRow), flats(rows))
    cells = [[str(row[each] or "") for each in headings] for row in told]
    assert read_fully(workbook([headings, *cells]))[0] == read_fully(json.dumps([row.event for row in rows]))[0]


def test_a_suggested_flag_works_when_it_is_pasted(opened, cli):
    title = "Сумма денежных средств, зачисленных на счёт учредителя управления ('нетто' = итог)"
    text = f"Дата;Договор;Операция;{title};Кто\xad внёс запись\n{ROW.strip()};я\n04.03.2025;A-1;Купон д'Арк;1;я"
    flags = []
    for begins, ends in (("--map 'Сумма", "; if no"), ("--ignore 'Кто", "\n"), ("--skip", "\n")):
        message = cli("post", "-", *flags, input=text).err
        flags += shlex.split(message[message.index(begins) :].partition(ends)[0])
    assert cli("post", "-", *flags, input=text).out.startswith("Posted 1,")


def test_a_map_that_matches_nothing_is_warned_of():
    warnings = read_fully(f"Приказ;{HEAD}x;{ROW}", map={"Приказы": "note"}, ignore=["*"])[1]
    assert 'has no column "Приказы"; did you mean "Приказ"?' in warnings
    assert read_fully(f"Приказ;{HEAD}x;{ROW}", map={"приказ": "note"})[1] == ""


def test_a_look_at_an_upload_posts_nothing_and_its_choices_make_a_profile(opened):
    content = workbook(
        [["Отчёт"], ["Дата", "Счёт", "Сумма к учёту", "Кто"], ["03.03.2025", "A", 5, "я"]],
        [["a", "b"], [1, 2]],
        names=["Вводы", "Прочее"],
    )
    position = opened.position()
    first, second = opened.look_at(io.BytesIO(content), "f.xlsx")
    assert [(each.title, each.samples, each.field, each.guess, each.refused) for each in first.columns] == [
        ("Дата", ("03.03.2025",), "date", None, False),
        ("Счёт", ("A",), "account", None, False),
        ("Сумма к учёту", ("5",), None, "amount", True),
        ("Кто", ("я",), None, None, True),
    ]
    assert (first.sheet, first.header_row, second.header_row, second.columns[1].samples) == ("Вводы", 2, None, ("2",))
    assert opened.position() == position
    chosen = ReadOptions(sheet="Вводы", map={"Сумма к учёту": "amount"}, ignore=("Кто",), scale="тыс.")
    assert lines(content, **vars(ReadOptions.from_profile(chosen.to_profile()))) == ["deposit 2025-03-03 A 5000"]


def test_any_options_come_back_from_their_profile():
    odd = 'a "b" \\ \n\t\x7f 😀 = [x]'
    options = ReadOptions(
        separator="\t",
        set={odd: odd},
        values={odd: {odd: odd}},
        payments=({"purpose": odd},),
        skip=(odd,),
        section=odd,
        signed=True,
        shift_days=-1,
    )
    assert ReadOptions.from_profile(options.to_profile()) == options
    assert ReadOptions().to_profile() == ""


TOTALLED = "Договор;Дата;Сумма\nA-1;03.03.2025;5\n;Итого;5\n{}\nA-1;04.03.2025;6\n"


@pytest.mark.parametrize(
    "line",
    [
        *("Валютный контроль пройден", "Тарифный план Базовый", "Управляющий портфелем: Сидоров", "Вводы за апрель"),
        *("Планета Инвест", "Тел. 123-45-67", "Лимит 5 млн руб.", "Сбор 100 руб. не включён", "Вводы\nA-1;03.03.2025;5\nПрочее"),
    ],
)  # fmt: skip
def test_a_remark_under_a_total_is_warned_of_as_in_the_first_release(line):
    events, warnings = read_fully(TOTALLED.format(line), set={"type": "deposit"})
    assert [events[-1].get(name) for name in ("type", "account", "amount", "currency")] == ["deposit", "A-1", "6", None]
    assert line.split("\n")[-1] in warnings


@pytest.mark.parametrize("line", ["Отменённые операции", "Валютные операции", "Портфель Б", "Возвраты клиентам"])
def test_a_heading_under_a_total_that_names_other_rows_is_refused(refused, line):
    assert "is a heading that is not understood" in refused(TOTALLED.format(line), set={"type": "deposit"})


def test_a_doubt_about_the_books_own_currency_matters_only_beside_another(refused):
    assert lines(f"Стратегия Рост RUB\n{HEAD}{ROW}") == FLOWS[:1]
    assert "`currency` unclear" in refused(f"{HEAD}USD\n{ROW}Стратегия Рост RUB\n{ROW}")


def test_a_strict_book_refuses_such_a_remark(opened, post, refused):
    text, given = TOTALLED.format("Валютный контроль пройден"), {"set": {"type": "deposit"}}
    assert "unknown_heading" in [each.code for each in post(text, dry_run=True, **given).warnings]
    opened.post(event("book_settings", "2000-01-01", None, strict=True))
    assert "--accept-warnings" in refused(text, **given)
