"""JSON, in its three shapes."""

import json

import pytest

from feeledger.readers.text import limits
from tests.feeledger.readers.files import column, read

ONE = {"type": "deposit", "date": "2025-02-03", "account": "ДУ-1", "amount": "5"}
LINE = json.dumps(ONE, ensure_ascii=False)


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (LINE, 1),
        (json.dumps(ONE, indent=2), 1),
        (json.dumps(ONE, indent=2) * 2, 2),
        (f"\r\n{LINE}\r\n\r\n{LINE}\r\n", 2),
        (json.dumps([ONE] * 3, indent=1), 3),
        (" [ ] ", 0),
        (f"{LINE} {LINE}", 2),
        (LINE.replace(", ", ",\n "), 1),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_shapes(text, count, encoding):
    assert read(text.encode(encoding), "upload") == [ONE] * count


def test_a_number_never_passes_through_a_float():
    assert column("amount", LINE.replace('"5"', "12345678901234567.89")) == ["12345678901234567.89"]


def test_an_array_far_longer_than_the_window_is_read_whole(monkeypatch):
    monkeypatch.setattr(limits, "LINE", 200)
    events = [ONE | {"amount": str(number)} for number in range(1, 500)]
    assert read(json.dumps(events)) == events


def test_keys_may_be_renamed_ignored_and_supplied():
    text = '{"day": "2025-02-03", "account": "ДУ-1", "amount": 5, "desk": 1}'
    assert read(text, map={"day": "date"}, ignore=["desk"], set={"type": "Ввод"}) == [ONE]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"[{LINE},\n{LINE}", "line 2: is not JSON"),
        (f"[{LINE}] {LINE}", "extra data"),
        (f"{LINE}\n{LINE} x\n", "line 2: is not JSON (extra data"),
        (f"[{LINE},]", "is not JSON"),
        ("[1]", "is not an event"),
        (LINE.replace('"5"', '5, "amount": 6'), 'gives "amount" twice'),
        (LINE.replace("amount", "\\u001b[2J"), "\\x1b[2J: is no field"),
        (LINE.replace('"5"', "NaN"), "is not a number"),
        (LINE.replace('"5"', "1e999999999"), "more than 18 digits"),
        (LINE.replace('"5"', "1e" + "9" * 30), "out of range"),
        (LINE.replace('"5"', "9" * 5000), "out of range"),
        (LINE.replace("2025", "9999"), "outside the years"),
        (LINE.replace('"5"', "[" * 40 + "]" * 40), "nested more than 32"),
        pytest.param("[" * 100_000, "nested more than 32", id="deep"),
        pytest.param(f'{LINE}\n{{"note": "{"x" * limits.LINE}"}}', "line 2: is longer than", id="long line"),
        pytest.param(f'[{{"note": "{"x" * 3 * limits.LINE}"}}]', "is longer than", id="long event"),
        pytest.param("date;amount\n" + "1" * 2 * limits.LINE, "line 2: is longer than", id="long row"),
    ],
)
def test_refusals(refused, text, words):
    assert words in refused(text, "upload")


def test_every_broken_line_is_reported(refused):
    lines = refused(f"{{oops\n{LINE}\n{LINE[:-1]}\n{LINE.replace('ДУ', 'Z')}", "upload").splitlines()
    assert [line.split(":")[0] for line in lines] == ["upload, line 1", "upload, line 3", "upload, line 4, account"]


def test_a_named_format_admits_no_other(refused):
    assert "is not JSON" in refused("date,account,type,amount\n2025-02-03,A,deposit,5\n", format="json")
    assert "not json" in refused(b"PK\3\4", format="json")
