"""A replica gives only the answers that cannot change."""

from datetime import UTC, datetime

import pytest
from starlette.testclient import TestClient

from feeledger import Book, BookError, InputError
from feeledger.server.app import create_app
from tests.conftest import postgres_schema
from tests.ledger.store.servers import server, sql, until
from tests.story import funded, tariff, valued

START = [tariff("hurdle", success_fee=20), *funded("2023-01-09", 1_000_000), valued("2023-12-31", 1_100_000)]


@pytest.fixture(scope="module")
def primary():
    with postgres_schema(), server() as url:  # It skips where the other tests of PostgreSQL do.
        with Book(url) as book:
            book.post(START)
        yield url


def due(book, known_at=None):
    return [row.due for row in book.fees(known_at=known_at)]


def test_a_lagging_standby(primary, cli):
    with Book(primary) as book:
        secret = book.tokens.create("reader", "reader")
        before, last_commit = book.position(), list(book.log())[-1].recorded_at
        with server(standby_of=primary) as standby, Book(standby) as replica:
            sql(standby, "SELECT pg_wal_replay_pause()")
            until(standby, "SELECT pg_get_wal_replay_pause_state() = 'paused'")
            after = book.post([valued("2023-12-31", 1_500_000)]).position
            moment = datetime.now(UTC)
            assert due(book, moment) == [500_000 * 20 // 100]

            assert due(replica) == due(replica, before) == due(replica, last_commit) == [100_000 * 20 // 100]
            with pytest.raises(InputError, match=f"replica.*ask the primary server, or give position {before} "):
                due(replica, moment)
            with pytest.raises(InputError, match=f"the last that this replica has, {before}"):
                due(replica, after)
            for command in ("fees --known-at", "audit check --known-at", "copy own.db --known-at", "changes --since"):
                run = cli(*command.split(), moment.isoformat(), "--book", standby)
                assert run.status == 2 and "replica" in run.err
            client = TestClient(create_app(replica), headers={"Authorization": f"Bearer {secret}"})
            for known_at in (moment.isoformat(), after):
                reply = client.get("/api/v1/fees", params={"known_at": known_at})
                assert reply.status_code == 422 and "replica" in reply.json()["detail"]
            with pytest.raises(BookError, match="read-only"):
                replica.post([valued("2024-01-10", 1)])

            last = book.post([valued("2023-12-31", 1_700_000)]).position
            sql(standby, "SELECT pg_wal_replay_resume()")
            until(standby, f"SELECT max(position) = {last} FROM commits")
            assert due(replica, moment) == due(replica, after) == [500_000 * 20 // 100]
            assert replica.audit_check().ok


def test_a_logical_subscriber(primary):
    sql(primary, "CREATE DATABASE follower")
    follower = primary.removesuffix("postgres") + "follower"
    with Book(primary) as book, Book(follower) as replica:
        book.copy(follower)
        assert replica.position(datetime.now(UTC)) == book.position()
        sql(primary, "CREATE PUBLICATION log FOR TABLE events, commits")
        paused = "enabled = false, create_slot = false, copy_data = false"
        sql(follower, f"CREATE SUBSCRIPTION log CONNECTION '{primary}' PUBLICATION log WITH ({paused})")
        with pytest.raises(InputError, match="replica"):
            replica.position(datetime.now(UTC))
