"""How a feeder's and a limited reader's tokens are stored, beside those of the first release."""

import pytest

from feeledger import Book, InputError
from feeledger.book.tokens import digest_of, new_secret
from tests.conftest import plain_sql
from tests.story import funded

FIRST_COLUMNS = ["name", "role", "created_at", "revoked_at", "digest"]


@pytest.fixture
def old(any_book, location):
    """The secrets, by role, of a table as the first release made it."""
    any_book.post([*funded("2024-01-01", tariff=None), *funded("2024-01-01", account="Б", tariff=None)])
    secrets = {role: new_secret() for role in ("reader", "poster")}
    with plain_sql(location) as sql:
        sql.exec_driver_sql(f"CREATE TABLE tokens ({' TEXT, '.join(FIRST_COLUMNS)} TEXT PRIMARY KEY)")
        for role, secret in secrets.items():
            values = f"'old {role}', '{role}', '2024-01-01T00:00:00.000000Z', NULL, '{digest_of(secret)}'"
            sql.exec_driver_sql(f"INSERT INTO tokens VALUES ({values})")
    return secrets


def rights(book, secret):
    token = book.tokens.active(digest_of(secret))
    return token and (token.role, token.accounts)


def columns(location):
    with plain_sql(location) as sql:
        return list(sql.exec_driver_sql("SELECT * FROM tokens").keys())


def test_the_first_limited_token_adds_a_column_and_a_running_server_needs_no_restart(any_book, location, old):
    assert rights(any_book, old["reader"]) == ("reader", None)
    with Book(location) as owners:
        feeder = owners.tokens.create("feed", "feeder")
        assert columns(location) == FIRST_COLUMNS
        limited, other = (
            owners.tokens.create("two", "reader", ["Б", "A", "A"]),
            owners.tokens.create("b", "reader", "Б"),
        )
    assert columns(location) == [*FIRST_COLUMNS, "accounts"]
    assert [rights(any_book, secret) for secret in (*old.values(), feeder, limited, other)] == [
        *(("reader", None), ("poster", None), ("feeder", None), ("reader", ("A", "Б")), ("reader", ("Б",)))
    ]
    any_book.tokens.revoke("two")
    assert rights(any_book, limited) is None


def test_the_new_column_keeps_the_grants_of_the_table(any_book, location, old):
    if "://" not in location:
        pytest.skip("SQLite has no grants")
    with plain_sql(location) as sql:
        sql.exec_driver_sql("GRANT SELECT ON tokens TO PUBLIC")
    any_book.tokens.create("one", "reader", ["A"])
    with plain_sql(location) as sql:
        assert sql.exec_driver_sql("SELECT has_column_privilege('public', 'tokens', 'accounts', 'SELECT')").scalar()


def test_the_first_release_finds_no_narrow_token_and_dropping_the_column_widens_none(any_book, location, old):
    narrow = [any_book.tokens.create("feed", "feeder"), any_book.tokens.create("one", "reader", ["A"])]
    with plain_sql(location) as sql:
        sql.exec_driver_sql("ALTER TABLE tokens DROP COLUMN accounts")
        sql.exec_driver_sql("UPDATE tokens SET role = 'of a later release' WHERE name = 'old poster'")
        stored = set(sql.exec_driver_sql("SELECT digest FROM tokens").scalars())
    assert [digest_of(secret) in stored for secret in (*old.values(), *narrow)] == [True, True, False, False]
    assert (rights(any_book, narrow[1]), rights(any_book, old["poster"])) == (("reader", ()), None)


@pytest.mark.parametrize(
    ("role", "accounts", "code"),
    [
        ("poster", ["H-001"], "not_applicable"),
        ("feeder", ["H-001"], "not_applicable"),
        ("reader", ["H-001", "H-01"], "unknown_account"),
        ("reader", [], "out_of_range"),
        ("reader", list(map(str, range(1_001))), "out_of_range"),
    ],
)
def test_only_a_reader_is_limited_and_to_accounts_that_exist(sample, role, accounts, code):
    with pytest.raises(InputError) as caught:
        sample.tokens.create("one", role, accounts)
    assert (caught.value.problems[0].code, sample.tokens.all()) == (code, [])


def test_the_command_line_makes_and_lists_them(sample, cli):
    made = [("ivan", "--account", "M-001", "--account", "H-001"), ("bank", "--role", "feeder"), ("nobody",)]
    assert [cli("token", "create", *arguments).status for arguments in made] == [0, 0, 2]
    listed = cli("token", "list", "--format", "json").json()
    assert [(row["role"], row["accounts"]) for row in listed] == [("feeder", None), ("reader", ["H-001", "M-001"])]
