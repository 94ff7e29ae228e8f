"""Whatever a person sees about an amount is applied, or the file is refused."""

from datetime import date

import pytest

from feeledger import InputError
from tests.feeledger.readers.files import column, read, read_fully, sums, workbook
from tests.story import event

HEAD, ROW = "Дата;Договор;Операция;Сумма\n", "03.03.2025;A;Ввод;1,5\n"
TITLES, DAY = HEAD.strip().split(";"), date(2025, 3, 3)
UNITS = [
    *(
        (unit, "1500")
        for unit in ("тыс. руб.", "тыс.руб", "ТЫС. РУБ.", "в тысячах рублей", "т.р.", "т. руб.", "тыс. ₽")
    ),
    *(
        (unit, "1500")
        for unit in ("тыс. р.", "тыс", "'000", "RUB '000", "RUB 000s", "kRUB", "RUB k", "in thousands", "x1000")
    ),
    *((unit, "1500000") for unit in ("млн", "млн. руб.", "в миллионах рублей", "RUB mln", "RUBm", "millions", "млн ₽")),
    *(
        (unit, "1.5 USD")
        for unit in ("$", "USD", "usd", "US$", "долл. США", "в долларах США", "in US dollars", "доллары")
    ),
    *((unit, "1500 USD") for unit in ("тыс. долл. США", "$000", "$'000", "$k", "тыс. $", "USD thousands", "тыс.USD")),
    ("в 1000 руб.", "1500"),
    ("млрд руб.", "1500000000"),
    ("$m", "1500000 USD"),
    ("€", "1.5 EUR"),
    ("в евро", "1.5 EUR"),
    ("в юанях", "1.5 CNY"),
    ("в китайских юанях", "1.5 CNY"),
    ("в гонконгских долларах", "1.5 HKD"),
    ("в белорусских рублях", "1.5 BYN"),
    ("в швейцарских франках", "1.5 CHF"),
    ("£", "1.5 GBP"),
    ("тыс. тенге", "1500 KZT"),
    ("AED", "1.5 AED"),
    ("руб.", "1.5"),
    ("в копейках", "0.015"),
]


@pytest.mark.parametrize(("unit", "expected"), UNITS)
def test_a_unit_counts_wherever_it_stands(unit, expected):
    for text, options in (
        (f"Движение средств за март 2025, {unit}\n{HEAD}{ROW}", {}),
        (f"Отчёт\n({unit})\n\n{HEAD}{ROW}", {}),
        (f"Отчёт;;;{unit}\n{HEAD}{ROW}", {}),
        (f"Единица измерения:;{unit}\n{HEAD}{ROW}", {}),
        (HEAD.replace("Сумма", f"Сумма, {unit}") + ROW, {}),
        (HEAD.replace("Сумма", f"Сумма ({unit})") + ROW, {"ignore": ["*"]}),
        (HEAD.replace("Сумма", f"Внесено [{unit}]") + ROW, {"map": {f"Внесено [{unit}]": "amount"}}),
        (f"{HEAD};;;{unit}\n{ROW}", {}),
        (f"{HEAD}Операции ({unit});;;\n{ROW}", {}),
    ):
        assert sums(text, **options) == [expected], text


@pytest.mark.parametrize(("name", "expected"), [("USD", "1.5 USD"), ("Вводы, тыс. руб.", "1500"), ("Март", "1.5")])
def test_a_unit_in_a_sheets_name(name, expected):
    assert sums(workbook([TITLES, [DAY, "A", "Ввод", 1.5]], names=[name])) == [expected]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ((1.5, '0.0" тыс. руб."'), "1500"),
        ((1.5, '0.0\\ "млн"'), "1500000"),
        ((1.5, '"$"0.0"M"'), "1500000 USD"),
        ((1.5, "0.0\\K"), "1500"),
        ((1500, '#,##0.0," тыс."'), "1500"),  # The comma divides it, so 1.5 is shown.
        ((1500000, '0.0,,"M"'), "1500000"),
        ((1.23456, '0.00" тыс."'), "1234.56"),
        ((1.5, '0.00" долл."'), "1.5 USD"),
        ((1.5, '#,##0.00"р."'), "1.5"),
        ((1.5, '_-* #,##0.00\\ _₽_-;\\-* #,##0.00\\ _₽_-;_-* "-"??\\ _₽_-;_-@_-'), "1.5"),
        ("1,5 млн", "1500000"),
        ("$1.5k", "1500 USD"),
    ],
)
def test_a_unit_in_a_cell_or_its_format(cell, expected):
    assert sums(workbook([TITLES, [DAY, "A", "Ввод", cell]])) == [expected]


def test_a_scale_that_is_said_twice_counts_once():
    for cell in ((1.5, '0.0" тыс."'), (1500, "#,##0.0,"), 1.5):
        assert sums(workbook([["Вводы, тыс. руб."], TITLES, [DAY, "A", "Ввод", cell]])) == ["1500"]


