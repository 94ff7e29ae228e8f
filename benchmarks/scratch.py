"""A place on a PostgreSQL server for a book that is thrown away."""

from collections.abc import Iterator
from contextlib import contextmanager
from uuid import uuid4


@contextmanager
def scratch_schema(server: str) -> Iterator[str]:
    """The URL of a new schema in that database, dropped afterwards."""
    from sqlalchemy import NullPool, create_engine, make_url  # Late, to keep the benchmark's own process small.

    name, url = f"feeledger_scratch_{uuid4().hex}", make_url(server)
    engine = create_engine(url.set(drivername="postgresql+psycopg"), poolclass=NullPool, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE SCHEMA {name}")
    try:
        yield url.update_query_dict({"options": f"-csearch_path={name}"}).render_as_string(hide_password=False)
    finally:
        with engine.connect() as connection:
            connection.exec_driver_sql(f"DROP SCHEMA {name} CASCADE")
