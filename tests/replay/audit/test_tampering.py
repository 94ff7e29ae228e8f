"""Each kind of tampering is found, is placed, and is exit status 1."""

import sqlite3
from contextlib import closing
from random import Random

import pytest

from feeledger import Book, BookError
from ledger.store.schema import stream_of
from tests.conftest import plain_sql, postgres_schema
from tests.replay.audit.small_book import SECRET, cut, fill, position_of, rehash, tamper
from tests.story import valued

AT = 30  # A valuation of account A, inside the commit of positions 21 to 42. The log ends at 48.
COPIED = (
    "recorded_at, posted_by, source, stream, version + 900, topic, id || 'x', date, reverses, payload, salt, leaf_hash"
)


@pytest.fixture
def failed(cli):
    def audit(location, *options):
        run = cli("audit", "check", "--book", location, "--format", "json", *options)
        found = run.json()
        assert (run.status, found["ok"]) == (1, False)
        return found["first_bad_position"], [fault["kind"] for fault in found["faults"]]

    return audit


def test_a_sound_book_passes(cli, any_book, location, ends):
    assert ends == [20, 42, 44, 46, 48]
    run = cli("audit", "check", "--book", location, "--format", "json")
    assert run.status == 0
    assert run.json().items() >= {"ok": True, "position": 48, "first_bad_position": None, "faults": []}.items()
    assert any_book.audit_check(known_at=43).position == 42
    assert any_book.audit_check(known_at=0).ok


def test_the_demos_book_passes_with_its_projections(sample):
    sample.refresh()
    audit = sample.audit_check()
    assert (audit.ok, audit.projections) == (True, "match")


