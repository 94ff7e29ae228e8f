import re
from decimal import Decimal
from functools import partial
from html.parser import HTMLParser
from io import BytesIO
from zoneinfo import ZoneInfo

import pytest

from feeledger import InputError
from projections.locale import Language
from tests.projections.documents import histories
from tests.story import charge, event, funded, tariff, valued

STANDARD = [partial(histories.standard, kind) for kind in histories.STANDARD]


class Page(HTMLParser):
    """A statement's tags, its text, and the cells of its tables' rows."""

    def __init__(self, book, account="A", **options):
        super().__init__()
        stream = BytesIO()
        self.report = book.report(account, stream, kind="statement", **{"lang": "en", "to": "2024-12-31"} | options)
        self.tags, self.attributes, self.rows, self.text, self._in_cell = [], set(), [], "", False
        self.source = stream.getvalue().decode()
        self.feed(self.source.replace("\N{NO-BREAK SPACE}", " "))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}
        if tag == "tr":
            self.rows.append([])
        elif tag == "td":
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag != "td"

    def handle_data(self, data):
        self.text += "" if self.tags[-1:] == ["style"] else data
        if self._in_cell:
            self.rows[-1][-1] += data

    def row(self, first):
        return next(row[1:] for row in self.rows if row and row[0].strip() == first)


def test_it_leads_from_the_opening_value_to_the_closing_one(book):
    book.post(
        [
            tariff("hurdle", management_fee=1),
            *funded("2023-12-01"),
            event("deposit", "2024-02-01", amount=300_000),
            event("withdrawal", "2024-02-01", amount=100_000),
            event("tax_payment", "2024-03-31", amount=4_000),
            valued("2024-03-31", 1_316_000),
            charge("management", "2024-03-31", 8_000),
        ]
    )
    page = Page(book, from_="2024-01-01", to="2024-03-31")
    assert page.rows[:7] == [
        ["At the start of 1 Jan 2024", "1,000,000.00"],
        ["Deposits", "300,000.00"],
        ["Withdrawals", "−100,000.00"],
        ["Result before fees and tax", "120,000.00"],
        ["Fees billed or debited", "−8,000.00"],
        ["Tax", "−4,000.00"],
        ["At the end of 31 Mar 2024", "1,308,000.00"],
    ]
    assert page.row("Time-weighted") == ["10.00%", "9.00%"]  # 1,320,000 and 1,308,000 on 1,200,000.
    assert page.row("29 Feb 2024")[:4] == ["200,000.00", "0.00", "0.00", "1,200,000.00"]
    assert page.report.root in page.text


@pytest.mark.parametrize("lang", ["ru", "en"])
@pytest.mark.parametrize("history", [histories.hurdle, histories.mark, histories.tiered, STANDARD[0]])
def test_the_annex_has_each_fees_calculation(book, history, lang):
    book.post(history())
    page, language = Page(book, lang=lang, formulas=True), Language(lang)
    assert " = " in page.text and " = " not in Page(book, lang=lang).text
    fees = [row for row in book.fees("A", through="2024-12-31") if row.due]
    shown = [row[2] for row in page.rows if row and row[0] == language.words("Due")]
    dues = {row.due: language.number(row.due).replace("\N{NO-BREAK SPACE}", " ") for row in fees}
    assert [figure for figure in shown if figure.strip("0.,")] == [dues[row.due] for row in fees if row.fee != "trade"]
    assert all(any(due in row for row in page.rows) for due in dues.values())
    assert not {"script", "link", "img", "iframe"} & set(page.tags)
    assert not {"src", "href"} & page.attributes
    assert not re.search(r"url\(|@import|\d{4}-\d\d-\d\d", page.source)


@pytest.mark.parametrize("history", [histories.mark, histories.taken_over, *STANDARD])
def test_a_russian_statement_has_no_english_words(book, history):
    book.post(history())
    page = Page(book, lang="ru", formulas=True)
    assert set(re.findall(r"\b[a-z]{3,}\b", page.text)) <= {"max", "min", "global", "main"}  # Two are portfolios.