def test_a_unit_in_a_column_of_its_own():
    assert sums("Дата;Договор;Операция;Сумма;Ед. изм.\n03.03.2025;A;Ввод;1,5;тыс. долл.", ignore=["*"]) == ["1500 USD"]
    assert sums(f"{HEAD}03.03.2025;A;Ввод;1,5;USD\n{ROW}", ignore=["*"]) == ["1.5 USD", "1.5"]
    assert "--map 'Вал.=currency'" in read_fully(f"Вал.;{HEAD}USD;{ROW}", ignore=["*"])[1]
    assert "--map 'Валюта цены=currency'" in read_fully(f"Валюта цены;{HEAD}USD;{ROW}", ignore=["*"])[1]


def test_every_sum_of_a_row_is_scaled_and_so_is_its_total():
    text = "в тыс. руб.\nДата;Договор;СЧА;Долг\n03.03.2025;A;1,5;0,25\nИтого;;1,5;0,25"
    assert [(each["amount"], each["debt"]) for each in read(text)] == [("1500", "250")]


def test_headings_change_the_unit_from_row_to_row():
    text = f"тыс. руб.\n{HEAD}{ROW}Итого;;;1,5\nВалюта:;USD\n{ROW}EUR, млн\n{HEAD}{ROW}Рубль\n{ROW}"
    assert sums(text) == ["1500", "1.5 USD", "1500000 EUR", "1.5"]
    assert sums(HEAD + ROW + HEAD.replace("Сумма", "Сумма, USD") + ROW) == ["1.5", "1.5 USD"]
    assert sums(f"{HEAD}USD\nОсновной рынок\n{ROW}Срочный рынок\n{ROW}") == ["1.5 USD", "1.5 USD"]
    assert sums(f"{HEAD}{ROW}USD\n{ROW}", skip=["Дивиденды", "купон"]) == ["1.5", "1.5 USD"]


@pytest.mark.parametrize(
    ("text", "flag", "options", "expected"),
    [
        (f"Суммы в USD и EUR\n{HEAD}{ROW}", "--set currency=", {"set": {"currency": "EUR"}}, ["1.5 EUR"]),
        (f"Стратегия Рост USD\n{HEAD}{ROW}", "--set currency=", {"set": {"currency": "RUB"}}, ["1.5"]),
        (
            workbook([["Все суммы в тыс. руб."]], [TITLES, [DAY, "A", "Ввод", 1.5]]),
            "--scale",
            {"scale": 1000},
            ["1500"],
        ),
        (f"Вводы, ¥\n{HEAD}{ROW}", "--set currency=", {"set": {"currency": "CNY"}}, ["1.5 CNY"]),
        (f"Вводы в у.е.\n{HEAD}{ROW}", "--set currency=", {"set": {"currency": "USD"}}, ["1.5 USD"]),
        (f"тыс. руб.\n{HEAD.replace('Сумма', 'Сумма, млн')}{ROW}", "--scale", {"scale": "млн"}, ["1500000"]),
        (f"тыс. руб.\n{HEAD.replace('Сумма', 'Сумма, руб.')}{ROW}", "--scale", {"scale": 1}, ["1.5"]),
        (f"{HEAD}{ROW}\n* Суммы указаны в тыс. руб.", "--scale 1000", {"scale": "1000"}, ["1500"]),
        (
            f"{HEAD}{ROW}Итого;;;1,5\nВсе суммы в долларах США",
            "--set currency=USD",
            {"set": {"currency": "USD"}},
            ["1.5 USD"],
        ),
        (f"{HEAD}USD\n{ROW}Прочее\n{ROW}", "--skip 'Прочее'", {"skip": ["Прочее"]}, ["1.5 USD", "1.5 USD"]),
        (f"{HEAD}{ROW}Валютные операции\n{ROW}", "--skip 'Валютные операции'", {"skip": ["валютные"]}, ["1.5", "1.5"]),
        ("Дата;Договор;СЧА, тыс.;Долг\n03.03.2025;A;1,5;1", "--scale", {"scale": 1000}, ["1500"]),
    ],
    ids=lambda value: "workbook" if isinstance(value, bytes) else None,
)
def test_an_unclear_unit_is_refused_with_the_flag_that_decides(text, flag, options, expected):
    with pytest.raises(InputError, match=flag):
        read(text)
    assert sums(text, **options) == expected


