import json
import re
import socket
import sys
import uuid
from importlib.util import find_spec
from pathlib import Path

import pytest
from sqlalchemy import make_url, select, text

from feeledger import Book, BookError, InputError
from ledger.store import migrations, schema
from ledger.store.database import DamagedBookError
from projections.sql import tables
from tests.conftest import lacking, plain_sql, postgres_schema
from tests.replay.audit.small_book import fill, tamper
from tests.story import ROOT, event, valued

PASSWORD = "hunter2-swordfish"


@pytest.fixture
def location():
    with postgres_schema() as url:
        yield url


def documented(words, location, **names):
    """Run the page's one block of SQL that holds these words, with this test's names for the page's."""
    page = (ROOT / "docs" / "postgresql.md").read_text(encoding="utf-8")
    (block,) = [each for each in re.findall(r"```sql\n(.*?)```", page, re.DOTALL) if words in each]
    with plain_sql(location) as connection:
        place, owner = connection.exec_driver_sql("SELECT current_schema(), current_user").one()
        names = {"fees_owner": owner, "fees": place, "…": PASSWORD} | names
        connection.exec_driver_sql(re.sub(r"\bfees\w*|…", lambda word: names[word[0]], block))


@pytest.fixture
def role(location):
    """Makes a role by the statements that docs/postgresql.md gives for it, and returns its URL."""
    made = {}

    def make(kind):
        name = made[kind] = f"feeledger_test_{uuid.uuid4().hex}"
        if kind == "fees_owner":
            with plain_sql(location) as connection:
                place = connection.exec_driver_sql("SELECT current_schema()").scalar()
                connection.exec_driver_sql(f"CREATE ROLE {name} LOGIN PASSWORD '{PASSWORD}'")
                connection.exec_driver_sql(f"ALTER SCHEMA {place} OWNER TO {name}")
        else:
            documented(f"ROLE {kind} LOGIN", location, **made)
        return make_url(location).set(username=name, password=PASSWORD).render_as_string(hide_password=False)

    yield make
    with plain_sql(location) as connection:
        for name in made.values():
            connection.exec_driver_sql(
                f"REASSIGN OWNED BY {name} TO CURRENT_USER; DROP OWNED BY {name}; DROP ROLE {name}"
            )


@pytest.fixture
def owner(role):
    """The URL of a role that is no superuser, and has made a book with projections."""
    url = role("fees_owner")
    with Book(url) as book:
        fill(book)
        book.refresh()
    return url


def run_as(url, *statements):
    with plain_sql(url) as connection:
        for statement in statements:
            connection.exec_driver_sql(statement)


def follow(error, url):
    """Do just what a refusal says."""
    run_as(url, re.search("owner run `(GRANT .*;)`", str(error))[1])


def named(location):
    """The URL with an application name by which this test can tell its own connections."""
    name = uuid.uuid4().hex
    return make_url(location).update_query_dict({"application_name": name}).render_as_string(False), name


def drop_connections(location, name):
    with plain_sql(location) as connection:
        query = "SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity WHERE application_name = :name"
        assert connection.execute(text(query), {"name": name}).all()


@pytest.mark.parametrize("scheme", ["postgresql", "postgresql+psycopg", "postgres"])
def test_each_spelling_of_the_url(cli, any_book, location, scheme):
    fill(any_book)
    assert cli("audit", "check", "--book", scheme + location[location.index("://") :]).status == 0


def test_a_connection_dropped_in_a_post_stores_nothing_and_the_retry_works(any_book, location):
    end = fill(any_book)[-1]
    url, name = named(location)
    events = [valued("2024-07-01", n) for n in range(5001)]  # The first 5,000 reach the server.

    def interrupted():
        yield from events
        drop_connections(location, name)

    with Book(url) as book:
        with pytest.raises(BookError, match=r"connection dropped.*run the command again"):
            book.post(interrupted())
        assert book.position() == end
        assert book.post(events).position == end + len(events)
    assert any_book.audit_check().ok


