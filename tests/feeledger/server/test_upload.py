import re
from types import SimpleNamespace

import pytest

from tests.feeledger.readers.files import CALENDAR, DAILY_RATES, as_bytes, balances, payment, statement, workbook
from tests.feeledger.server.visiting import Seen, as_offered, see, sign_in
from tests.feeledger.writing.test_cautions import HEAD, MISTAKES, START

FILE = "type;id;date;account;amount\ndeposit;up-1;15.11.2025;H-001;150 000,50\n".encode("cp1251")


def check(client, content=FILE, name="C:\\mail\\ноябрь.csv", profile=None, **settings):
    files = {"file": (name, content)} | ({"profile": ("bank.toml", profile)} if profile else {})
    return client.post("/upload", data=see(client, "/upload").hidden | settings, files=files)


def again(client, screen, status=200, **typed):
    """Send the screen of columns. `column__2` is the choice for the second."""
    address = next(named["action"] for tag, named in screen.tags if "/upload/columns" in named.get("action", ""))
    reply = client.post(address, data=as_offered(screen) | {n.replace("__", "."): v for n, v in typed.items()})
    assert reply.status_code == status, Seen(reply).text
    return Seen(reply)


def test_a_file_is_shown_as_understood_and_posted_only_when_confirmed_and_once(sample, console):
    before, checked = sample.position(), Seen(check(console))
    assert all(
        part in checked.text for part in ("How it was understood", "15 Nov 2025", "150,000.50", "already billed")
    )
    assert sample.position() == before
    assert "Posted." in Seen(console.post("/upload/confirm", data=checked.hidden)).text
    assert console.post("/upload/confirm", data=checked.hidden).status_code == 422
    (row,) = sample.log(after=before)
    assert (row.posted_by, row.event["amount"], row.source.partition(",")[0]) == ("ops", "150000.5", "ноябрь.csv")
    assert "nothing new" in Seen(check(console)).text


def test_every_problem_is_listed_and_there_is_nothing_to_confirm(console):
    reply = check(console, b"type,id,date,account,amount\ndeposit,1,2025-13-01,H-001,5\ndeposit,2,2025-01-01,Z,5\n")
    assert (reply.status_code, "Problems found: 2" in Seen(reply).text) == (422, True)
    assert "/upload/confirm" not in reply.text


def test_the_settings_and_the_profile_hold_for_the_confirmation_too(sample, console):
    content, profile = b"id;date;sum\nup-1;2025-11-15;1.000\n", b'map.sum = "amount"\n[set]\ntype = "deposit"\n'
    profile += b'account = "H-001"\n'
    refused = check(console, content, profile=profile)
    assert refused.status_code == 422
    console.post("/upload/confirm", data=again(console, Seen(refused), decimal=",").hidden)
    assert [row.event["amount"] for row in sample.log(ids=["up-1"])] == ["1000"]


def test_what_arrives_between_the_check_and_the_confirmation_is_checked_against(sample, console):
    checked = Seen(check(console))
    sample.post([{"type": "deposit", "id": "up-1", "date": "2025-11-15", "account": "H-001", "amount": 1}])
    assert console.post("/upload/confirm", data=checked.hidden).status_code == 409


def test_another_session_cannot_confirm_it(sample, console):
    checked, before = Seen(check(console)).hidden, sample.position()
    console.cookies.clear()
    sign_in(console, sample.tokens.create("other", "poster"))
    reply = console.post("/upload/confirm", data=checked | see(console, "/upload").hidden)
    assert (reply.status_code, sample.position()) == (422, before)


def test_no_file_a_bad_profile_and_a_file_too_large_are_refused_in_words(sample, connect):
    client = connect(sample, None, max_body=1)
    sign_in(client, sample.tokens.create("ops", "poster"))
    assert "No file was chosen" in Seen(client.post("/upload", data=see(client, "/upload").hidden)).text
    assert "UTF-8" in Seen(check(client, profile=b"\xff")).text
    reply = check(client, b" " * 2**20)
    assert (reply.status_code, "1 MiB" in Seen(reply).text) == (413, True)


def test_in_russian_the_usual_refusals_and_warnings_are_russian_too(console):
    see(console, "/upload", lang="ru")
    understood = Seen(check(console)).text
    assert all(part in understood for part in ("разделитель — точка с запятой", "десятичная запятая", "уже начислены"))
    refused = Seen(check(console, FILE.replace(b"H-001", b"{is empty}"))).text
    assert 'ноябрь.csv, строка 2, account : "{is empty}" — такого счёта нет в книге' in refused
    assert "не номер записи и не время" in see(console, "/", 422, known_at="вчера").text


