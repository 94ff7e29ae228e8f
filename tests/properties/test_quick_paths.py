"""Each quick way for the usual event gives just what the general way does."""

import json
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from feeledger.readers.json_events import _of_strings
from feeledger.readers.text.json_text import decode_whole
from ledger.events.canonical import payload, posted_form
from ledger.events.parsing import parse_event
from ledger.store import stream_columns
from ledger.store.opening import open_database
from ledger.store.schema import BOOK_STREAM, stream_of
from tests.replay.audit.small_book import fill, tamper

names = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=8)
sums = st.decimals(0, 10**9, places=4) | st.sampled_from(["0", "100", "1E+3", "1.50", "1e-30", Decimal("0.000")])
valuations = st.fixed_dictionaries(
    {"id": names, "account": names, "date": st.dates(date(1900, 1, 1), date(2199, 12, 31)), "amount": sums},
    optional={"currency": st.sampled_from(["RUB", "USD"])},
)
rarities = st.sampled_from([{}, {}, {"debt": "0"}, {"debt": "5"}, {"portfolio": "p"}, {"note": "n"}])
pieces = [
    '"a"',
    '"b"',
    '"\\u0061"',
    '"\\""',
    '"я"',
    '"\\ud800"',
    '"\\ud83d\\ude00"',
    '"\t"',
    '"\\x"',
    '""',
    "1.5",
    "null",
]
pairs = st.lists(st.tuples(st.sampled_from(pieces), st.sampled_from(pieces)).map(": ".join), max_size=3)


@settings(derandomize=True, max_examples=200)
@given(valuations, rarities, st.sampled_from(["RUB", "USD"]))
def test_a_valuations_payload_is_its_posted_form(fields, rare, currency):
    event = parse_event({"type": "valuation", **fields, **rare}, "", currency)
    spelled = json.dumps(posted_form(event), sort_keys=True, separators=(",", ":"), ensure_ascii=False)
    assert payload(event).decode() == spelled


@settings(derandomize=True, max_examples=500)
@given(pairs, st.sampled_from(["{%s}", "{%s}", "{%s,}", "{%s} {}", "{%s}\r", "\r{%s}"]))
@example(['"a": "b"', '"\\u0061": "b"'], "{%s}")
@example(['"a": 1.5', '"a": null', '"b": "b"'], "{%s}")
def test_a_line_that_the_quick_decoder_takes_is_read_alike_by_the_other(given_pairs, frame):
    line = frame % ", ".join(given_pairs)
    if (quick := _of_strings(line)) is not None:
        assert list(quick.items()) == list(decode_whole(line).items())


def test_the_quick_decoder_takes_the_usual_line():
    assert _of_strings('{"account": "счёт 1", "amount": "1.50"}') == {"account": "счёт 1", "amount": "1.50"}


@pytest.mark.parametrize(
    "damage",
    [
        None,
        "DELETE FROM events WHERE id = 'A/5'",
        "UPDATE events SET payload = payload || char(10) WHERE id = 'A/5'",
        "UPDATE events SET topic = 'a b' WHERE id = 'A/5'",
        "UPDATE events SET position = 999 WHERE id = 'A/5'",
    ],
)
def test_a_stream_in_one_row_is_the_stream_row_by_row(book, tmp_path, monkeypatch, damage):
    fill(book)
    tamper(location := str(tmp_path / "book.db"), *filter(None, [damage]))
    asked = [(stream, after) for stream in (stream_of("A"), BOOK_STREAM, stream_of("none")) for after in (0, 3, 99)]
    with open_database(location, 1).reading() as connection:

        def read():
            return [list(map(list, stream_columns.fetch_stream(connection, *each))) for each in asked]

        assert (stream_columns._as_one_row(connection, *asked[0]) is None) == bool(damage)
        quick = read()
        monkeypatch.setattr(stream_columns, "_as_one_row", lambda *_: None)
        assert quick == read()