def test_a_busy_year_stays_short(book):
    book.post(histories.busy())
    page = Page(book, formulas=True)
    assert "the workpaper lists its terms" in page.text
    assert max(len(cell) for row in page.rows for cell in row) < 1_000


def test_blocked_figures_are_shown_as_blocked(book):
    book.post(histories.blocked())
    page = Page(book, to="2024-06-30")
    assert page.text.count("Blocked: the book has no USD rate on or before 14 May 2024") >= 2
    assert [reason.partition(":")[0] for reason in page.report.blocked] == ["management of 2024-06-30", "returns"]


def test_an_account_that_held_nothing_has_a_statement_too(book):
    book.post([event("account_opening", "2024-01-10")])
    assert "held no assets" in Page(book).text


@pytest.mark.parametrize("text", histories.HOSTILE)
def test_a_users_text_stays_text(book, text):
    book.post(histories.hostile(text))
    page = Page(book, text)
    assert not {"script", "r"} & set(page.tags)
    assert page.text.count(text) >= 7


def test_an_events_note_is_the_firms_own_and_stays_out(book):
    book.post([*funded("2024-01-10", tariff=None), event("withdrawal", "2024-02-01", amount=5, note="ask compliance")])
    page = Page(book)
    assert page.row("1 Feb 2024") == ["Withdrawal", "−5.00 RUB"]
    assert "compliance" not in page.source


def test_a_fee_paid_by_invoice_lowers_the_result_and_not_the_value(book):
    terms = tariff("standard", invoiced=True, vat=20, success={"rate": 10})
    book.post([terms, *funded("2023-12-31"), valued("2024-12-31", 1_100_000), charge("success", "2024-12-31", 12_000)])
    page = Page(book, from_="2024-01-01")
    assert page.rows[3:8] == [
        ["Result before fees and tax", "100,000.00"],
        ["Fees billed or debited", "−12,000.00"],
        ["Of them, paid by invoice and not from the account", "12,000.00"],
        ["Tax", "0.00"],
        ["At the end of 31 Dec 2024", "1,100,000.00"],
    ]
    assert page.row("31 Dec 2024")[:5] == ["0.00", "12,000.00", "−12,000.00", "88,000.00", "1,100,000.00"]
    assert page.row("Total") == ["12,000.00", "2,000.00", "12,000.00"]  # 10% of 100,000, and 20% of that on top.
    assert "may not add up" not in page.text


def test_an_account_that_was_taken_over_starts_on_the_next_day(book):
    book.post(histories.taken_over())
    page = Page(book)
    assert (str(page.report.from_), page.rows[0]) == ("2024-01-01", ["At the start of 1 Jan 2024", "1,000,000.00"])
    assert "Taken over on: 31 Dec 2023" in page.text
    with pytest.raises(InputError, match="was taken over on 2023-12-31"):
        Page(book, to="2023-12-31")


def quarter(book):
    book.post([tariff("hurdle", management_fee="3.66"), *histories.level_quarter()])
    return partial(Page, book, to="2024-03-31")


def codes(page):
    return [warning.code for warning in page.report.warnings]


@pytest.mark.parametrize("lang", ["ru", "en"])
@pytest.mark.parametrize("method", histories.YEARS)
def test_each_fee_on_a_balance_or_a_profit_has_the_words_of_its_explanation(book, method, lang):
    book.post(histories.a_full_year(method))
    text, say = Page(book, lang=lang).text, Language(lang).say
    fees = [row for row in book.fees("A") if row.fee in ("management", "advisory", "success")]
    assert len(fees) >= 5 and text.index("ООО «УК Пример»") < text.index("ИНН 7700000000") < text.index("Иванов")
    for row in fees:
        _, *why = book.explain("A", row.fee, row.date).summary
        assert why and " ".join(map(say, why)).replace("\N{NO-BREAK SPACE}", " ") in text


