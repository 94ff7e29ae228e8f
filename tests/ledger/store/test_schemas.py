"""A book on PostgreSQL uses its own schema and no other, with or without a pooler."""

import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from sqlalchemy import make_url
from starlette.testclient import TestClient

from feeledger import Book, BookError, InputError
from feeledger.book.tokens import digest_of
from feeledger.server.app import create_app
from ledger.store.opening import open_database
from ledger.store.postgres.search_path import names_on, split_options
from tests.conftest import postgres_schema
from tests.ledger.store.servers import changed, pooler, sql
from tests.story import funded, tariff, valued


def year(profit):
    return [
        tariff("hurdle", success_fee=20),
        *funded("2023-01-09", 1_000_000),
        valued("2023-12-31", 1_000_000 + profit),
    ]


def due(url):
    with Book(url) as book:
        return [row.due for row in book.fees()]


def schema_of(url):
    return sql(url, "SELECT current_schema()")


def on_path(url, *names):
    return changed(url, options="-csearch_path=" + ",".join(names))


def bare(url):
    return make_url(url).difference_update_query(["options"]).render_as_string(hide_password=False)


@pytest.fixture
def location():
    with postgres_schema() as url:
        yield url


@pytest.fixture
def other():
    """Another book, with projections, whose fee is 20% of 500,000."""
    with postgres_schema() as url:
        with Book(url) as book:
            book.post(year(500_000))
            book.refresh()
        yield url


@pytest.fixture
def login(location):
    """A role with no rights, and a URL of its own that names no schema."""
    name = f"feeledger_test_{uuid.uuid4().hex}"
    sql(location, f"CREATE ROLE {name} LOGIN PASSWORD 'x'")
    yield name, make_url(bare(location)).set(username=name, password="x").render_as_string(hide_password=False)
    sql(location, f"DROP OWNED BY {name} CASCADE; DROP ROLE {name}")