TAMPERINGS = {
    "payload": (AT, "edited", f"UPDATE events SET payload = replace(payload, '2024', '2025') WHERE position = {AT}"),
    "poster": (AT, "edited", f"UPDATE events SET posted_by = 'other' WHERE position = {AT}"),
    "source": (AT, "edited", f"UPDATE events SET source = 'other' WHERE position = {AT}"),
    "time": (AT, "edited", f"UPDATE events SET recorded_at = '2020-01-01T00:00:00.000000Z' WHERE position = {AT}"),
    "stream": (AT, "edited", f"UPDATE events SET stream = 'other' WHERE position = {AT}"),
    "empty for null": (AT, "edited", f"UPDATE events SET reverses = '' WHERE position = {AT}"),
    "hash": (AT, "edited", f"UPDATE events SET leaf_hash = (SELECT root FROM commits LIMIT 1) WHERE position = {AT}"),
    "deleted": (AT, "missing", f"DELETE FROM events WHERE position = {AT}"),
    "first deleted": (1, "missing", "DELETE FROM events WHERE position = 1"),
    "tail deleted": (47, "missing", "DELETE FROM events WHERE position >= 47"),
    "emptied": (1, "missing", "DELETE FROM events", "DELETE FROM commits"),
    "deleted and closed up": (
        AT, "edited", f"DELETE FROM events WHERE position = {AT}",
        f"UPDATE events SET position = position + 999 WHERE position > {AT}",
        "UPDATE events SET position = position - 1000 WHERE position > 999",
    ),
    "inserted": (
        AT, "edited", f"UPDATE events SET position = position + 1001 WHERE position >= {AT}",
        "UPDATE events SET position = position - 1000 WHERE position > 999",
        f"INSERT INTO events SELECT {AT}, {COPIED} FROM events WHERE position = 25",
    ),
    "inserted first": (0, "inserted", f"INSERT INTO events SELECT 0, {COPIED} FROM events WHERE position = 25"),
    "appended": (49, "inserted", f"INSERT INTO events SELECT 49, {COPIED} FROM events WHERE position = 25"),
    "reordered": (
        AT, "edited", f"UPDATE events SET position = 999 WHERE position = {AT}",
        f"UPDATE events SET position = {AT} WHERE position = 35", "UPDATE events SET position = 35 WHERE position = 999",
    ),
    "last commit deleted": (47, "inserted", "DELETE FROM commits WHERE position = 48"),
    "commit deleted": (43, "commit", "DELETE FROM commits WHERE position = 44"),
    "commit's root": (44, "commit", "UPDATE commits SET root = frontier WHERE position = 44"),
    "commit's frontier": (44, "commit", "UPDATE commits SET frontier = root WHERE position = 44"),
    "commit's time": (47, "commit", "UPDATE commits SET recorded_at = '2199-01-01T00:00:00.000000Z' WHERE position = 48"),
    "commit's time unreadable": (43, "commit", "UPDATE commits SET recorded_at = 'soon' WHERE position = 44"),
    "commit added": (
        49, "missing", "INSERT INTO commits SELECT 60, '2199-01-01T00:00:00.000000Z', root, root FROM commits LIMIT 1",
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", TAMPERINGS)
def test_tampering_with_the_log(failed, location, ends, name):
    position, kind, *statements = TAMPERINGS[name]
    tamper(location, *statements)
    assert failed(location) == failed(location, "--log-only") == (position, [kind])


@pytest.mark.parametrize(
    "change",
    [
        "payload = CAST(payload AS BLOB)",
        "stream = CAST(stream AS BLOB)",
        "version = CAST(version AS BLOB)",
        "payload = CAST(x'7bff7d' AS TEXT)",
        "payload = payload || char(0) || 'more'",
        "version = 'seven'",
        "leaf_hash = 5",
        "leaf_hash = CAST(x'ff' AS TEXT)",
    ],
)
def test_values_of_the_wrong_type_or_encoding(failed, book, change):
    fill(book)
    tamper(book.name, f"UPDATE events SET {change} WHERE position = {AT}")
    assert failed(book.name) == (AT, ["edited"])


@pytest.mark.parametrize("change", ["root = 7", "frontier = 'text'", "recorded_at = x'ff'"])
def test_commits_of_the_wrong_type_even_as_known_at_a_time(failed, book, change):
    fill(book)
    moment = list(book.log())[-1].recorded_at.isoformat()
    tamper(book.name, f"UPDATE commits SET {change} WHERE position = 48")
    assert failed(book.name, "--known-at", moment)[1] == ["commit"]


def test_an_event_rewritten_with_its_hash_is_placed_by_the_commits_subtrees(any_book, location, ends):
    tamper(location, "UPDATE events SET posted_by = 'other' WHERE position = 35")
    rehash(location, heads=False)
    (fault,) = any_book.audit_check().faults
    assert (fault.kind, fault.position, fault.last_position) == ("rewritten", 33, 40)  # 42 = 32 + 8 + 2


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        ("topic = 'deposit.v1'", "malformed"),
        ("date = '2030-01-01'", "malformed"),
        ("id = 'other'", "malformed"),
        ("reverses = 'usd'", "malformed"),
        (f"stream = '{stream_of('nobody')}', version = 1", "malformed"),
        ("payload = '{}'", "malformed"),
        ("payload = payload || ',' || payload", "malformed"),
        ("source = 'two\nlines'", "malformed"),
        ("version = 900", "missing"),
    ],
)
def test_columns_at_odds_with_the_payload_under_fresh_hashes(failed, location, ends, change, kind):
    tamper(location, f"UPDATE events SET {change} WHERE position = {AT}")
    rehash(location)
    assert failed(location) == (AT, [kind])


def test_a_reversal_of_another_streams_event(failed, any_book, location, ends):
    position = position_of(any_book, "A/undo")
    change = f"reverses = '{SECRET}/5', payload = replace(payload, 'A/wrong', '{SECRET}/5')"
    tamper(location, f"UPDATE events SET {change} WHERE id = 'A/undo'")
    rehash(location)
    assert failed(location) == (position, ["malformed"])


