"""Whole-book work gives the same bytes in one process, in several, and on a cluster that loses a worker."""

import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from feeledger import Book, BookError
from replay import workers
from tests.conftest import lacking, postgres_schema
from tests.story import charge, funded, tariff, valued


def fill(book, accounts):
    events = [tariff("tiered", date="2021-01-01", management_fee=2, tiers=[{"rate": 10}])]
    for number in range(accounts):
        code = f"A{number:04}"
        events += [*funded("2021-01-01", account=code), valued("2023-12-31", 1_000_000 + number, code)]
        events += [charge("management", "2023-12-31", number, code)] * (number % 50 == 7)
    book.post(events)


def command(*arguments):
    return [sys.executable, "-m", "feeledger", *map(str, arguments)]


def test_local_processes_print_the_same_bytes(any_book, location):
    fill(any_book, 2 * workers.RANGE + 3)
    arguments = ("verify", "--from", "2023-10-01", "--book", location, "--jobs")
    one, two = (subprocess.run(command(*arguments, jobs), capture_output=True) for jobs in (1, 2))
    assert (one.returncode, one.stderr) == (two.returncode, two.stderr) == (1, b"")
    assert one.stdout == two.stdout and b"A0102" in one.stdout


def test_any_executor_will_do_and_progress_is_told(book):
    fill(book, workers.RANGE + 1)
    told = []
    with ThreadPoolExecutor(2) as pool:
        shared = Book(book.name, executor=pool, progress=lambda *counts: told.append(counts))
        assert list(shared.state(on="2021-06-01")) == list(book.state(on="2021-06-01"))
    assert told == [(50, 51), (51, 51)]


@pytest.mark.parametrize(("file", "later"), [("book.db", 0), ("book.db", 1), ("absent.db", 0)])
def test_a_worker_that_sees_another_book_or_none_is_refused(book, tmp_path, file, later):
    fill(book, 1)
    pin = workers.Pin(str(tmp_path / file), 1, book.position() + later, b"another root")
    with pytest.raises(BookError, match="a worker sees another book"):
        workers._answer(pin, ["A0000"], lambda *_: [])


@pytest.mark.parametrize(("platform", "started"), [("win32", 61), ("linux", 64)])
def test_windows_gets_no_more_processes_than_its_pool_takes(book, monkeypatch, platform, started):
    fill(book, 64)
    sizes = []
    monkeypatch.setattr(workers, "RANGE", 1)
    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform=platform, modules=sys.modules))
    monkeypatch.setattr(workers, "_interrupts_held", nullcontext)
    monkeypatch.setattr(
        workers, "ProcessPoolExecutor", lambda size, *_, **__: sizes.append(size) or ThreadPoolExecutor(1)
    )
    assert len(list(Book(book.name, jobs=128).state(on="2021-01-02"))) == 64 and sizes == [started]


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal to a process group")
def test_ctrl_c_stops_every_process_without_a_traceback(book):
    fill(book, 12 * workers.RANGE)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    arguments = command("fees", "--book", book.name, "--jobs", 2, "--format", "csv")
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(arguments, **pipes, start_new_session=True, preexec_fn=restore) as process:
        process.stdout.read(10_000)
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate()  # It returns only once every worker has closed the pipes.
    assert (process.returncode, errors) == (130, b"error: interrupted\n")


def test_a_cluster_that_loses_a_worker_prints_the_same_bytes():
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        lacking("the cluster extra")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with postgres_schema() as url, Book(url) as book, LocalCluster(**options) as cluster, Client(cluster) as client:
        fill(book, 8 * workers.RANGE)
        arguments = ("fees", "--book", url, "--format", "csv")
        alone = subprocess.run(command(*arguments, "--jobs", 1), capture_output=True, check=True).stdout
        pids = client.run(os.getpid)
        on_cluster = command(*arguments, "--scheduler", cluster.scheduler_address)
        with subprocess.Popen(on_cluster, stdout=subprocess.PIPE) as process:
            first = process.stdout.read(1_000)
            busy = [address for address, tasks in client.processing().items() if tasks]
            assert busy, "the run ended before a worker could be killed"
            os.kill(pids[busy[0]], signal.SIGKILL)
            rest = process.stdout.read()
        assert (process.returncode, first + rest) == (0, alone)


def test_a_scheduler_that_is_not_there_is_exit_3(book, cli, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("feeledger.cluster._CONNECT_SECONDS", 0.2)
    fill(book, 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        run = cli("fees", "--scheduler", f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
    assert run.status == 3 and "cannot be reached" in run.err
