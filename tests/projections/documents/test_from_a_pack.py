from io import BytesIO

import openpyxl
import pytest

from feeledger import Book
from tests.projections.documents import histories
from tests.projections.documents.office import fact, values_of
from tests.story import charge, funded, tariff, valued


def sheets(file):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(file).worksheets[1:]}


@pytest.fixture
def packed(book, tmp_path):
    """A's fee was right until its valuation was restated. The packs hold A, and all."""
    book.post([tariff("hurdle", success_fee=20), *funded("2024-01-01"), valued("2024-12-31", 1_100_000)])
    book.post([*funded("2024-01-01", account="B"), charge("success", "2024-12-31", 20_000)], posted_by="clerk")
    book.post([valued("2024-12-31", 1_050_000), valued("2024-12-31", 1_000_000, "B")])
    book.audit_pack("A", output=tmp_path / "a.jsonl")
    return book.audit_pack(output=tmp_path / "all.jsonl")


def test_it_is_the_books_own_workpaper_and_names_its_pack(book, packed, cli, tmp_path):
    book.report("A", own := BytesIO(), kind="workpaper", lang="en")
    run = cli("audit", "open", "a.jsonl", "--workpaper", "a.xlsx", "--lang", "en", "--book", "none.db")
    assert (run.status, "The pack is sound" in run.out, "open findings: 1" in run.err) == (0, True, True)
    made = sheets(tmp_path / "a.xlsx")
    assert made == sheets(own) and "Late data" in made["Findings"][1]
    workbook = values_of(tmp_path / "a.xlsx")
    named = [fact(workbook, name) for name in ("Audit pack", "Root of the log", "Book position", "Signed by")]
    assert named == ["a.jsonl", packed.root, str(packed.position), "not checked"]
    assert "second account" in fact(workbook, "Without the book")


@pytest.mark.parametrize("history", [histories.mark, histories.waived, histories.taken_over])
def test_rates_waivers_and_takeovers_come_from_the_pack_too(book, tmp_path, history):
    book.post(history())
    book.audit_pack("A", output=tmp_path / "a.jsonl")
    book.report("A", own := BytesIO(), kind="workpaper", from_="2024-07-01")
    assert Book.report_pack(tmp_path / "a.jsonl", tmp_path / "a.xlsx", from_="2024-07-01").pack.ok
    assert sheets(tmp_path / "a.xlsx") == sheets(own)


def test_several_accounts_take_a_folder(packed, cli, tmp_path):
    assert cli("audit", "open", "all.jsonl", "--workpaper", "a.xlsx").status == 2
    assert cli("audit", "open", "all.jsonl", "--workpaper", "a.pdf").status == 2
    assert cli("audit", "open", "all.jsonl", "--to", "2024-06-30").status == 2
    assert cli("audit", "open", "all.jsonl", "--workpaper", "papers").status == 0
    assert sorted(file.name for file in tmp_path.rglob("*.xlsx")) == ["A-2024-12-31.xlsx", "B-2024-12-31.xlsx"]


@pytest.mark.parametrize("edit", [("1050000", "1040000"), ('"10000.00"', '"20000.00"')])
def test_a_pack_that_is_not_sound_gives_none(packed, cli, tmp_path, edit):
    text = (tmp_path / "a.jsonl").read_text("utf-8")
    (tmp_path / "a.jsonl").write_text(text.replace(*edit), "utf-8")
    run = cli("audit", "open", "a.jsonl", "--workpaper", "a.xlsx")
    assert (run.status, "FAILED" in run.out, (tmp_path / "a.xlsx").exists()) == (1, True, False)
