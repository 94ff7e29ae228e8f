from io import BytesIO

import pytest

from feeledger import InputError
from tests.projections.documents import histories
from tests.projections.documents.office import fact, values_of
from tests.story import valued


def test_the_ending_chooses_the_document_and_russian_is_the_default(book, cli, tmp_path):
    position = book.post(histories.tiered()).position
    book.post([valued("2024-12-31", 5)])
    dates = ("--from", "2024-04-01", "--to", "2024-06-30")
    assert cli("report", "A", *dates, "--output", "a.XLSX", "--known-at", position)[:2] == (0, "")
    assert cli("report", "A", *dates, "--output", "a.html", "--lang", "en").status == 0
    workbook = values_of(BytesIO((tmp_path / "a.XLSX").read_bytes()))
    assert (fact(workbook, "Номер записи"), fact(workbook, "Период")) == (str(position), "01.04.2024 – 30.06.2024")
    assert "1 Apr 2024 – 30 Jun 2024" in (tmp_path / "a.html").read_text("utf-8")


@pytest.mark.parametrize("file", ["a.xlsx", "a.html", "a.pdf"])
def test_a_blocked_fee_gives_the_document_and_status_1(book, cli, tmp_path, file):
    book.post(histories.blocked())
    assert cli("report", "A", "--to", "2024-03-31", "-o", file).status == 0
    (tmp_path / file).unlink()
    run = cli("report", "A", "--to", "2024-06-30", "-o", file)
    assert (run.status, (tmp_path / file).exists()) == (1, True)
    assert "management of 2024-06-30: the book has no USD rate" in run.err


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("A", "give --output FILE.xlsx"),
        ("A -o -", "give --output FILE.xlsx"),
        ("A -o a.doc", "end it in .xlsx"),
        ("A -o a.html --format pdf", "ending chooses"),
        ("-o a.html", "either an ACCOUNT or --all"),
        ("A --all -o a.d", "either an ACCOUNT or --all"),
        ("--all", "names no folder"),
        ("--all -o a.html", "names no folder"),
        ("--all -o a.d --format csv", "pdf"),
        ("--all -o .", "no empty folder"),
        ("--all -o a.d --to 2124-12-31", "over 3 years past what the book knows"),
        ("A -o a.html --format xlsx", "ending chooses"),
        ("A -o none/a.html", "cannot be written"),
        ("B -o a.html", "is not in the book"),
        ("A -o a.html --from 2024-05-01 --to 2024-04-01", "is after to"),
        ("A -o a.html --to 2023-04-01", "was opened on 2024-01-10"),
        ("A -o a.xlsx --to 2124-12-31", "over 3 years past what the book knows"),
        ("A -o a.html --lang de", "--lang"),
    ],
)
def test_bad_input_is_refused_and_an_earlier_file_stays(book, cli, tmp_path, arguments, said):
    book.post(histories.blocked())
    (tmp_path / "a.html").write_text("earlier")
    run = cli("report", *arguments.split())
    assert (run.status, said in run.err) == (2, True)
    assert [(file.name, file.read_text()) for file in tmp_path.glob("*a.*")] == [("a.html", "earlier")]


@pytest.mark.parametrize(
    "options", [{}, {"kind": "invoice"}, {"kind": "statement", "lang": "de"}, {"kind": "workpaper", "format": "pdf"}]
)
def test_a_stream_gets_nothing_when_the_call_is_refused(book, options):
    book.post(histories.blocked())
    with pytest.raises(InputError, match=r"kind|lang|format"):
        book.report("A", stream := BytesIO(), **options)
    assert not stream.getvalue()