@pytest.mark.parametrize("arguments", ["audit check", "fees --replay", "copy other.db"])
def test_a_connection_dropped_in_a_read_is_status_3_and_no_finding(cli, sample, location, monkeypatch, arguments):
    sample.copy(location)
    url, name = named(location)
    dropped = []

    def drop_once(done, total):
        if not dropped:
            dropped.append(drop_connections(location, name))

    monkeypatch.setattr("feeledger.cli.session.Session.progress", property(lambda _: drop_once))
    run = cli(*arguments.split(), "--book", url)
    assert run.status == 3 and "connection dropped" in run.err
    assert not Path("other.db").exists()


def test_a_connection_dropped_while_idle_is_made_anew(any_book, location):
    end = fill(any_book)[-1]
    url, name = named(location)
    with Book(url) as book:
        book.position()
        drop_connections(location, name)
        assert book.post([valued("2024-07-01", 1)]).position == end + 1


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("53100", "the server's disk is full"),
        *((code, "gave up") for code in ("57014", "40P01", "XX000")),
        *((code, "the server refused") for code in ("P0001", "22003", "23505", "23514", "42P01", "42883")),
        *((code, "the book is damaged") for code in ("XX001", "XX002")),
    ],
)
def test_a_server_that_fails_at_the_end_of_a_post(any_book, location, code, said):
    end = fill(any_book)[-1]
    with plain_sql(location) as connection:
        connection.exec_driver_sql(
            f"CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE SQLSTATE '{code}'; END $$;"
            "CREATE TRIGGER fail BEFORE INSERT ON commits EXECUTE FUNCTION fail()"
        )
    with pytest.raises(BookError, match=said):
        any_book.post([valued("2024-07-01", 1)])
    assert (any_book.position(), any_book.audit_check(log_only=True).ok) == (end, True)


@pytest.mark.parametrize(
    "statement",
    [
        "ALTER TABLE events ADD CHECK (topic <> 'valuation.v1') NOT VALID",
        "CREATE UNIQUE INDEX mine ON events (date) WHERE date >= '2024-07'",
    ],
)
def test_a_constraint_of_ones_own_is_no_damage(any_book, location, statement):
    fill(any_book)
    run_as(location, statement)
    with pytest.raises(BookError, match=r"the server refused.*constraint"):
        any_book.post([valued("2024-07-01", 1)])


@pytest.mark.parametrize(
    "statement",
    ["ALTER TABLE events DROP source", "ALTER TABLE events ALTER position TYPE text", "UPDATE streams SET version = 1"],
)
def test_real_damage_is_called_so(any_book, location, statement):
    fill(any_book)
    tamper(location, statement)
    with pytest.raises(DamagedBookError):
        any_book.post([valued("2024-07-01", 1)])
        list(any_book.fees())


def test_another_programs_tables_are_no_damaged_book(any_book, location):
    run_as(location, "CREATE TABLE book (title text)", "CREATE TABLE commits (hash text)")
    with pytest.raises(BookError, match="no feeledger book"):
        any_book.position()


def test_truncate_is_refused(any_book, location):
    fill(any_book)
    with pytest.raises(Exception, match="append-only"), plain_sql(location) as connection:
        connection.exec_driver_sql("TRUNCATE events")


def test_a_read_only_role_is_enough_for_an_auditor(cli, any_book, role):
    fill(any_book)
    url = role("fees_auditor")
    any_book.refresh()
    any_book.post([valued("2024-06-30", 1_200_000)])
    moment = list(any_book.log())[-1].recorded_at.isoformat()
    Book.audit_keygen("own.key")
    assert cli("audit", "check", "--book", url, "--format", "json").json()["projections"] == "match"
    for arguments in (
        "fees", "log", f"state --known-at {moment}", "explain A management 2024-03-31", "audit prove A/5",
        "audit checkpoint --key own.key", "audit pack A --key own.key", "copy own.db",
    ):  # fmt: skip
        run = cli(*arguments.split(), "--book", url, "--verbose")
        assert run.status == 0 and PASSWORD not in run.out + run.err
    assert cli("fees", "--book", url).out == cli("fees", "--book", "own.db").out
    Path("more.json").write_text(json.dumps([valued("2024-07-01", 1)]))
    for arguments in ("post more.json", "bill --through 2024-06-30", "rebuild"):
        run = cli(*arguments.split(), "--book", url)
        assert run.status == 3 and "read-only to this role" in run.err


