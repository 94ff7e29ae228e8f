"""Folders, .zip and .gz, and the kinds that are refused by name."""

import bz2
import gzip
import io
import subprocess
import sys
import tarfile
import zipfile

import pytest

from feeledger import InputError
from tests.feeledger.readers.containers import compound, deposits, page, page_row, zipped
from tests.feeledger.readers.files import column, read_fully, workbook

DAYS = {"d10.csv": deposits(10), "sub/d1.csv": deposits(100), "D2.csv": deposits(2)}
LITTER = dict.fromkeys(("__MACOSX/._d10.csv", ".DS_Store", "~$d.xlsx", ".~lock.d.ods#", "sub/Thumbs.db"), "\0")


def folder_of(tmp_path, files):
    for name, content in files.items():
        (path := tmp_path / "days" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content)
    return tmp_path / "days"


def sources(book):
    return [(row.source, row.event["amount"]) for row in book.log() if "amount" in row.event]


def test_a_zip_is_one_commit_in_the_order_of_its_names(post, opened):
    receipt = post(zipped(DAYS | LITTER), "days.zip")
    assert (receipt.posted, list(receipt.warnings)) == (3, [])
    assert sources(opened) == [
        ("days.zip/D2.csv, row 2", "2"),
        ("days.zip/d10.csv, row 2", "10"),
        ("days.zip/sub/d1.csv, row 2", "100"),
    ]


def test_a_folder_gives_the_same_events_as_its_zip(post, opened, tmp_path):
    opened.post_files(f"{folder_of(tmp_path, DAYS | LITTER)}/")
    assert [source for source, _ in sources(opened)] == [f"days/{name}.csv, row 2" for name in ("D2", "d10", "sub/d1")]
    assert post(zipped(DAYS)).skipped == 3


def test_every_bad_member_is_told_and_nothing_is_posted(refused):
    message = refused(zipped(DAYS | {"a.pdf": "%PDF-1.7", "z.csv": deposits("x")}), "days.zip")
    assert "days.zip/a.pdf: is a PDF" in message
    assert "days.zip/z.csv, row 2" in message


def test_a_hidden_file_is_left_out_with_a_warning():
    events, warnings = read_fully(zipped({"./a.csv": deposits(1), ".old/a.csv": deposits(2)}), "a.zip")
    assert [event["amount"] for event in events] == ["1"]
    assert "a.zip/.old/a.csv: is hidden" in warnings


def test_a_link_in_a_folder_is_not_followed(opened, tmp_path):
    folder = folder_of(tmp_path, DAYS)
    (folder / "again").symlink_to(folder)
    with pytest.raises(InputError, match="days/again: is a link"):
        opened.post_files(folder)


def test_a_folder_with_nothing_to_read_is_refused(opened, tmp_path):
    with pytest.raises(InputError, match="days: holds no files"):
        opened.post_files(folder_of(tmp_path, LITTER))


@pytest.mark.parametrize("encoding", ["cp866", "utf-8"])
def test_a_name_that_is_not_marked_as_utf8(refused, encoding):
    name = "Март.csv".encode(encoding)
    content = zipped({"x" * len(name): deposits("y")}).replace(b"x" * len(name), name)
    assert "a.zip/Март.csv, row 2" in refused(content, "a.zip")


def test_what_archives_may_hold():
    sheet = workbook([["date", "account", "type", "amount"], ["2025-03-03", "A", "deposit", 2]])
    files = {"1.gz": gzip.compress(deposits(1).encode()), "2": sheet, "3.zip": zipped({"a": deposits(3)})}
    files["4.xls"] = page(page_row("2025-03-03", "A", "deposit", "4"))
    assert column("amount", zipped(files)) == ["1", "2", "3", "4"]
    assert column("amount", gzip.compress(sheet), format="gz") == ["2"]


def a_link():
    member = zipfile.ZipInfo("a.csv")
    member.external_attr = 0o120777 << 16
    return zipped({member: "b.csv"})


def locked():
    content = bytearray(zipped({"a.csv": deposits(1)}))
    content[content.index(b"PK\1\2") + 8] |= 1
    return bytes(content)


def a_tar():
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return stream.getvalue()


REFUSED = {
    "up/a.csv: is a link": a_link(),
    "up/a.csv: is locked by a password": locked(),
    "other than Deflate": zipped(DAYS, zipfile.ZIP_BZIP2),
    "up/a/b: is an archive inside 2 others": zipped({"a": zipped({"b": zipped(DAYS)})}),
    "holds no files": zipped({}),
    "up/D2.csv: is cut short or damaged": zipped(DAYS, zipfile.ZIP_STORED).replace(b"deposit;2", b"deposit;7"),
    "a tar archive": a_tar(),
    "bzip2": bz2.compress(b"a"),
    "a RAR archive": b"Rar!\x1a\x07\x01\x00",
    "a 7z archive": b"7z\xbc\xaf\x27\x1c\x00",
    "(DOCX)": zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
    "(XLSB)": zipped({"[Content_Types].xml": "", "xl/workbook.bin": ""}),
    "(DOC)": compound(b"", "WordDocument"),
    "a workbook locked by a password": compound(b"", "EncryptedPackage"),
    "OpenDocument text": zipped({"mimetype": "", "content.xml": "<document-content/>"}),
    "camt.053": '<?xml version="1.0"?><Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.02"/>',
    "MT940": ":20:1\r\n:25:40701810\r\n:28C:1\r\n:60F:C250303RUB0,\r\n",
    "SWIFT": "{1:F01BANKRUMMAXXX0000000000}{2:O940}{4:\n:20:1\n-}",
    "OFX": "OFXHEADER:100\nDATA:OFXSGML\n",
    "MHTML": "From: <Saved>\r\nMIME-Version: 1.0\r\n",
    "RTF": r"{\rtf1\ansi}",
}


@pytest.mark.parametrize("words", REFUSED)
def test_refusals(refused, words):
    assert words in refused(REFUSED[words], "up")


@pytest.mark.parametrize(
    ("content", "format"),
    [
        (gzip.compress(b"[]"), "json"),
        (zipped(DAYS), "xlsx"),
        (deposits(1), "zip"),
        (deposits(1), "xls"),
        (page(), "xml"),
    ],
    ids=range(5),
)
def test_a_named_format_admits_no_other(refused, content, format):
    assert f"not {format}" in refused(content, format=format)


def test_json_is_posted_without_the_libraries_of_other_formats(opened, tmp_path):
    (tmp_path / "f.json").write_text('{"type": "deposit", "date": "2025-03-03", "account": "A", "amount": "5"}')
    code = "import sys, feeledger.cli; feeledger.Book('book.db').post_files('f.json'); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, check=True, text=True)
    assert not {"xlrd", "olefile", "html.parser", "feeledger.readers.archives"} & set(done.stdout.split())
