"""`report --all`, and the same over HTTP."""

from io import BytesIO
from unicodedata import normalize
from zipfile import ZipFile

import pytest
from fastapi.testclient import TestClient

from feeledger import Book, InputError
from feeledger.output.bundles import file_stems
from feeledger.server.app import create_app
from tests.projections.documents.histories import level_quarter
from tests.story import charge, event, funded, tariff

END = "2024-03-31"


def firm(book, codes=("A", "B")):
    """A is overcharged. The last four have nothing in 2024's first quarter."""
    events = [tariff("hurdle", management_fee="3.66"), charge("management", END, 9_200, codes[0])]
    for code in codes:
        events += level_quarter(code)
    events += [event("account_opening", "2023-01-10", "unfunded", tariff="T"), *funded("2024-04-01", account="later")]
    for code in ("closed", "emptied"):
        events += [*funded("2023-01-10", 5, code, None), event("withdrawal", "2023-02-01", code, amount=5)]
    book.post([*events, event("account_closing", "2023-02-01", "closed")])


@pytest.mark.parametrize("format", ["pdf", "html", "xlsx"])
def test_each_account_with_anything_in_the_range_gets_the_file_that_it_would_get_alone(book, cli, tmp_path, format):
    firm(book)
    run = cli("report", "--all", "--from", "2024-01-01", "--format", format, "--lang", "en", "--output", "out")
    assert run.status == 0 and "out: 2," in run.out and "nothing in the range: 4" in run.out
    assert f"A-{END}.{format}" in run.out and "account A: open findings: 1" in run.err
    assert sorted(file.name for file in (tmp_path / "out").iterdir()) == [f"{code}-{END}.{format}" for code in "AB"]
    book.report("B", alone := BytesIO(), format=format, from_="2024-01-01", lang="en")
    assert (tmp_path / "out" / f"B-{END}.{format}").read_bytes() == alone.getvalue()


def test_names_are_safe_and_differ_on_any_disk():
    codes = [
        "A-1",
        "a-1",
        "a/1",
        "a_1",
        "a 1",
        "../..",
        "CON",
        "-rf",
        "й",
        "и\u0306",
        "ı",
        "I",
        "Я" * 60,
        "Я" * 61,
        "H-2",
    ]
    stems = file_stems(codes)
    assert (stems["H-2"], stems["a_1"]) == ("H-2", "a_1")
    for fold in (str.casefold, str.upper):
        assert len({normalize("NFD", fold(stem)) for stem in stems.values()}) == len(codes)
    assert not [stem for stem in stems.values() if {*"/\\. :"} & {*stem} or stem[0] == "-" or len(stem.encode()) > 230]


def test_several_processes_write_the_same_and_a_refusal_leaves_nothing(book, tmp_path):
    firm(book, [f"N-{number}" for number in range(50)])
    alone = book.report_all(one := BytesIO(), format="html", from_="2024-03-01")
    with Book(book.path, jobs=2) as parallel:
        assert parallel.report_all(two := BytesIO(), format="html", from_="2024-03-01") == alone
        with pytest.raises(InputError, match="over 3 years past"):
            parallel.report_all(tmp_path / "out", to="2124-01-01")
    assert one.getvalue() == two.getvalue() and len(ZipFile(one).namelist()) == 50
    assert not list(tmp_path.glob("*out*"))


def test_the_api_and_the_console_give_the_same_documents_and_warn_beside_them(book):
    firm(book)
    client = TestClient(create_app(book), headers={"Authorization": f"Bearer {book.tokens.create('r', 'reader')}"})
    book.report("A", pdf := BytesIO(), format="pdf", formulas=True, lang="en")
    reply = client.get("/api/v1/report?account=A&formulas=true&lang=en")
    assert (reply.content, reply.headers["Feeledger-Warnings"]) == (pdf.getvalue(), "open_findings")
    assert client.get("/report?account=A&kind=statement&format=pdf&formulas=true&lang=en").content == pdf.getvalue()
    whole = client.get("/api/v1/report?from=2024-01-01&format=xlsx")
    assert ZipFile(BytesIO(whole.content)).namelist() == [f"A-{END}.xlsx", f"B-{END}.xlsx"]
    assert "open findings: 1" in client.get("/account?account=A&lang=en").text
    assert "open findings" not in client.get("/account?account=B&lang=en").text
    assert client.get("/report?account=A&kind=workpaper&format=pdf").status_code == 422
