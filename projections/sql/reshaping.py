"""Giving the projections' tables the columns of this release, for a build from nothing."""

from sqlalchemy import Connection, Table
from sqlalchemy.schema import CreateColumn

from ledger.phrases import coded, filled
from ledger.store.catalog import LackingRightError, columns_kept, misshapen, other_owner, stored_columns
from projections.sql import tables

_MAY_CREATE = "SELECT has_schema_privilege(current_schema(), 'CREATE')"


def reshape(connection: Connection) -> None:
    """A table that changes loses its rows. On PostgreSQL it is altered in place: others' grants hang on it."""
    on_postgres = connection.dialect.name == "postgresql"
    for table in misshapen(connection, tables.metadata.tables.values()):
        stored = stored_columns(connection, [table.name]).get(table.name, {})
        kept = columns_kept(connection, table, stored)
        if on_postgres:
            _check_rights(connection, table, exists=bool(stored))
        if on_postgres and kept >= len(table.primary_key):
            _alter(connection, table, list(stored), kept)
            continue
        if stored:
            table.drop(connection)
        table.create(connection)


def _check_rights(connection: Connection, table: Table, exists: bool) -> None:
    if owner := other_owner(connection, table):
        template = coded(
            "not_the_owner",
            "the table `{table}` needs other columns for this release, and only its owner may change it; "
            "run `feeledger refresh` once as {owner}; until then, questions are answered by replay",
        )
        raise LackingRightError(filled(template, table=table.name, owner=owner))
    if not exists and not connection.exec_driver_sql(_MAY_CREATE).scalar():
        template = coded(
            "lacking_right",
            "this role may not create the table `{table}`; run `feeledger refresh` once as the schema's "
            "owner, and grant the rights in docs/postgresql.md; until then, questions are answered by replay",
        )
        raise LackingRightError(filled(template, table=table.name))


def _alter(connection: Connection, table: Table, stored: list[str], kept: int) -> None:
    quote = connection.dialect.identifier_preparer.quote
    changes = [f"DROP {quote(name)}" for name in stored[kept:]]
    changes += [f"ADD {CreateColumn(column).compile(connection)}" for column in list(table.columns)[kept:]]
    connection.execute(table.delete())
    connection.exec_driver_sql(f"ALTER TABLE {table.name} {', '.join(changes)}")
