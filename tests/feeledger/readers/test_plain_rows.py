"""The quick ways through a plain CSV file give what the slow ones do."""

import random

import pytest

from feeledger import InputError
from feeledger.readers.tables import delimited, walk
from feeledger.readers.tables.records import Records
from tests.feeledger.readers.files import read_fully

#: For each column, a usual cell and then odd ones.
CELLS = {
    "date": ["2025-03-03", "31.03.2025", "", "2025-03-03T23:00Z", "март 2025", "x"],
    "type": ["deposit", "valuation", "Комиссия за успех", "", "takeover", "x"],
    "id": ["", "a/1", " b", "-", "ид", "1,2E+15"],
    "account": ["A", "", "Б 1", "-"],
    "amount": ["5", "1.25", "0", "", "-5", "1 500", "$5", "2 тыс.", "1.", "x"],
    "currency": ["", "USD", "тыс. руб.", "x"],
    "in_kind": ["", "no", "yes"],
    "note": ["", " n ", '"a;\r\nb"', "a\u2028b", "a\x0cb", 'a"b', '"a"b', "a;b"],
}
OPTIONS = [{}, {}, {"set": {"type": "deposit"}}, {"set": {"currency": "USD"}}, {"values": {"currency": {"": "EUR"}}}]


def table(chance):
    names, odd = [name for name in CELLS if name in ("date", "account") or chance.random() < 0.9], chance.random() / 20
    rows = [
        [chance.choice(CELLS[name]) if chance.random() < odd else CELLS[name][0] for name in names] for _ in range(30)
    ]
    lines = [";".join(row if chance.random() > odd else row[: chance.randrange(3)]) for row in rows]
    return chance.choice(["\n", "\r\n", "\r"]).join([";".join(names), *lines, *[""] * chance.randrange(3)])


def outcome(text, options):
    try:
        return read_fully(text, **options)
    except InputError as error:
        return str(error)


def test_any_table_gives_the_same_events_warnings_and_refusals(monkeypatch):
    chance = random.Random(1)
    cases = [(table(chance), chance.choice(OPTIONS)) for _ in range(150)]
    with pytest.MonkeyPatch.context() as small:
        small.setattr(delimited, "_BLOCK", 70)
        quick = [outcome(*each) for each in cases]
    monkeypatch.setattr(delimited, "_HEEDED", ";")
    monkeypatch.setattr(Records, "is_plain", lambda _: False)
    monkeypatch.setattr(walk.Walk, "_are_records", lambda *_: False)
    assert quick == [outcome(*each) for each in cases]
    assert 30 < sum(type(each) is str for each in quick) < 120