def test_the_choice_on_likely_mistakes_holds_for_the_confirmation(sample, console):
    ahead = FILE.replace(b"2025", b"2162")
    assert [check(console, ahead, mistakes=choice).status_code for choice in ("", "refuse")] == [200, 422]
    sample.post([{"type": "book_settings", "date": "2025-01-01", "strict": True}])
    assert "choose “Post them with a warning” below" in Seen(check(console, ahead)).text
    checked = Seen(check(console, ahead, mistakes="accept"))
    assert "Posted." in Seen(console.post("/upload/confirm", data=checked.hidden)).text


@pytest.mark.parametrize("mistakes", ["refuse", "accept"])
@pytest.mark.parametrize(
    "rows",
    [
        *MISTAKES.values(),
        "valuation,2025-02-01,A,5,RUB\nvaluation,2025-02-01,A,5,USD",
        "deposit,2025-04-01,A,5\ndeposit,2025-04-01,A,5",
        *(f"{kind},2025-02-01,A,-5" for kind in ("valuation", "deposit", "withdrawal", "trade")),
        "fee_charge,2025-02-01,A,5,USD,success",
        "account_opening,2025-02-01,N,5",
        "deposit,2025-02-01,A,5,,success",
    ],
)
def test_likely_mistakes_and_their_remedies_are_wholly_russian(sample, console, rows, mistakes):
    sample.post(START)
    see(console, "/upload", lang="ru")
    text = Seen(check(console, (HEAD + rows).encode(), mistakes=mistakes)).text
    assert "ноябрь.csv, строка" in text
    assert re.findall(r"\b(?:the|is|it|if|row|and|with)\b|--\w", text) == []


def test_a_setting_of_no_is_shown(console):
    assert "Strict: no" in Seen(check(console, b"type,date,strict\nbook_settings,2025-01-01,no")).text


TITLES = "type;date;account;amount\n"
ROW = "deposit;15.11.2025;H-001;"
SHEET = [["type", "date", "account", "amount"], ["deposit", "15.11.2025", "H-001", (0.5, "0%")]]
#: A file, and something that its page must say.
BAD_FILES = {
    "empty": ("", "проверьте выгрузку"),
    "pdf": ("%PDF-1.7", "это PDF"),
    "zero byte": (TITLES * 200 + "\0", "строка 201"),
    "no header": ("1;2\n3;4", "выберите ниже, что содержит"),
    "unknown column": ("type;date;account;Итог usd\n" + ROW + "5", "выберите ниже, что в нём"),
    "repeated column": ("type;date;account;amount;сумма\n" + ROW + "5;5", "содержит `amount`"),
    "missing column": ("type;account;amount\ndeposit;H-001;5", "нет столбца"),
    "stray value": (TITLES + ROW + "5;6", "строка 2, столбец 5"),
    "stray quote": (TITLES + ROW + '"5"x', "кавычка"),
    "open mark": (TITLES + ROW + "1.000", "выберите ниже десятичный разделитель"),
    "two marks": (f"{TITLES}{ROW}1.5\n{ROW}1,5", "запишите все числа одинаково"),
    "open order": (TITLES + "deposit;01/11/2025;H-001;5", "выберите ниже порядок"),
    "bad cells": (TITLES + "депозитт;31.02.2025;#N/A;5 штук", "не тип события"),
    "minus": (TITLES + "withdrawal;15.11.2025;H-001;-5", "отметьте это ниже"),
    "wrong total": (f"{TITLES}{ROW}5\nИтого;;;6", "сумма строк равна 5"),
    "warnings": (f"в тыс. евро\n№;{TITLES}1;{ROW}5\n;Итого;;;5\n;;;Подпись;", "нумерация строк"),
    "json": ('[1, {"type": "deposit", "date": "x"}, {"id": 1, "id": 2}]', "событие 1"),
    "sheets": (workbook(SHEET, SHEET), "лист Sheet2, строка 2"),
    "tariff": ('[[tariff]]\nname = "T"\ndate = 2025-01-01\nmethod = "x"', "тариф 1"),
    "rates": (DAILY_RATES.replace("90,125", "x"), "курс 1"),
    "calendar": (CALENDAR.replace("03.07", "13.07"), "день 3"),
    "decree": (CALENDAR, "по указу"),
    "statement": (statement(balances(6, 0, 7), payment(5, "Взнос")), "ни под одно правило"),
    "cut statement": (statement(payment(5, "Взнос"))[:-12], "файл оборван"),
}


@pytest.mark.parametrize(("content", "expected"), BAD_FILES.values(), ids=BAD_FILES)
def test_a_bad_file_gets_no_english_sentence_in_russian(console, content, expected):
    # Codes and flags are Latin too, but only a sentence has two such words with nothing but a space between them.
    english = re.compile(r"(?<![\w-])[a-z]+ [a-z]+\b").findall
    see(console, "/upload", lang="ru")
    page = check(console, as_bytes(content), "файл").text
    text = Seen(SimpleNamespace(text=re.sub(r'(?s)<section id="columns">.*?</table>', "", page))).text  # Its own cells.
    assert expected in text
    assert english(text) == ["feeledger feeledger"]  # The title, and the name at the top.
