"""Each quick way for the usual event gives just what the general way does."""

import json
import pickle
from datetime import date
from decimal import Decimal, localcontext

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from feeledger.readers.json_events import _of_strings
from feeledger.readers.text.json_text import decode_whole
from ledger.errors import InputError
from ledger.events import parsing
from ledger.events.canonical import full_form, payload, posted_form
from ledger.events.parsing import parse_event
from ledger.events.usual import usual_payload
from ledger.posting.derived_ids import IdMaker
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
#: `...` leaves the field out.
oddities = st.dictionaries(
    st.sampled_from(["id", "date", "account", "amount", "currency", "debt", "other"]),
    st.sampled_from([..., None, "", " a ", 'a"\\', "a\n", 7, True, 1.5, "-0", "-1", "007.10", "2024-02-30", "RUR", []]),
    max_size=2,
)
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


def read(fields, currency):
    """All that a post makes of these fields."""
    try:
        event = parse_event({"type": "valuation", **fields}, "here", currency)
    except InputError as error:
        return error.problems
    changed = event.model_copy(update={"debt": Decimal(1)})
    forms = repr(event), payload(event), [*full_form(event).items()], payload(changed)
    return event, hash(event), forms, pickle.loads(pickle.dumps(event)), IdMaker().name(event, "").event.id


@settings(derandomize=True, max_examples=400)
@given(valuations, oddities, st.sampled_from(["RUB", "USD"]), st.booleans())
def test_the_usual_valuation_is_read_as_its_model_reads_it(fields, odd, currency, capitals):
    fields = {name: value for name, value in (fields | odd).items() if value is not ...}
    with localcontext(capitals=capitals), pytest.MonkeyPatch.context() as patch:
        quick = read(fields, currency)
        patch.setattr(parsing, "usual_valuation", lambda *_: None)
        assert quick == read(fields, currency)


def test_the_usual_valuation_takes_the_quick_way():
    event = parse_event({"type": "valuation", "id": "v", "date": "2024-01-31", "account": "A", "amount": "1.50"}, "")
    assert usual_payload(event) == b'{"account":"A","amount":"1.5","date":"2024-01-31","id":"v","type":"valuation"}'


def test_a_callers_own_kind_of_string_is_stored_as_text(book):
    class Code(str):
        pass

    sums = [{"type": kind, "amount": 5, "currency": Code("USD")} for kind in ("deposit", "valuation")]
    book.post([each | {"account": "A", "date": "2024-01-31"} for each in ({"type": "account_opening"}, *sums)])
    assert [row.event["currency"] for row in book.log() if "account" in row.event] == ["RUB", "USD", "USD"]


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
        "UPDATE events SET version = 'five' WHERE id = 'A/5'",
        "UPDATE events SET position = 999 WHERE id = 'A/5'",
    ],
)
def test_a_stream_in_one_row_is_the_stream_row_by_row(book, tmp_path, monkeypatch, damage):
    fill(book)
    tamper(location := str(tmp_path / "book.db"), *filter(None, [damage]))
    streams = stream_of("A"), BOOK_STREAM, stream_of("none")
    asked = [(stream, after, through) for stream in streams for after in (0, 3, 99) for through in (9999, 25)]
    with open_database(location, 1).reading() as connection:

        def read():
            found = (stream_columns.fetch_stream(connection, *each) for each in asked)
            return [(*map(list, each[:2]), *each.payloads[:2], list(each.payloads.others)) for each in found]

        assert (stream_columns._joined(connection, *asked[0]) is None) == bool(damage)
        quick = read()
        monkeypatch.setattr(stream_columns, "_joined", lambda *_: None)
        assert quick == read()