def test_commits_dated_backwards_under_fresh_hashes(failed, location, ends):
    time = "recorded_at = '2020-01-01T00:00:00.000000Z'"
    tamper(location, *(f"UPDATE {table} SET {time} WHERE position > 46" for table in ("events", "commits")))
    rehash(location)
    assert failed(location) == (47, ["commit"])


def test_a_tail_deleted_with_its_commit_shows_in_the_index_of_streams(failed, location, ends):
    tamper(location, "DELETE FROM events WHERE position > 46", "DELETE FROM commits WHERE position > 46")
    assert failed(location) == (47, ["cut_short"])


def test_a_tail_cut_with_care_shows_in_the_projections(failed, any_book, location, ends):
    any_book.refresh()
    cut(location, 46)
    assert failed(location) == (47, ["cut_short"])


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE streams SET version = 1 WHERE account = 'A'",
        "UPDATE streams SET closed_on = '2024-05-05' WHERE account = 'A'",
        "UPDATE streams SET last_charge = NULL",
        "DELETE FROM streams WHERE account = 'A'",
    ],
)
def test_an_index_of_streams_at_odds_with_the_log(failed, any_book, location, ends, statement):
    tamper(location, statement)
    assert failed(location) == (None, ["index"])
    assert any_book.audit_check(log_only=True).ok


def test_what_was_known_before_the_tampering_still_passes(any_book, location, ends):
    tamper(location, "DELETE FROM events WHERE position = 45")
    assert any_book.audit_check(known_at=44).ok
    assert any_book.audit_check(known_at=46).first_bad_position == 45


@pytest.mark.parametrize(
    "statement",
    [
        "DROP TRIGGER events_no_update",
        "DROP INDEX events_by_id",
        "CREATE TRIGGER swallow BEFORE INSERT ON events BEGIN SELECT RAISE(IGNORE); END",
        "ALTER TABLE events ADD COLUMN more",
    ],
)
def test_an_altered_structure_on_sqlite(failed, book, statement):
    fill(book)
    with plain_sql(book.name) as connection:
        connection.exec_driver_sql(statement)
    assert failed(book.name) == (None, ["structure"])


@pytest.mark.parametrize(
    "statement",
    [
        "DROP TRIGGER events_append_only ON events",
        "ALTER TABLE commits DISABLE TRIGGER ALL",
        "CREATE OR REPLACE FUNCTION feeledger_append_only() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END'",
        "ALTER TABLE events ENABLE ROW LEVEL SECURITY",
        "ALTER TABLE events ALTER version TYPE text",
        "DROP INDEX events_by_id",
    ],
)
def test_an_altered_structure_on_postgresql(failed, statement):
    with postgres_schema() as location, Book(location) as book:
        fill(book)
        with plain_sql(location) as connection:
            connection.exec_driver_sql(statement)
        assert failed(location) == (None, ["structure"])


def test_an_index_of_ones_own_is_no_fault(any_book, location, ends):
    tamper(location, "CREATE INDEX mine ON events (posted_by)")
    assert any_book.audit_check().ok


@pytest.mark.parametrize(
    "statement",
    [
        "DROP TABLE events",
        "DROP TABLE commits",
        "DROP TABLE streams",
        "ALTER TABLE events DROP source",
        "DELETE FROM book",
    ],
)
def test_a_missing_table_or_column(failed, location, ends, statement):
    with plain_sql(location) as connection:
        connection.exec_driver_sql(statement)
    assert "damaged" in failed(location)[1]


def test_an_index_that_hides_an_event_from_replay(failed, book):
    fill(book)
    with closing(sqlite3.connect(book.name, isolation_level=None)) as connection:
        (sound,) = connection.execute("SELECT sql FROM sqlite_master WHERE name = 'events_by_stream'").fetchone()
        connection.executescript(f"DROP INDEX events_by_stream; {sound} WHERE id <> 'A/charge'")
        connection.execute("PRAGMA writable_schema = ON")
        connection.execute("UPDATE sqlite_master SET sql = ? WHERE name = 'events_by_stream'", [sound])
    assert all(row.charged is None for row in book.fees("A"))
    assert failed(book.name) == (None, ["damaged"])