def test_a_unit_next_to_several_columns_of_sums():
    flows, valued = "Дата;Договор;Приход;Расход\n", {"set": {"type": "valuation"}}
    rows = "03.03.2025;A;1;\n03.03.2025;A;;2\n"
    assert sums(f"{flows}USD\n{rows}{flows};;EUR\n{rows}") == ["1 USD", "2 USD", "1 EUR", "2 EUR"]
    assert sums(";USD;EUR\nДата;A-1;A-2\n03.03.2025;1;2", **valued) == ["1 USD", "2 EUR"]
    assert sums("Дата;A-1;A-2\n;;EUR\n03.03.2025;1;2", **valued) == ["1", "2 EUR"]
    assert sums("Счёт;31.01.2025\nA;1\nСчёт / тыс. руб.;28.02.2025\nA;2", **valued) == ["1", "2000"]
    for text, options in (
        (flows.replace("Приход", "Приход, USD") + rows, {}),
        (";;USD\nДата;A-1;A-2\n03.03.2025;1;2", valued),
    ):
        with pytest.raises(InputError, match="--set currency="):
            read(text, **options)


def test_a_format_that_is_not_understood_and_a_row_at_odds_with_its_heading_are_refused(refused):
    assert "no known currency or scale" in refused(workbook([TITLES, [DAY, "A", "Ввод", (5, "[$¥-804]0.00")]]))
    assert "but its heading says USD" in refused(f"Валюта;{HEAD}USD\nEUR;{ROW}")


@pytest.mark.parametrize(
    "title",
    [
        "Курс USD на дату отчёта: 90,5",
        "Стратегия «Еврооблигации USD»",
        "Клиент: ООО Евро Трейд",
        "ООО «Тысяча»",
        "ООО УК Миллион Инвест",
        "Исполнитель: Петров Т.Р.",
        "Вводы свыше 100 тыс. руб.",
        "Лимит 1 000 000",
        "Выписка по р/с 40701810000000000001",
        "Отчёт за 2025 г., форма 000123",
    ],
)
def test_a_title_that_only_mentions_a_unit_changes_nothing(title):
    assert read_fully(f"{title}\n{HEAD}{ROW}")[0] == read_fully(HEAD + ROW)[0]


def test_the_file_and_set_are_never_at_odds_in_silence():
    given = {"set": {"currency": "RUB"}}
    for text, currencies, warning in (
        (f"Вводы, USD\n{HEAD}{ROW}", [None], "--set outranks it"),
        (f"{HEAD}{ROW}USD\n{ROW}", [None, "USD"], "--set does not apply there"),
        ('{"type": "deposit", "date": "2025-03-03", "account": "A", "amount": 1, "currency": "USD"}', ["USD"], "--set"),
    ):
        assert column("currency", text, **given) == currencies
        assert warning in read_fully(text, **given)[1]
    with pytest.raises(InputError, match="one --set cannot stand for both"):
        read(f"USD\n{HEAD}{ROW}EUR\n{ROW}", **given)


def test_a_dry_run_says_what_was_applied(post):
    said = "\n".join(post(f"Вводы, тыс. долл.\n{HEAD}{ROW}", dry_run=True).understood)
    assert 'row 1: sums are multiplied by 1000, as "Вводы, тыс. долл." says' in said
    assert 'row 1: `currency` is "USD"' in said


def two_rows_tall(_, sheet):
    for letter, value in zip("ABCD", ("03.03.2025", "A", "Ввод", 1.5), strict=True):
        sheet.merge_range(f"{letter}2:{letter}3", value)


@pytest.mark.parametrize(
    ("content", "stored"),
    [
        (f"Вводы, тыс. руб.\n{HEAD}{ROW}", [{}]),
        (f"Вводы, тыс. долл.\n{HEAD}{ROW}", [{"currency": "USD"}]),
        (f"Вводы, $\n{HEAD}{ROW}", [{}]),
        (HEAD.replace("Сумма", "Сумма ввода, USD") + ROW, [{}]),
        (workbook([TITLES, [(date(2025, 3, 1), "mmm yy"), "A", "Ввод", 1.5]]), [{"date": "2025-03-01"}]),
        (
            workbook([[*TITLES, "Примечание"], [None] * 4 + ["один"], [None] * 4 + ["два"]], change=two_rows_tall),
            [{"note": "один"}, {"note": "два"}],
        ),
    ],
    ids=["scale", "scale alone", "currency", "mapped title", "month", "merged"],
)
def test_a_row_that_was_misread_before_names_its_stored_twin(opened, post, content, stored):
    """The events are those that the first release made of each file."""
    opened.post({"type": "deposit", "date": "2025-03-03", "account": "A", "amount": "1.5"} | each for each in stored)
    ids = [row.event["id"] for row in opened.log() if row.event["type"] == "deposit"]

    def twins(**options):
        return [each.parameters["other"] for each in post(content, **options).warnings if each.code == "stored_twin"]

    assert twins(dry_run=True) == [f'"{id}"' for id in ids]
    opened.post([event("reversal", "2025-04-01", None, reverses=ids[0], reason="misread")])
    assert twins() == [f'"{id}"' for id in ids[1:]]
    assert twins() == []
