"""Starting a book, loading a file and mending an event in headless Chromium, by the Russian labels alone."""

from projections.locale import Language
from tests.feeledger.server.test_browser import follow, page  # noqa: F401 - The fixture.
from tests.story import dues

LANGUAGE = "ru"
EXPORT = "На день;Портфель клиента;Всё вместе;Отдел\n{day};007;{value};Первый\n"


def test_a_clerk_starts_a_book_loads_a_strange_file_and_mends_an_event(book, serve, page, tmp_path):  # noqa: F811
    language = Language(LANGUAGE)
    t = language.words

    def go(name, role="button"):
        follow(page, t(name), role)

    def control(label):
        return page.get_by_label(t(label), exact=True).first

    def post(typed):
        for label, value in typed.items():
            control(label).fill(value)
        go("Preview")
        shown, position = page.inner_text("main"), book.position()
        go("Confirm and post")
        assert book.position() > position
        return shown

    book.init()
    addresses = serve().addresses
    page.goto(addresses["sign_in"])
    page.goto(f"{addresses['console']}?lang={LANGUAGE}")
    go("Get started", "link")
    go("Change the settings", "link")
    post({"The firm's name": "Ромашка"})
    go("Continue", "link")

    go("A new tariff")
    page.select_option("[name='terms.management.base']", "end")
    page.select_option("[name='terms.management.day_count']", "period")
    assert t("A worked year") in post({"Name of the tariff": "Базовый", "In force from": "01.01.2020"})
    go("Getting started", "link")

    go("A new account", "link")
    control("Tariff").select_option(label="Базовый")
    post({"The account's code": "007", "Opened on": "01.01.2024", "Amount": "1 000 000"})
    go("Continue", "link")
    go("Take an account over", "link")
    control("Tariff").select_option(label="Базовый")
    control("That day's fees").select_option(label=t("Already taken out"))
    taken = {"Date": "31.12.2023", "Value": "400 000", "High-water mark (hwm)": "500 000"}
    post({"The account's code": "008", "Opened on": "01.06.2021", **taken})
    go("Continue", "link")
    with page.expect_download() as download:
        page.get_by_role("link", name=t("Valuations"), exact=True).click()
    assert download.value.suggested_filename.endswith(".xlsx")

    def choose(day, value):
        (file := tmp_path / "выгрузка.csv").write_text(EXPORT.format(day=day, value=value), "cp1251")
        page.set_input_files("[name=file]", file)

    go("Upload a file", "link")
    choose("31.03.2024", "2 000 000,00")
    go("Check the file")
    for title, field in {
        "На день": "date",
        "Портфель клиента": "account",
        "Всё вместе": "amount",
        "Отдел": "-",
    }.items():
        page.get_by_label(title, exact=True).select_option(field)
    page.select_option("[name='set.type']", "valuation")
    go("Check it again")
    go("Confirm and post")
    control("Name of the profile").fill("Депозитарий")
    go("Remember it")
    choose("30.06.2024", "2 100 000,00")
    follow(page, t("Check it as “{profile}”", profile="Депозитарий"), "button")
    go("Confirm and post")
    assert dues(book.fees("007"))["management", "2024-06-30"] == 2_100_000 * 2 / 400

    (march,) = (row.event["id"] for row in book.log("007") if row.event["date"] == "2024-03-31")
    page.goto(f"{addresses['console']}event?id={march}")
    go("Correct", "link")
    shown = post({"Amount": "1 600 000", "Why": "облигация оценена неверно"})
    assert language.number(2_000_000 * 2 // 400 - 1_600_000 * 2 // 400) in shown
    assert dues(book.fees("007"))["management", "2024-03-31"] == 1_600_000 * 2 / 400
    go("The new event", "link")
    go("Reverse", "link")
    post({"Why": "первая оценка была верна"})
    assert dues(book.fees("007"))["management", "2024-03-31"] == 2_000_000 * 2 / 400
    go("Tariffs", "link")