def test_a_role_that_may_not_read_the_projections_is_told_so(any_book, location, role):
    fill(any_book)
    url = role("fees_auditor")
    any_book.refresh()
    with plain_sql(location) as connection:
        connection.exec_driver_sql(f"REVOKE ALL ON projected_findings FROM {make_url(url).username}")
    with Book(url) as book:
        audit = book.audit_check()
    assert (audit.ok, audit.projections, len(audit.warnings)) == (True, "unchecked", 1)


def test_the_writers_role_can_do_the_daily_work_but_not_rewrite_it(any_book, role):
    fill(any_book)
    any_book.refresh()
    url = role("fees_writer")
    with Book(url) as book:
        book.post([valued("2024-06-30", 1_200_000)])
        assert book.bill(through="2024-06-30", allow_provisional=True).posted
        book.refresh()
        book.rebuild()
        assert book.audit_check().projections == "match"
    with pytest.raises(Exception, match="must be owner"), plain_sql(url) as connection:
        connection.exec_driver_sql("ALTER TABLE events DISABLE TRIGGER events_append_only")


SETTINGS = event("book_settings", "2024-01-01", None, firm="Alpha")


def test_a_writer_reads_tokens_made_after_the_grants_and_moves_the_format_up(owner, role):
    with Book(role("fees_writer")) as book, Book(owner) as owners:
        owners.tokens.create("feed", "poster")
        assert [token.name for token in book.tokens.all()] == ["feed"]
        assert book.post([SETTINGS]).posted == 1
    with plain_sql(owner) as connection:
        assert schema.stored_format(connection) == "2"


@pytest.mark.parametrize("mended_by", ["the refusals", "the page"])
def test_a_writer_with_the_grants_of_the_first_release(owner, role, mended_by):
    url = role("fees_writer")
    name = make_url(url).username
    with Book(url) as book, Book(owner) as owners:
        owners.tokens.create("feed", "poster")
        run_as(owner, f"REVOKE UPDATE ON book FROM {name}", f"REVOKE SELECT ON tokens FROM {name}")
        end = book.post([valued("2024-07-01", 1)]).position
        with pytest.raises(BookError, match=rf"format 2.*`GRANT UPDATE ON \w+\.book TO {name};`") as no_format:
            book.post([SETTINGS])
        with pytest.raises(BookError, match=rf"`GRANT SELECT ON \w+\.tokens TO {name};`") as no_tokens:
            book.tokens.all()
        assert book.position() == end
        if mended_by == "the page":
            documented("-- As the owner, after an upgrade", owner, fees_writer=name)
        else:
            follow(no_format.value, owner)
            follow(no_tokens.value, owner)
        assert (book.post([SETTINGS]).position, len(book.tokens.all())) == (end + 1, 1)


def test_only_the_owner_takes_a_step_that_changes_tables(owner, role, monkeypatch):
    monkeypatch.setitem(migrations.STEPS, 2, lambda sql: sql.exec_driver_sql("CREATE TABLE made_up (n INTEGER)"))
    with Book(role("fees_writer")) as book, Book(role("fees_auditor")) as auditors, Book(owner) as owners:
        end = book.position()
        for work in (book.upgrade, lambda: book.post([SETTINGS])):
            with pytest.raises(BookError, match=f"run `feeledger upgrade` once as {make_url(owner).username}"):
                work()
        with pytest.raises(BookError, match="read-only to this role"):
            auditors.upgrade()
        assert (owners.upgrade().from_format, book.upgrade().from_format) == (1, 2)
        assert book.post([SETTINGS]).position == end + 1
        assert len(auditors.application.notification_log.select(1, end + 1)) == end + 1


