import re
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from io import BytesIO

import pytest
from pypdf import PdfReader

from projections.documents.blocks import Statement, Text
from projections.documents.pdf import as_pdf
from tests.projections.documents import histories
from tests.projections.documents.test_statement import Page
from tests.story import charge, event, funded, tariff, valued


class Pdf:
    def __init__(self, book, account="A", **options):
        self.report = book.report(account, stream := BytesIO(), format="pdf", **{"to": "2024-12-31"} | options)
        self.content, self.pages = stream.getvalue(), PdfReader(stream).pages
        self.text = " ".join(" ".join(page.extract_text() for page in self.pages).split())


def squeezed(text):
    return re.sub(r"\s", "", text)


@pytest.mark.parametrize("method", histories.YEARS)
def test_a_full_year_takes_two_or_three_a4_pages_and_says_what_the_html_says(book, method):
    book.post(histories.a_full_year(method))
    fees = [row for row in book.fees("A") if row.due]
    book.post(charge(row.fee, str(row.date), row.due, period_end=str(row.date)) for row in fees[:-2])
    book.waive("A", fees[-1].fee, fees[-1].date, amount=10, reason="goodwill")
    book.bill(through="2024-12-31")
    for lang in ("ru", "en"):
        pdf, page = Pdf(book, lang=lang), Page(book, lang=lang)
        assert 2 <= len(pdf.pages) <= 3
        assert [round(float(side) * 25.4 / 72) for side in pdf.pages[0].mediabox[2:]] == [210, 297]
        assert pdf.report == page.report and "1 млн ₽" in pdf.text
        printed = squeezed(pdf.text)
        assert not [row for row in page.rows if squeezed("".join(row)) not in printed]


@pytest.mark.parametrize("lang", ["ru", "en"])
@pytest.mark.parametrize("history", [histories.mark, histories.blocked, partial(histories.standard, "trust", "USD")])
def test_the_font_has_every_sign_of_the_products_own(book, history, lang):
    book.post(history())
    pdf = Pdf(book, lang=lang, formulas=True)
    assert "[U+" not in pdf.text and len(pdf.pages) > len(Pdf(book, lang=lang).pages)


@pytest.mark.parametrize("text", [*histories.HOSTILE, '<img src="x.png"/>', "<b>&amp;", "a) Tj (b\\"])
def test_a_users_text_stays_text(book, text):
    book.post([*histories.hostile(text), event("book_settings", "2020-01-01", None, firm=text, details=text)])
    assert squeezed(Pdf(book, text, formulas=True).text).count(squeezed(text)) >= 8


def test_a_character_that_the_font_lacks_is_printed_as_its_number_with_a_warning(book):
    book.post(funded("2024-01-10", tariff=None, client="王 Ли"))
    pdf = Pdf(book)
    assert "[U+738B] Ли" in pdf.text
    assert [(each.code, "U+738B" in each) for each in pdf.report.warnings] == [("characters_lacking", True)]


def test_huge_sums_and_long_names_stay_on_the_page(book):
    name, amount = "Ж" * 100, 987_654_321_098_765
    terms = tariff("standard", name, invoiced=True, vat=20, management={"rate": 1})
    book.post([terms, *funded("2024-01-10", amount, name, name, client=name), valued("2024-12-31", amount, name)])
    book.bill(through="2024-12-31", allow_provisional=True)
    pdf, lefts = Pdf(book, name, lang="en"), []
    pdf.pages[0].extract_text(visitor_text=lambda text, cm, tm, *_: text.strip() and lefts.append(cm[4] + tm[4]))
    assert f"{amount:,}.00" in pdf.text and max(lefts) < 595 - 42 and min(lefts) > 42


def test_one_position_gives_one_file_even_on_many_threads(book):
    position = book.post(histories.tiered()).position
    first = Pdf(book).content
    book.post([valued("2024-12-31", 5)])
    with ThreadPoolExecutor(3) as threads:
        assert set(threads.map(lambda _: Pdf(book, known_at=position).content, range(3))) == {first}
    assert Pdf(book).content != first


@pytest.mark.parametrize(("lines", "pages"), [(3 * 64, 3), (3 * 64 + 12, 3), (3 * 64 + 40, 4)])
def test_what_runs_just_over_three_pages_is_set_smaller_whatever_its_annex(lines, pages):
    """A page holds 64 lines, and 70 of the smaller ones."""
    blocks = [*(Text(f"line {number}") for number in range(lines)), Text("Annex", "annex")]
    *body, annex = PdfReader(BytesIO(as_pdf(Statement("en", "", blocks, ()))[0])).pages
    assert len(body) == pages and f"line {lines - 1}" in body[-1].extract_text() and "Annex" in annex.extract_text()