def test_random_damage_to_the_file_is_found_or_changes_nothing(book, tmp_path):
    fill(book)
    book.refresh()
    sound, answers = (tmp_path / "book.db").read_bytes(), (list(book.log()), list(book.fees()))
    random, found = Random(5), 0
    used = [offset for offset, byte in enumerate(sound) if byte]
    for number in range(120):
        damaged = bytearray(sound)
        damaged[random.choice(used)] ^= 1 << random.randrange(8)
        (path := tmp_path / f"{number}.db").write_bytes(damaged)
        with Book(path) as copy:
            try:
                ok = copy.audit_check().ok
            except BookError as error:
                assert "no feeledger book" in str(error) or "upgrade" in str(error)
                continue
            found += not ok
            assert not ok or (list(copy.log()), list(copy.fees())) == answers
    assert found > 60


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE projected_settlements SET due = '1.00' WHERE account = 'A' AND number = 1",
        "UPDATE projected_settlements SET due_kopecks = due_kopecks + 1 WHERE account = 'A'",
        "DELETE FROM projected_settlements WHERE account = 'A' AND number = 2",
        "DELETE FROM projected_findings",
        "UPDATE projected_accounts SET value = '5' WHERE account = 'A'",
        "UPDATE projected_accounts SET account = 'ghost' WHERE account = 'A'",
        "UPDATE projection_reach SET subjects = '[]'",
        "UPDATE projection_totals SET due = 1",
        "DELETE FROM projection_totals",
        "UPDATE projection_tracking SET through = '2030-01-01'",
        "UPDATE projection_tracking SET position = 47",
        "UPDATE projection_tracking SET position = 46",
    ],
)
def test_projections_at_odds_with_replay(failed, any_book, location, ends, statement):
    any_book.refresh()
    tamper(location, statement)
    position, kinds = failed(location)
    assert (position, set(kinds)) == (None, {"projection"})
    any_book.rebuild()
    assert any_book.audit_check().projections == "match"


@pytest.mark.parametrize(
    "change",
    [
        "projected_settlements SET date = 'never'",
        "projected_settlements SET due = CAST(x'ff' AS TEXT)",
        "projected_accounts SET account = x'ff' WHERE account = 'A'",
        "projection_tracking SET through = 5",
        "projection_tracking SET position = 'far'",
    ],
)
def test_projections_that_cannot_be_read(failed, book, change):
    fill(book)
    book.refresh()
    tamper(book.name, f"UPDATE {change}")
    assert failed(book.name)[0] is None


def test_projections_behind_the_log_are_compared_where_they_stand(any_book, location, ends):
    assert any_book.audit_check().projections == "absent"
    any_book.refresh()
    any_book.post([valued("2024-12-31", 2_000_000)])
    assert any_book.audit_check().projections == "match"
    assert any_book.audit_check(known_at=46).projections == "unchecked"
    any_book.refresh()
    assert any_book.audit_check().projections == "match"
    tamper(location, "UPDATE projection_tracking SET calculation = 'older'")
    audit = any_book.audit_check()
    assert (audit.ok, audit.projections, len(audit.warnings)) == (True, "outdated", 1)


def test_a_forged_history_that_cannot_be_replayed(failed, any_book, location, ends):
    any_book.refresh()
    tamper(location, """UPDATE events SET payload = replace(payload, '"1100000"', '"NaN"') WHERE id = 'A/q1'""")
    rehash(location)
    assert failed(location)[1]


@pytest.mark.parametrize("statement", ["UPDATE events SET id = 'x' WHERE position = 1", "DELETE FROM commits"])
def test_the_triggers_refuse_changes(any_book, location, ends, statement):
    with pytest.raises(Exception, match="append-only"), plain_sql(location) as connection:
        connection.exec_driver_sql(statement)
    assert any_book.audit_check().ok