def test_a_writer_waits_for_the_owner_to_add_a_column_and_keeps_its_rights(owner, role):
    with Book(role("fees_writer")) as book, Book(owner) as owners:
        run_as(
            owner,
            f"ALTER TABLE projection_reach DROP {tables.reach.columns.keys()[-1]}",
            "UPDATE projection_tracking SET calculation = 'older'",
            "UPDATE projected_settlements SET due = 7",
            "CREATE VIEW mine AS SELECT account FROM projection_reach",
        )
        for work in (book.refresh, book.rebuild):
            with pytest.raises(BookError, match=f"run `feeledger refresh` once as {make_url(owner).username}"):
                work()
        assert list(book.fees()) == list(book.fees(replay=True)) != []
        assert owners.refresh().rebuilt
        book.post([valued("2024-06-30", 1_200_000)])
        assert book.refresh().accounts == 1
        assert book.audit_check().projections == "match"


def test_a_writer_is_told_what_it_lacks_for_the_projections(owner, role):
    url = role("fees_writer")
    with Book(url) as book:
        run_as(owner, f"REVOKE INSERT, DELETE ON projected_findings, projection_reach FROM {make_url(url).username}")
        with pytest.raises(BookError, match="GRANT INSERT, DELETE ON") as caught:
            book.rebuild()
        follow(caught.value, owner)
        assert book.rebuild().rebuilt
        run_as(owner, "DROP TABLE projected_findings")
        with pytest.raises(BookError, match=r"may not create.*once as the schema's owner"):
            book.refresh()


@pytest.fixture
def closed_port():
    """A port of our own on which nothing listens."""
    if not find_spec("psycopg"):
        lacking("psycopg")
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@pytest.mark.parametrize(
    ("url", "status"),
    [
        ("postgresql://me:{password}@{server}/fees", 3),
        ("postgresql+psycopg://me@{server}/fees?password={password}", 3),
        ("postgresql://me:{password}@{server}/fees?no_such_option=1", 3),
        ("postgresql://me:x%40{password}@{server}/fees", 3),
        ("postgresql://me:x@{password}@{server}/fees", 2),
        ("postgresql://me:x@{password}?y@{server}/fees", 2),
        ("postgresql://me:{password}/fees", 2),
        ("postgresql:/me:{password}@{server}/fees", 2),
        ("me:{password}@{server}/fees", 2),
        ("host=127.0.0.1 password={password}", 2),
        ("mysql://me:{password}@{server}/fees", 2),
    ],
)
def test_a_password_is_never_shown(cli, book, closed_port, url, status):
    fill(book)
    url = url.format(password=PASSWORD, server=f"127.0.0.1:{closed_port}")
    for arguments in (["fees", "--book", url], ["audit", "check", "--book", url], ["copy", url]):
        run = cli(*arguments, "--verbose")
        assert run.status == status and "swordfish" not in run.out + run.err
    assert "swordfish" not in cli("copy", "book.db", url).err
    with pytest.raises((BookError, InputError)) as caught, Book(url) as other:
        assert "swordfish" not in f"{other!r} {other.name}"
        other.position()
    assert "swordfish" not in repr(caught.value) and caught.value.__cause__ is None


def test_without_the_driver_the_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    monkeypatch.delitem(sys.modules, "ledger.store.postgres.database", raising=False)
    run = cli("fees", "--book", "postgresql:///fees")
    assert run.status == 3 and "`postgres` extra" in run.err


def test_a_code_may_be_compared_with_a_range(any_book, location):
    fill(any_book)
    with plain_sql(location) as connection:
        query = select(schema.events.c.id).where(schema.events.c.date.between("2024-07-01", "2024-07-31"))
        assert connection.scalars(query).all() == ["usd2"]
