"""Choosing a table's columns on a screen, and keeping those choices as a profile."""

import gzip
import io
import re
import threading
from pathlib import Path

import pytest
from babel.messages.extract import extract_from_file

from feeledger import ReadOptions
from feeledger.server.console import held
from feeledger.server.console.messages import INSTEAD, on_a_page
from projections.locale import Language
from tests.feeledger.readers.files import workbook
from tests.feeledger.server.test_upload import again, check
from tests.feeledger.server.visiting import Seen, as_offered, see, sign_in
from tests.story import ROOT, funded, tariff

STRANGE = "Дата;Чей;Что было;Ammount;<b>Отдел\n{day};007;Приток;1.500;север\n"
CHOSEN = {"column__2": "account", "column__3": "type", "column__5": "-", "decimal": ","}


@pytest.fixture(params=["poster"])
def clerk(request, book, connect):
    book.post([tariff("hurdle"), *funded("2024-01-01", account="007")])
    client = connect(book, None)
    sign_in(client, book.tokens.create("ops", request.param))
    return client


def screen(client, content, **settings):
    reply = check(client, content, **settings)
    assert reply.status_code == 422
    return Seen(reply)


def post(client, preview, status=200):
    reply = client.post("/upload/confirm", data=preview.hidden)
    assert reply.status_code == status, Seen(reply).text
    return Seen(reply)


def last(book):
    event = list(book.log())[-1].event
    return event["type"], event["date"], event["account"], event["amount"]


@pytest.mark.parametrize("clerk", ["poster", "feeder"], indirect=True)
def test_columns_and_words_are_chosen_once_and_then_one_button_or_the_command_reads_the_next_file(clerk, book, cli):
    first = screen(clerk, STRANGE.format(day="15.02.2024").encode())
    assert "<b>Отдел север" in first.text and as_offered(first)["column.4"] == "amount"
    preview = again(clerk, again(clerk, first, 422, **CHOSEN), word__type__Приток="deposit")
    posted = post(clerk, preview)
    assert last(book) == ("deposit", "2024-02-15", "007", "1500")
    assert all(clerk.get(link).status_code == 200 for link in posted.links if link.startswith(("/changes", "/log")))

    keep = posted.hidden | {"name": "Депозитарий"}
    Path("bank.toml").write_bytes(clerk.post("/upload/profile", data=keep | {"download": ""}).content)
    Path("march.csv").write_text(STRANGE.format(day="15.03.2024"))
    assert cli("post", "march.csv", "--profile", "bank.toml").status == 0
    assert last(book) == ("deposit", "2024-03-15", "007", "1500")

    assert "Check it as “Депозитарий”" in Seen(clerk.post("/upload/profile", data=keep)).text
    april = gzip.compress(STRANGE.format(day="15.04.2024").encode())
    assert "Remember it" not in post(clerk, Seen(check(clerk, april, "a.csv.gz", remembered="Депозитарий"))).text
    assert last(book) == ("deposit", "2024-04-15", "007", "1500")
    assert "Депозитарий" not in Seen(clerk.post("/upload/profile", data=keep | {"forget": ""})).text


def test_a_table_with_no_titles_is_read_by_the_order_of_its_columns_and_loses_no_row(clerk, book):
    first = screen(clerk, b"15.02.2024;x;5\n16.02.2024;y;6\n")
    assert "no_header" in as_offered(first) and "15.02.2024 · 16.02.2024" in first.text
    fixed = {"set__type": "deposit", "set__account": "007", "scale": "1000"}
    unchosen = again(clerk, first, 422, column__1="date", column__3="amount", **fixed)
    assert "New events 2" in post(clerk, again(clerk, unchosen, column__2="-")).text
    assert last(book) == ("deposit", "2024-02-16", "007", str(6 * 1000))


def test_one_sheet_is_chosen_and_some_rows_skipped(clerk, book):
    rows = [
        ["date", "account", "type", "amount"],
        ["15.02.2024", "007", "deposit", 5],
        ["16.02.2024", "007", "memo", 1],
    ]
    first = screen(clerk, workbook([rows[0], ["17.02.2024", "009", "deposit", 7]], rows), name="a.xlsx")
    assert [name for name in as_offered(first) if name.startswith("column.")] == [f"column.{n}" for n in (1, 2, 3, 4)]
    assert "New events 1" in post(clerk, again(clerk, first, sheet="Sheet2", skip="memo; draft")).text
    assert last(book) == ("deposit", "2024-02-15", "007", "5")


