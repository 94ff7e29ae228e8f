"""The tables, indexes and triggers around the log. Replay reads through them, so they could hide a whole event."""

from collections.abc import Iterator
from functools import cache

from sqlalchemy import Connection, create_engine, inspect

from ledger.errors import printable
from ledger.phrases import phrase
from ledger.store import schema
from ledger.store.catalog import misshapen
from ledger.store.faults import Fault, fault

_MEND = phrase("`feeledger copy` makes a sound book from a whole log")
_MOST_ERRORS = 5

# BEFORE (2), DELETE (8), UPDATE (16) and TRUNCATE (32), in `pg_trigger.tgtype`.
_BEFORE_ANY_CHANGE = 2 | 8 | 16 | 32
_POSTGRES_TABLE = """
    SELECT relrowsecurity OR EXISTS (SELECT FROM pg_rewrite WHERE ev_class = t.oid)
        OR EXISTS (SELECT FROM pg_inherits WHERE inhparent = t.oid),
    EXISTS (
        SELECT FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid
        WHERE tgrelid = t.oid AND tgenabled IN ('O', 'A') AND tgtype = %(type)s AND prosrc = %(source)s
            AND tgqual IS NULL AND tgattr = ''::int2vector)
    FROM pg_class t JOIN pg_namespace n ON n.oid = relnamespace
    WHERE nspname = current_schema() AND relname = %(table)s AND relkind = 'r'
"""


def structure_faults(connection: Connection) -> Iterator[Fault]:
    """What is missing or altered. An index that someone has added for queries of their own is no fault."""
    altered = _altered_on_sqlite if connection.dialect.name == "sqlite" else _altered_on_postgres
    if names := sorted(altered(connection)):
        detail = phrase("missing, added or altered: {names}; {mend}", names=printable(", ".join(names)), mend=_MEND)
        yield fault("structure", detail)


def storage_faults(connection: Connection) -> Iterator[Fault]:
    """SQLite's own check of its pages, and of every index against its table."""
    if connection.dialect.name == "sqlite":
        said = connection.exec_driver_sql(f"PRAGMA integrity_check({_MOST_ERRORS})").scalars().all()
        if said != ["ok"]:
            yield fault(
                "damaged",
                phrase(
                    "the file is damaged ({value}); {mend}",
                    value=printable("; ".join(map(str, said))[:300]),
                    mend=_MEND,
                ),
            )


def _altered_on_sqlite(connection: Connection) -> set[str]:
    found, sound = _sqlite_objects(connection), _sound_sqlite_objects()
    added = {name for name in found.keys() - sound.keys() if name.startswith("trigger ")}
    return added | {name for name in sound if found.get(name) != sound[name]}


@cache
def _sound_sqlite_objects() -> dict[str, object]:
    engine = create_engine("sqlite://")
    with engine.connect() as connection:
        schema.create(connection)
        objects = _sqlite_objects(connection)
    engine.dispose()
    return objects


def _sqlite_objects(connection: Connection) -> dict[str, object]:
    """What each one means rather than how it is spelled, which varies with the library that made the book."""

    def rows(query: str, *values: str) -> list[tuple[object, ...]]:
        return [tuple(row) for row in connection.exec_driver_sql(query, values)]

    objects: dict[str, object] = {}
    for kind, name, table, sql in rows("SELECT type, name, tbl_name, sql FROM sqlite_master"):
        words = " ".join(str(sql).split())
        if str(table).lower() not in schema.metadata.tables:
            continue
        if kind == "table":
            shape = rows('SELECT name, type, "notnull", pk, hidden FROM pragma_table_xinfo(?)', str(name))
            objects[f"table {name}"] = shape, "COLLATE" in words.upper()
        elif kind == "index":
            shape = rows('SELECT name, "desc", coll FROM pragma_index_xinfo(?)', str(name))
            objects[f"index {name}"] = table, shape, words.startswith("CREATE UNIQUE"), words.partition(" WHERE ")[2]
        else:
            objects[f"{kind} {name}"] = words
    return objects


def _altered_on_postgres(connection: Connection) -> Iterator[str]:
    inspector, place = inspect(connection), connection.exec_driver_sql("SELECT current_schema()").scalar()
    reshaped = misshapen(connection, schema.metadata.tables.values())
    for name, table in schema.metadata.tables.items():
        facts = {"table": name, "type": _BEFORE_ANY_CHANGE, "source": schema.POSTGRES_REFUSAL}
        found = connection.exec_driver_sql(_POSTGRES_TABLE, facts).first()
        if found is None:
            yield f"table {name}"
            continue
        filtered, guarded = found
        key = inspector.get_pk_constraint(name, place)["constrained_columns"]
        if filtered or table in reshaped or key != table.primary_key.columns.keys():
            yield f"table {name}"
        if table in schema.APPEND_ONLY and not guarded:
            yield f"trigger {name}_append_only"
        indexes = {each["name"]: (each["column_names"], each["unique"]) for each in inspector.get_indexes(name, place)}
        for index in table.indexes:
            if indexes.get(index.name) != (index.columns.keys(), bool(index.unique)):
                yield f"index {index.name}"
