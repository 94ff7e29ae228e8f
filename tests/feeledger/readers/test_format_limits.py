"""Each packed or marked-up format is refused past its limits under a cap on memory, and when it is damaged."""

import gzip
import random
import struct
import subprocess
import sys

import pytest

from feeledger import InputError
from feeledger.readers.text import limits
from tests.feeledger.readers import containers as make
from tests.feeledger.readers.containers import (
    deposits,
    ods,
    ods_row,
    page,
    page_row,
    record,
    spreadsheetml,
    xls,
    xml_row,
    zipped,
)
from tests.feeledger.readers.files import as_bytes, column, read
from tests.story import ROOT

MEBIBYTE = 1 << 20
START = ("2025-03-03", "A", "deposit")
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (300 << 20, 300 << 20))
from feeledger.cli import main
main()
"""


def bomb(mebibytes):
    """Members of a gzip file follow one another."""
    return gzip.compress(b"a\n" * (MEBIBYTE // 2)) * mebibytes


def ods_cell(attributes, text="1"):
    return f"<t:table-cell {attributes}><x:p>{text}</x:p></t:table-cell>"


def xml_cell(attributes):
    return f'<Cell {attributes}><Data ss:Type="Number">1</Data></Cell>'


def declaring(size):
    content = bytearray(zipped({"a.csv": deposits(1)}))
    struct.pack_into("<I", content, content.index(b"PK\1\2") + 24, size)
    return bytes(content)


def far_cells():
    return b"".join(record(0x201, struct.pack("<HHH", row, 255, 0)) for row in range(65_536))


def texts_in_a_circle():
    text = struct.pack("<HBi", 4000, 4, -4007) + b"a" * 4000
    return record(0xFC, struct.pack("<II", 1, 2**31 - 1) + text)


PAST = {
    "gz": (lambda: bomb(1100), "unpacks to more than"),
    "gz-twice": (lambda: gzip.compress(bomb(4000)), "unpacks to more than 32 MiB"),
    "zip": (lambda: zipped({"a.csv": b"a\n" * 17 * MEBIBYTE}), "unpacks to more than 32 MiB"),
    "zip-claim": (lambda: declaring(2**32 - 2), "unpacks to more than 32 MiB"),
    "zip-of-gz": (lambda: zipped({f"{n}.gz": bomb(40) for n in range(20)}), "unpacks to more than 32 MiB"),
    "zip-files": (lambda: zipped(dict.fromkeys(map(str, range(10_001)), ""), 0), "more than 10000 files"),
    "zip-list": (lambda: zipped({f"{n:060000}": "" for n in range(80)}, 0), "more than 10000 files"),
    "ods-size": (lambda: ods(" " * 33 * MEBIBYTE), "unpacks to more than 32 MiB"),
    "ods-columns": (lambda: ods(ods_row(ods_cell('t:number-columns-repeated="2000000000"'))), "1000 columns"),
    "ods-rows": (lambda: ods(ods_row(*START, "1", repeat=10**6)), "10000 repeats"),
    "ods-far": (lambda: ods(ods_row(repeat=10**12), ods_row("1")), "1048576 rows"),
    "ods-cells": (lambda: ods(ods_row(ods_cell('t:number-columns-repeated="1000"'), repeat=10_000)), "10000000 cells"),
    "ods-text": (lambda: ods(ods_row("a" * 10**5, repeat=9000)), "characters of text"),
    "ods-spaces": (lambda: ods(ods_row(ods_cell("", '<x:s x:c="2000000000"/>'))), "1048576 characters"),
    "ods-span": (lambda: ods(ods_row(ods_cell('t:number-rows-spanned="1000000" t:number-columns-spanned="999"'))), "cells"),
    "ods-deep": (lambda: ods("<a>" * 10**6), "levels of nesting"),
    "ods-row": (lambda: ods(ods_row("<a/>" * 10**6)), "1048576 characters"),
    "ods-sheets": (lambda: ods("<t:table/>" * 1001), "1000 sheets"),
    "xml-index": (lambda: spreadsheetml(xml_row(xml_cell('ss:Index="2000000000"'))), "1000 columns"),
    "xml-span": (lambda: spreadsheetml(xml_row(xml_cell('ss:MergeDown="2000000000"'))), "1048576 rows"),
    "xml-comment": (lambda: spreadsheetml("<!--" + "<a>" * MEBIBYTE), "1048576 characters"),
    "xml-names": (lambda: spreadsheetml(*(f"<a{n}/>" for n in range(20_000))), "kinds of tags"),
    "xml-entity": (lambda: '<!DOCTYPE Workbook [<!ENTITY a "b">]><Workbook>&a;</Workbook>', "entities"),
    "html-deep": (lambda: "<table><tr><td>" * 10**5, "levels of nesting"),
    "html-wide": (lambda: page(page_row(*['<td colspan="999999999">1</td>'] * 2)), "1000 columns"),
    "html-span": (lambda: page('<tr><td colspan="999" rowspan="0">1', "<tr>" * 10**5), "10000000 cells"),
    "html-cell": (lambda: page(page_row("a" * 2 * MEBIBYTE)), "1048576 characters"),
    "html-tag": (lambda: page("<td title='" + "a" * 2 * MEBIBYTE), "1048576 characters"),
    "xls-cells": (lambda: xls(far_cells()), "10000000 cells"),
    "xls-span": (lambda: xls(record(0xE5, struct.pack("<5H", 1, 0, 65_535, 0, 65_535))), "10000000 cells"),
    "xls-texts": (lambda: xls(settings=texts_in_a_circle()), "damaged"),
    "xls-loop": (lambda: make.compound(xls(), looped=True), "in a circle"),
}  # fmt: skip
LARGE = {"xls-size": (make.compound(xls()), 64), "html-size": (page().ljust(5000), 256), "xml-size": (spreadsheetml().ljust(5000), 256)}  # fmt: skip


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    """By file, from one post of them all."""
    folder = tmp_path_factory.mktemp("past")
    for name, (content, _) in PAST.items():
        (folder / name).write_bytes(as_bytes(content()))
    for name, (start, mebibytes) in LARGE.items():
        with open(folder / name, "wb") as file:
            file.write(as_bytes(start))
            file.truncate(mebibytes * MEBIBYTE + 1)
    command = [
        sys.executable,
        "-c",
        CAPPED,
        "post",
        *(folder / name for name in PAST | LARGE),
        "--book",
        folder / "b.db",
    ]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr, "MemoryError" in done.stderr) == (2, False, False), done.stderr
    return dict(line.removeprefix("error: ").partition(": ")[::2] for line in done.stderr.splitlines())


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the cap.")
@pytest.mark.parametrize("name", PAST | LARGE)
def test_past_a_limit(errors, name):
    assert (PAST[name][1] if name in PAST else f"larger than {LARGE[name][1]} MiB") in errors[name]


def test_a_folder_of_too_many_files(opened, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILES", 2)
    (folder := tmp_path / "days").mkdir()
    for name in "123":
        (folder / name).write_text(deposits(name))
    with pytest.raises(InputError, match="days: holds more than 2 files"):
        opened.post_files(folder)


def test_an_xls_that_only_claims_a_vast_range_is_read():
    claim = record(0x200, struct.pack("<IIHHH", 0, 2**31 - 1, 0, 65_535, 0))
    assert column("amount", xls(claim, make.label(1, 3, "1500"))) == ["1500"]


WHOLE = {
    "gz": gzip.compress(deposits(1500).encode(), mtime=0),
    "zip": zipped({"a.csv": deposits(1500)}),
    "xls": make.compound(xls(make.label(1, 3, "1500"))),
    "bare xls": xls(make.label(1, 3, "1500")),
    "ods": ods(ods_row(*START, "1500")),
    "fods": make.flat_ods(ods_row(*START, "1500")).encode(),
    "spreadsheetml": spreadsheetml(xml_row(*START, "1500")).encode(),
    "html": page(page_row(*START, "1500")).removesuffix("</body></html>").encode(),
}


@pytest.mark.parametrize("kind", WHOLE)
def test_a_file_that_is_cut_short_is_refused(kind):
    content = WHOLE[kind]
    assert column("amount", content) == ["1500"]
    for length in range(len(content) - 1, 0, -(len(content) // 60 + 1)):
        with pytest.raises(InputError):
            read(content[:length])


@pytest.mark.parametrize("kind", WHOLE)
def test_damage_gives_a_refusal_and_no_other_error(kind):
    chance, refusals = random.Random(kind), 0
    for _ in range(100):
        content = bytearray(WHOLE[kind])
        content[chance.randrange(min(len(content), 2000))] = chance.choice((0, 255, chance.randrange(256)))
        try:
            read(bytes(content))
        except InputError:
            refusals += 1
    assert refusals