def test_the_screen_sent_as_it_is_keeps_all_of_a_profile(clerk):
    options = ReadOptions(
        encoding="cp1251", separator=";", decimal=",", scale="100", skip=["a; b"], shift_days=1, inflow_type="tax_refund",
        map={"Чей": "account", "Что было": "type", "Ammount": "сумма", "Нет такого": "id"}, ignore=["<b>Отдел", "*"],
        set={"portfolio": "side", "currency": "RUB"}, values={"type": {"Приток": "ввод"}, "account": {"7": "007"}},
    )  # fmt: skip
    preview = Seen(
        check(clerk, STRANGE.format(day="15.02.2024").encode("cp1251"), profile=options.to_profile().encode())
    )
    kept = post(clerk, again(clerk, see(clerk, preview.link("/upload?upload=")))).hidden["profile"]
    assert ReadOptions.from_profile(kept) == options


def test_a_preview_cannot_be_confirmed_once_the_file_is_read_otherwise(clerk, book):
    first, position = screen(clerk, b"date;account;type;amount\n15.02.2024;007;deposit;1.500\n"), book.position()
    as_thousands, as_a_fraction = again(clerk, first, decimal=","), again(clerk, first, decimal=".")
    assert "has been changed since" in post(clerk, as_thousands, 422).text and book.position() == position
    post(clerk, as_a_fraction)
    assert last(book)[-1] == "1.5"


def test_a_file_goes_into_a_closed_period_with_a_reason(clerk, book):
    book.post([{"type": "period_close", "date": "2024-03-31"}])
    first = screen(clerk, b"date;account;type;amount\n15.02.2024;007;deposit;5\n")
    post(clerk, again(clerk, first, late="it was mislaid"))
    assert list(book.log())[-1].late == "it was mislaid"


def test_a_profile_too_large_for_the_browser_is_refused_and_a_spoiled_cookie_passed_over(clerk, book):
    large = ReadOptions(ignore=[str(7**number) for number in range(200)]).to_profile()
    reply = clerk.post("/upload/profile", data=see(clerk, "/upload").hidden | {"name": "x", "profile": large})
    assert (reply.status_code, "no room" in reply.text) == (422, True)
    clerk.cookies.set(f"{clerk.app.state.access.cookie}_profile_1", "abcd")
    assert "Check it as" not in see(clerk, "/upload").text


def test_few_files_are_held_and_each_is_closed_once_its_time_is_up(monkeypatch):
    files, made = held.held_files(), [held.HeldFile("f", io.BytesIO(b"x"), ReadOptions()) for _ in range(45)]
    for number, file in enumerate(made):
        files.add(str(number // 5), file.key, file)
    kept = [number for number, file in enumerate(made) if files.get(str(number // 5), file.key)]
    assert kept == [number for number in range(5, 45) if number % 5]  # 4 a session, of the last 32 / 4 sessions.
    for number, file in enumerate(made):
        files.drop(str(number // 5), file.key)

    monkeypatch.setattr(held, "MINUTES_HELD", 0)
    file, before = held.HeldFile("f", io.BytesIO(b"x"), ReadOptions()), set(threading.enumerate())
    (files := held.held_files()).add("a", file.key, file)
    for timer in set(threading.enumerate()) - before:
        timer.join()
    key, content = file.key, file.content
    del file
    assert (files.get("a", key), content.closed) == (None, True)


@pytest.mark.parametrize("code", ["en", "ru"])
def test_no_message_of_the_readers_names_a_flag_that_has_a_control(code):
    language, flags = Language(code, INSTEAD), set()
    for file in (ROOT / "feeledger/readers").rglob("*.py"):
        for _, text, _, context in extract_from_file("python", file, {"phrase": None, "coded": ((1, "c"), 2)}):
            said = language.say(INSTEAD[context]) if context in INSTEAD else language._said(context, text or "", {})
            flags.update(re.findall(r"--\w[\w-]*", on_a_page(language, said)))
    assert flags == {"--book"}
