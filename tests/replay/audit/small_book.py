"""A small book of several commits, and ways to tamper with it that go round the product."""

from contextlib import contextmanager

from sqlalchemy import select, text

from ledger.store import schema
from ledger.store.merkle import Frontier
from tests.conftest import plain_sql
from tests.story import charge, funded, rate, reversal, tariff, valued

SECRET = "Zeta-secret"


def fill(book):
    """Five commits after the calendars'; returns the position at which each ends."""
    wrong = valued("2024-02-29", 5, id="A/wrong", note="опечатка\nи перенос")
    commits = [
        [
            tariff("hurdle", management_fee=2, success_fee=20, hurdle=8, id="terms"),
            *funded("2024-01-01", 1_000_000, "A"),
            *funded("2024-01-01", 7_654_321, SECRET, client="Zeta-client"),
        ],
        [
            *(
                valued(f"2024-01-{d:02}", held + d, a, id=f"{a}/{d}")
                for d in range(2, 12)
                for a, held in (("A", 1_000_000), (SECRET, 7_654_321))
            ),
            rate("2024-01-10", "90.5", id="usd"),
            wrong,
        ],
        [reversal(wrong, id="A/undo"), valued("2024-03-31", 1_100_000, id="A/q1")],
        [valued("2024-03-31", 7_700_000, SECRET), valued("2024-06-30", 7_800_000, SECRET)],
        [charge("management", "2024-03-31", 5000, id="A/charge"), rate("2024-07-01", "88", id="usd2")],
    ]
    return [book.post(events).position for events in commits]


def position_of(book, id):
    return next(iter(book.log(ids=[id]))).position


@contextmanager
def unguarded(location):
    """Plain SQL with the append-only triggers out of the way; they are put back, as a forger would."""
    with plain_sql(location) as connection:
        if connection.dialect.name == "sqlite":
            triggers = connection.execute(text("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'")).all()
            off, on = [f"DROP TRIGGER {name}" for name, _ in triggers], [sql for _, sql in triggers]
        else:
            off, on = (
                [f"ALTER TABLE {t} {v} TRIGGER ALL" for t in ("events", "commits")] for v in ("DISABLE", "ENABLE")
            )
        for statement in off:
            connection.exec_driver_sql(statement)
        yield connection
        for statement in on:
            connection.exec_driver_sql(statement)


def tamper(location, *statements):
    with unguarded(location) as connection:
        for statement in statements:
            connection.exec_driver_sql(statement)


def rehash(location, heads=True):
    """Give every event a fresh hash, and with `heads` every commit too."""
    events, commits = schema.events, schema.commits
    with unguarded(location) as connection:
        tree = Frontier()
        for row in connection.execute(select(events).order_by(events.c.position)).all():
            tree.extend([leaf := schema.leaf_of(*row[:-1])])
            if leaf != row.leaf_hash:
                connection.execute(events.update().where(events.c.position == row.position).values(leaf_hash=leaf))
            if heads:
                head = {"root": tree.root(), "frontier": tree.packed()}
                connection.execute(commits.update().where(commits.c.position == row.position).values(head))


def cut(location, position):
    """Drop all after a commit's end, and cover the tracks in the index of streams."""
    tamper(
        location,
        f"DELETE FROM events WHERE position > {position}",
        f"DELETE FROM commits WHERE position > {position}",
        "UPDATE streams SET version = (SELECT max(version) FROM events WHERE events.stream = streams.stream), "
        "last_charge = NULL",
    )