def test_a_book_later_on_the_path_lends_no_token_and_no_projection(location, other):
    with Book(other) as theirs, Book(on_path(location, schema_of(location), schema_of(other))) as ours:
        secret = theirs.tokens.create("theirs", "poster")
        assert theirs.tokens.note_first_serve()
        assert ours.post(year(100_000)).position == theirs.position()
        assert [row.due for row in ours.fees()] == [100_000 * 20 // 100]
        assert (ours.tokens.all(), ours.tokens.active(digest_of(secret))) == ([], None)
        client = TestClient(create_app(ours), headers={"Authorization": f"Bearer {secret}"})
        assert client.post("/api/v1/events", json=[valued("2024-01-10", 1)]).status_code == 401
        assert ours.tokens.note_first_serve()
        ours.tokens.create("ours", "reader")
        ours.rebuild()
        assert [token.name for token in theirs.tokens.all()] == ["theirs"]
        assert ours.audit_check().projections == theirs.audit_check().projections == "match"
    assert due(other) == [500_000 * 20 // 100]


def test_a_table_that_is_gone_is_not_taken_from_the_next_schema(location, other):
    with Book(on_path(location, schema_of(location), schema_of(other))) as book:
        book.post(year(100_000))
        sql(location, "DROP TABLE events")
        with pytest.raises(BookError, match="damaged"):
            list(book.fees())
        assert not book.audit_check().ok


def test_a_schema_that_is_missing_is_not_passed_over(other, book):
    book.post(year(1))
    url = on_path(other, "no_such_schema", schema_of(other))
    with pytest.raises(InputError, match='schema "no_such_schema" does not exist'):
        due(url)
    with Book(url) as astray:
        for write in (lambda: astray.post([valued("2023-12-31", 1)]), lambda: book.copy(url)):
            with pytest.raises(BookError, match='schema "no_such_schema" does not exist'):
                write()
    assert due(other) == [500_000 * 20 // 100]


@pytest.mark.parametrize("named_by", ["url", "role", "environment"])
def test_a_schema_that_the_role_may_not_use_is_not_passed_over(any_book, location, other, login, named_by, monkeypatch):
    any_book.post(year(100_000))
    (role, url), ours, theirs = login, schema_of(location), schema_of(other)
    sql(
        other,
        f"GRANT USAGE ON SCHEMA {theirs} TO {role}; GRANT SELECT ON ALL TABLES IN SCHEMA {ours}, {theirs} TO {role}",
    )
    if named_by == "url":
        url = on_path(url, ours, theirs)
    elif named_by == "role":
        sql(other, f"ALTER ROLE {role} SET search_path = {ours}, {theirs}")
    else:
        monkeypatch.setenv("PGOPTIONS", f"-c search_path={ours},{theirs}")
    with pytest.raises(InputError, match="may not use the schema") as caught:
        due(url)
    sql(location, str(caught.value).split("`")[1])
    assert due(url) == [100_000 * 20 // 100]


def test_user_stands_for_the_roles_own_schema_only_if_it_has_one(other, login):
    (role, url), theirs = login, schema_of(other)
    sql(other, f"GRANT USAGE ON SCHEMA {theirs} TO {role}; GRANT SELECT ON ALL TABLES IN SCHEMA {theirs} TO {role}")
    url = on_path(url, '"$user"', theirs)
    with Book(url) as opened_before:
        opened_before.position()
        sql(other, f"CREATE SCHEMA AUTHORIZATION {role}")
        with Book(url) as book:
            book.post(year(100_000))
        assert [row.due for row in opened_before.fees()] == [500_000 * 20 // 100]
    assert due(on_path(url, role)) == [100_000 * 20 // 100]


def test_a_quoted_name(location, book):
    quoted = f'"Фонд ""A"", 5% :x {uuid.uuid4().hex}"'
    url = on_path(location, quoted.replace(" ", "\\ "), schema_of(location))
    book.post(year(100_000))
    sql(location, f"CREATE SCHEMA {quoted}")
    try:
        book.copy(url)
        with Book(url) as copy:
            copy.refresh()
            copy.tokens.create("one", "reader")
            assert (copy.audit_check().projections, len(copy.tokens.all())) == ("match", 1)
        assert sql(location, f"SELECT due FROM {quoted}.projected_settlements") == 100_000 * 20 // 100
    finally:
        sql(location, f"DROP SCHEMA {quoted} CASCADE")


@pytest.mark.parametrize("path", ["", '""', "pg_temp,{0}", "pg_catalog,{0}", '"{0}', "{0},,", '"$user"'])
def test_a_path_that_starts_with_no_place_for_a_book(location, path):
    with (
        Book(on_path(location, path.format(schema_of(location)))) as book,
        pytest.raises(InputError, match="no schema"),
    ):
        book.post(year(1))


@pytest.mark.parametrize(
    "options",
    [
        "-csearch_path=Fees,public",
        r'-c search_path=\ "Fees"\ ,\ x -c work_mem=5MB',
        r'-c application_name=a\ -csearch_path=no --search-path=ФондA,"a""b,c"',
        "-csearch_path=first -c work_mem=5MB -cSEARCH_PATH=last",
    ],
)
def test_options_are_read_as_the_server_reads_them(location, options):
    path, others = split_options(options)
    whole, rest = changed(location, options=options), changed(location, options=others)
    assert path == sql(whole, "SHOW search_path")
    assert names_on(path)[0] == sql(
        whole, "SELECT (parse_ident(split_part(current_setting('search_path'), ',', 1)))[1]"
    )
    assert "search" not in sql(rest, "SHOW search_path")
    for setting in ("work_mem", "application_name"):
        assert sql(rest, f"SHOW {setting}") == sql(whole, f"SHOW {setting}")


@pytest.mark.parametrize("setting", ["", "ignore_startup_parameters = options"], ids=["refuses", "drops"])
def test_forty_posts_through_a_pooler_that_takes_no_options(location, setting):
    with pooler(location, setting, "default_pool_size = 4") as url, Book(url) as book:
        start = book.post(year(100_000)).position
        headers = {"Authorization": f"Bearer {book.tokens.create('feed', 'poster')}"}
        client = TestClient(create_app(book), headers=headers)
        with ThreadPoolExecutor(8) as threads:
            replies = list(
                threads.map(
                    lambda n: client.post("/api/v1/events", json=[valued("2023-06-01", 1_000_000 + n)]), range(1, 41)
                )
            )
        assert [reply.status_code for reply in replies if not reply.is_success] == []
        book.refresh()
        assert book.bill(through="2023-12-31").posted == 1
        assert book.audit_check().projections == "match"
    assert sql(location, "SELECT count(*) FROM events") == start + 40 + 1
    assert due(location) == [100_000 * 20 // 100]


def test_what_another_client_left_in_a_pooled_session_is_not_used_or_changed(location, other):
    theirs = schema_of(other)
    with Book(other) as book:
        book.tokens.create("theirs", "poster")
    with pooler(location, "default_pool_size = 1") as url, Book(url) as book:
        sql(bare(url), f"SET search_path = {theirs}")
        for table in ("book", "events", "commits", "tokens", "projection_tracking", "projected_settlements"):
            sql(bare(url), f"CREATE TEMP TABLE {table} AS TABLE {theirs}.{table}")
        book.post(year(100_000))
        assert (book.tokens.all(), book.audit_check().projections) == ([], "absent")
        book.refresh()
        assert due(url) == [100_000 * 20 // 100]
        assert sql(bare(url), "SHOW search_path") == theirs
        assert sql(bare(url), "SELECT due FROM pg_temp.projected_settlements") == 500_000 * 20 // 100


def test_statements_are_prepared_only_on_a_direct_connection(other):
    def prepared(url):
        with closing(open_database(url)) as database, database.reading() as connection:
            for _ in range(10):
                connection.exec_driver_sql("SELECT count(*) FROM commits")
            return connection.exec_driver_sql("SELECT count(*) FROM pg_prepared_statements").scalar()

    with pooler(other) as url:
        assert (prepared(other), prepared(url)) == (1, 0)


def test_other_options_that_a_pooler_refuses_are_explained(location):
    with pooler(location) as url, pytest.raises(BookError, match="keep only search_path"):
        due(changed(url, options="-csearch_path=fees -cwork_mem=5MB"))
