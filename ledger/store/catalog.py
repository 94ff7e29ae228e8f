"""What a database says of the book's own tables, and of no others that a bare name might reach."""

from collections.abc import Collection, Iterable

from sqlalchemy import Connection, Table, bindparam, text

from ledger.phrases import Coded, Phrase, coded

_COLUMNS = {
    "sqlite": """
        SELECT t.name, c.name, c.type FROM sqlite_master t, pragma_table_info(t.name) c
        WHERE t.type = 'table' AND t.name IN :names ORDER BY c.cid
    """,
    # Not by reflection, which sees temporary tables, and before SQLAlchemy 2.0.45 no collation.
    "postgresql": """
        SELECT relname, attname, concat(upper(format_type(atttypid, atttypmod)), (
            SELECT ' COLLATE "' || collname || '"' FROM pg_collation
            WHERE oid = attcollation AND collname <> 'default'))
        FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace JOIN pg_attribute ON attrelid = pg_class.oid
        WHERE nspname = current_schema() AND relname IN :names AND relkind IN ('r', 'p')
            AND attnum > 0 AND NOT attisdropped
        ORDER BY attnum
    """,
}
_QUERIES = {name: text(query).bindparams(bindparam("names", expanding=True)) for name, query in _COLUMNS.items()}
_GRANT = text("""
    SELECT 'GRANT ' || string_agg(wanted, ', ') || ' ON ' || place || ' TO ' || quote_ident(current_user) || ';'
    FROM unnest(CAST(:rights AS text[])) wanted, concat(quote_ident(current_schema()), '.', CAST(:name AS text)) place
    WHERE NOT CASE wanted WHEN 'UPDATE' THEN has_any_column_privilege(place, wanted)
        ELSE has_table_privilege(place, wanted) END
    GROUP BY place
""")
_OTHER_OWNER = text("""
    SELECT pg_get_userbyid(relowner) FROM pg_class
    WHERE oid = to_regclass(concat(quote_ident(current_schema()), '.', CAST(:name AS text)))
        AND NOT pg_has_role(relowner, 'USAGE')
""")


class LackingRightError(Exception):
    """A cause and a remedy, to which `Database` adds the book's name."""

    def __init__(self, message: Coded) -> None:
        super().__init__(message)
        self.message = message


def stored_columns(connection: Connection, names: Iterable[str]) -> dict[str, dict[str, str]]:
    """For each of these tables that the book has, its columns in order, with their types."""
    found: dict[str, dict[str, str]] = {}
    for table, column, kind in connection.execute(_QUERIES[connection.dialect.name], {"names": list(names)}):
        found.setdefault(table, {})[column] = kind
    return found


def has_table(connection: Connection, table: Table) -> bool:
    return bool(stored_columns(connection, [table.name]))


def columns_kept(connection: Connection, table: Table, stored: dict[str, str]) -> int:
    """How many of the stored columns, from the first, are as the table defines them."""
    for number, (column, found) in enumerate(zip(table.columns, stored.items(), strict=False)):
        if found != (column.name, column.type.compile(connection.dialect)):
            return number
    return min(len(table.columns), len(stored))


def misshapen(connection: Connection, tables: Collection[Table]) -> list[Table]:
    """Those that are missing, or have other columns than they should."""
    stored = stored_columns(connection, [table.name for table in tables])
    return [
        table
        for table in tables
        if not len(found := stored.get(table.name, {})) == len(table.columns) == columns_kept(connection, table, found)
    ]


def require_rights(connection: Connection, purpose: Phrase, tables: Iterable[Table], *rights: str) -> None:
    """Refuse a role that lacks any of them, naming the very statements that would give them."""
    if connection.dialect.name == "postgresql":
        grants = [connection.scalar(_GRANT, {"name": table.name, "rights": list(rights)}) for table in tables]
        if statements := " ".join(filter(None, grants)):
            message = coded(
                "lacking_right",
                "this role may not {purpose}, and nothing was written; have the book's owner run `{statements}`",
                purpose=purpose,
                statements=statements,
            )
            raise LackingRightError(message)


def other_owner(connection: Connection, table: Table) -> str | None:
    """The role that alone may alter a table on PostgreSQL, unless this one may."""
    if connection.dialect.name != "postgresql":
        return None
    owner: str | None = connection.scalar(_OTHER_OWNER, {"name": table.name})
    return owner
