"""Each quick way for the usual event gives just what the general way does."""

import json
from datetime import date, timedelta
from decimal import Decimal
from random import Random

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from feeledger import Book, InputError
from feeledger.readers import context
from feeledger.readers.json_events import _of_strings
from feeledger.readers.text.json_text import decode_whole
from ledger.events.canonical import payload, posted_form
from ledger.events.forms import form_of
from ledger.events.parsing import parse_event
from ledger.events.usual import in_full, usual_valuation
from ledger.posting.derived_ids import IdMaker
from ledger.store import stream_columns
from ledger.store.opening import open_database
from ledger.store.schema import BOOK_STREAM, stream_of
from tests.conftest import plain_sql
from tests.replay.audit.small_book import fill, tamper
from tests.story import charge, event, funded, tariff

names = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=8)
decimals = st.decimals(0, 10**9, places=4)
sums = decimals | decimals.map(str) | st.sampled_from(["0", "100", "1E+3", "1.50", "0.5", "1e-30", Decimal("0.000")])
valuations = st.fixed_dictionaries(
    {"id": names, "account": names, "date": st.dates(date(1900, 1, 1), date(2199, 12, 31)), "amount": sums},
    optional={"currency": st.sampled_from(["RUB", "USD"])},
)
oddities = st.dictionaries(
    st.sampled_from(["type", "id", "date", "account", "amount", "currency", "debt"]),
    st.sampled_from([..., None, "", " a ", 'a"\\', "a\n", 7, True, 1.5, "-0", "-1", "007.10", "2024-02-30", "RUR", []])
    | st.sampled_from(["1.", "1\n", "9" * 18, "9" * 19, "1." + "1" * 50, "1." + "1" * 51, "١", "deposit"]),
    max_size=2,
)
START = [
    tariff("hurdle", success_fee=20),
    *funded("2024-01-01", 100),
    charge("success", "2024-03-31", 0),
    event("period_close", "2024-01-31", None),
]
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


def afresh(fields):
    """With strings of its own, as from a file: a literal is the very object of a default. `...` leaves a field out."""
    return {name: "".join([*v]) if type(v) is str else v for name, v in fields.items() if v is not ...}


@settings(derandomize=True, max_examples=300)
@given(valuations, st.just({}) | oddities, st.sampled_from(["RUB", "USD"]))
def test_the_usual_valuation_is_stored_and_named_as_its_model_is(fields, odd, currency):
    fields = afresh({"type": "valuation"} | fields | odd)
    usual = usual_valuation(fields, "".join([*currency]))
    assert usual or odd
    if usual:
        model = parse_event(fields, "", currency)
        spelled = json.dumps(posted_form(model), sort_keys=True, separators=(",", ":"), ensure_ascii=False)
        assert payload(usual) == payload(model) == spelled.encode()
        assert (in_full(usual), form_of(usual), usual.subject()) == (model, form_of(model), model.subject())
        assert IdMaker().name(usual, "").event.id == IdMaker().name(model, "").event.id


def clashing_posts(random):
    """Of so few valuations that they repeat, restate and contradict each other, on closed, billed and future days."""
    choices = {
        "account": [*"A" * 30, "B"],
        "date": ["2024-01-31", "2024-02-01", "2024-02-01", "2024-04-01", str(date.today() + timedelta(30))],
        "amount": ["100", "100.0", "101.5", 100_000],
        "id": [*[...] * 30, *"uvwxyz"],
        "currency": [..., ..., "RUB", "USD"],
        "note": [*[...] * 9, "not the usual"],
    }
    options = [{"late": "why"}, {"late": "why", "dry_run": True}, {}, {"strict": True}, {"facts_only": True}]
    for _ in range(60):
        drawn = [{name: random.choice(each) for name, each in choices.items()} for _ in range(random.randint(1, 3))]
        yield [{"type": "valuation", **fields} for fields in drawn], random.choice(options)


def outcome(path):
    """What each post said, and what the book then holds."""
    said, book = [], Book(path)
    book.post(each | {"id": None} for each in START)
    for events, options in clashing_posts(Random(1)):
        try:
            said.append(book.post(map(afresh, events), **options))
        except InputError as error:
            said.append((type(error), error.problems))
    with plain_sql(path) as sql:
        stored = "SELECT position, source, stream, version, topic, id, date, payload FROM events"
        return said, sql.exec_driver_sql(stored).all(), sql.exec_driver_sql("SELECT * FROM streams ORDER BY 1").all()


def test_posts_end_alike_with_the_usual_valuation_and_without(tmp_path, monkeypatch):
    quick = outcome(tmp_path / "quick.db")
    monkeypatch.setattr(context, "usual_valuation", lambda *_: None)
    assert quick == outcome(tmp_path / "general.db")
    codes = {each.code for said in quick[0] for each in getattr(said, "warnings", None) or ()}
    codes |= {each.code for said in quick[0] if type(said) is tuple for each in said[1]}
    assert codes >= {"conflict", "restated_back", "valued_twice", "dated_ahead", "period_closed", "grave_suspicion"}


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
