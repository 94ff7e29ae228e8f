"""PostgreSQL servers and poolers that a test starts for itself, on loopback ports."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import NullPool, create_engine, make_url
from sqlalchemy.exc import OperationalError

from tests.conftest import lacking

# Neither program runs as root.
USER = "postgres" if os.name == "posix" and os.geteuid() == 0 else None


def program(name):
    folders = [os.environ["PATH"], "/usr/sbin", *map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"))[::-1])]
    return shutil.which(name, path=os.pathsep.join(folders)) or lacking(name)


def sql(url, statement):
    """Run one statement outside any transaction, and give its first value."""
    url = make_url(url).set(drivername="postgresql+psycopg")
    with create_engine(url, poolclass=NullPool, isolation_level="AUTOCOMMIT").connect() as connection:
        result = connection.exec_driver_sql(statement.replace("%", "%%"))
        return result.scalar() if result.returns_rows else None


def until(url, query):
    for _ in range(1200):
        try:
            if sql(url, query):
                return
        except OperationalError:  # The server is still starting.
            pass
        time.sleep(0.05)
    raise TimeoutError(query)


def changed(url, **query):
    return make_url(url).update_query_dict(query).render_as_string(hide_password=False)


@contextmanager
def _place():
    """A folder that the server's user owns, and a free port."""
    with tempfile.TemporaryDirectory(prefix="feeledger-") as folder:
        if USER:
            shutil.chown(folder, USER)
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        yield Path(folder), port


@contextmanager
def _running(command, folder, url, stop):
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(command, cwd=folder, user=USER, stdout=log, stderr=log) as process,
    ):
        try:
            until(url, "SELECT true")
            yield url
        finally:
            process.send_signal(stop)


@contextmanager
def server(standby_of=None):
    """The URL of a new server; with `standby_of`, of a streaming standby of that one."""
    with _place() as (folder, port):
        if standby_of:
            make = [program("pg_basebackup"), "-d", standby_of, "--write-recovery-conf", "--checkpoint=fast"]
        else:
            make = [program("initdb"), "-U", "postgres", "--auth=trust", "--encoding=UTF8", "--no-locale"]
        subprocess.run([*make, "--no-sync", "-D", "data"], cwd=folder, user=USER, check=True, capture_output=True)
        settings = "listen_addresses=127.0.0.1", "unix_socket_directories=", "fsync=off", "wal_level=logical"
        command = [program("postgres"), "-D", "data", "-p", str(port), *(f"--{each}" for each in settings)]
        with _running(command, folder, f"postgresql://postgres@127.0.0.1:{port}/postgres", signal.SIGINT) as url:
            yield url


@contextmanager
def pooler(location, *settings):
    """The same URL, through a PgBouncer in transaction mode that hands its sessions out in turn."""
    url = make_url(location)
    target = {"host": url.host, "port": url.port, "user": url.username, "password": url.password}
    target["connect_query"] = "'SET search_path = nowhere'"  # So that a book gone astray cannot land in `public`.
    with _place() as (folder, port):
        lines = [
            "[databases]",
            f"{url.database} = " + " ".join(f"{name}={value}" for name, value in target.items() if value),
            "[pgbouncer]", "listen_addr = 127.0.0.1", f"listen_port = {port}", "unix_socket_dir =",
            "auth_type = any", "pool_mode = transaction", "server_round_robin = 1", *settings,
        ]  # fmt: skip
        (folder / "pgbouncer.ini").write_text("\n".join(lines) + "\n")
        pooled = url.set(host="127.0.0.1", port=port)
        command = [program("pgbouncer"), "pgbouncer.ini"]
        with _running(command, folder, pooled.difference_update_query(["options"]), signal.SIGTERM):
            yield pooled.render_as_string(hide_password=False)