def test_a_fee_is_due_then_billed_and_only_then_debited(book):
    page = quarter(book)
    assert (page().row("Total"), codes(page())) == (["9,100.00", "—"], ["not_billed"])
    book.bill(through="2024-03-31")
    assert (page().row("Total"), codes(page())) == (["9,100.00", "9,100.00", "—"], [])
    assert "no debit or payment on record yet" in page().text and "удержано" not in page(lang="ru").text.lower()


def test_waivers_and_corrections_are_shown_and_the_totals_tie(book):
    page = quarter(book)
    book.post([charge("management", "2024-04-03", 9_100)])
    assert "debited on 3 Apr 2024" in page().text
    book.waive("A", "management", "2024-03-31", amount=600, reason="our own business")
    assert "With 600.00 waived, the period's fees come to 8,500.00." in page().text
    assert "Billed or debited is 9,100.00, or 600.00 more." in page().text
    book.correct(through="2024-03-31", on="2024-04-10", reason="our own business")
    assert page().row("Total") == ["9,100.00", "600.00", "−600.00", "9,100.00"]  # Due, waived, billed, debited.
    assert page().row("Fees billed or debited") == ["−8,500.00"]
    assert page().row("10 Apr 2024") == ["Refund credited*", "Management fee, 31 Mar 2024", "−600.00"]
    assert "Billed or debited is" not in page().text and "business" not in page().text


def test_many_trades_and_flows_are_grouped_and_lose_nothing(book):
    book.post(histories.a_full_year("hurdle") + [event("deposit", f"2024-05-{n:02}", amount=10) for n in range(1, 29)])
    page = Page(book)
    assert page.row("1 May 2024 – 28 May 2024") == ["Deposit", "Operations: 28", "280.00 RUB"]
    trades = [row for row in book.fees("A") if row.fee == "trade"]
    start = next(n for n, row in enumerate(page.rows) if row[:1] == ["Trade fee"])
    quarters = [Decimal(row[1].replace(",", "")) for row in page.rows[start + 2 : start + 6]]
    assert sum(quarters) == len(trades) * Decimal("61.73")  # 0.05% of 123,456.78.
    assert page.rows[start][1] == f"{sum(quarters):,}"


def test_only_the_sender_hears_of_a_finding_and_a_review_ends_the_warning(book):
    page = quarter(book)
    book.post([charge("management", "2024-03-31", 9_200), charge("success", "2024-03-31", 77)])
    (warning,) = page().report.warnings
    assert warning.code == "open_findings" and "2 (" in warning and "management of 2024-03-31: overcharged" in warning
    assert not re.search("overcharged|unexpected|finding|no such fee", page().text, re.IGNORECASE)
    assert page().row("Total") == ["9,100.00", "9,277.00"]
    assert not Page(book, to="2024-02-29").report.warnings
    book.review(*(row.key for row in book.verify("A")), reason="agreed")
    assert codes(page()) == []


def test_the_sender_hears_of_grave_suspicions_and_of_provisional_and_blocked_fees(book):
    values = [valued(f"2024-01-{day}", 100_000_000 if day == 15 else 1_000_000) for day in range(11, 20)]
    book.post([*histories.blocked()[:3], *values, event("deposit", "2024-05-14", amount=100, currency="USD")])
    page = Page(book, to="2024-06-30")
    assert {"open_suspicions", "blocked_fees", "provisional_fees"} <= set(codes(page))
    assert "suspi" not in page.text.lower()


def test_its_time_is_in_the_books_zone(book):
    quarter(book)
    book.post([event("book_settings", "2020-01-01", None, time_zone="Asia/Vladivostok")])
    at = list(book.log())[-1].recorded_at.astimezone(ZoneInfo("Asia/Vladivostok"))
    assert f"{at:%Y %H:%M:%S} (Asia/Vladivostok)" in Page(book).text
