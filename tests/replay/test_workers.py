"""A worker that would calculate otherwise never answers: on any executor, and whenever it joins."""

import multiprocessing
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from importlib import import_module

import pytest

from feeledger import Book, BookError
from replay import workers
from tests.conftest import lacking
from tests.story import ROOT, funded, tariff, valued

END = "2023-12-31"
PACKAGES = ("feeledger", "ledger", "projections", "replay")
NO_FEELEDGER = f"""
import sys

class Without:
    def find_spec(name, *_):
        if name in {PACKAGES}:
            raise ModuleNotFoundError(f"No module named {{name!r}}", name=name)

sys.meta_path.insert(0, Without)
"""
FEE = 100_000 * 20 // 100


def fill(book, accounts=1):
    events = [tariff("hurdle", success_fee=20)]
    for code in (f"A{number:03}" for number in range(accounts)):
        events += [*funded("2023-01-01", account=code), valued(END, 1_100_000, code)]
    return book.post(events).position


def installed(folder):
    """A copy of the product, and the line of Python that makes a process use it."""
    for package in PACKAGES:
        shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
    return f"import sys; sys.path.insert(0, {str(folder)!r})"


def append(file, line):
    file.write_text(f"{file.read_text(encoding='utf-8')}\n{line}\n", encoding="utf-8")


def other_fees(folder):
    prelude = installed(folder)
    append(folder / "ledger/fees/hurdle/formulas.py", "HurdleSuccess.amount = lambda self, w: Decimal(7)")
    return prelude


def older_than_the_check(folder):
    prelude = installed(folder)
    (folder / "replay/workers.py").unlink()
    return prelude


UNFIT = [
    (other_fees, "calculates by other code"),
    (older_than_the_check, "runs an older release"),
    (lambda folder: NO_FEELEDGER, "lacks feeledger"),
]


def pool(prelude):
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), exec, (prelude, {}))


class Joined(Executor):
    """The first range goes to one worker, and the rest to a newcomer."""

    def __init__(self, first, newcomer):
        self.next, self.newcomer = first, newcomer

    def submit(self, *call):
        executor, self.next = self.next, self.newcomer
        return executor.submit(*call)


def test_the_same_code_elsewhere_answers_whatever_its_line_endings(book, tmp_path):
    fill(book)
    prelude, file = installed(tmp_path), tmp_path / "ledger/money.py"
    file.write_bytes(file.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    with pool(prelude) as worker:
        assert Book(book.name, executor=worker).bill(through=END).total == FEE


@pytest.mark.parametrize(("release", "said"), UNFIT)
def test_an_unfit_worker_that_joins_midway_stops_the_bill(book, tmp_path, release, said):
    position = fill(book, workers.RANGE + 1)
    refused = pytest.raises(BookError, match=f"{said}.*install the same release")
    with ThreadPoolExecutor(1) as sound, pool(release(tmp_path)) as unfit, refused:
        Book(book.name, executor=Joined(sound, unfit)).bill(through=END)
    assert book.position() == position


def test_a_worker_upgraded_and_not_restarted_still_has_its_old_code(book, tmp_path):
    fill(book)
    with pool(other_fees(tmp_path)) as worker:
        worker.submit(exec, "import feeledger.writing.bill, replay.workers", {}).result()
        shutil.copy(ROOT / "ledger/fees/hurdle/formulas.py", tmp_path / "ledger/fees/hurdle")
        with pytest.raises(BookError, match="calculates by other code"):
            Book(book.name, executor=worker).bill(through=END)


def test_a_worker_that_loads_part_of_an_upgrade_is_refused_from_then_on(book, tmp_path):
    fill(book)
    with pool(installed(tmp_path)) as worker:
        worker.submit(exec, "import replay.workers", {}).result()
        append(tmp_path / "feeledger/writing/bill.py", "Drafting.__call__ = lambda *_: []")
        for _ in range(2):
            with pytest.raises(BookError, match="calculates by other code"):
                Book(book.name, executor=worker).bill(through=END)


def test_a_failure_of_the_work_is_not_blamed_on_the_release():
    with pytest.raises(AttributeError) as raised:
        pickle.loads(workers.errand(getattr, 1, "colour"))
    assert workers.unfit("a worker", raised.value) is None


def test_an_errand_does_not_spell_out_the_password():
    assert b"hunter2" not in workers.errand(print, workers.Pin("postgresql://fees:hunter2@db/firm", 1, 1, b""))


@contextmanager
def dask(prelude, folder, *arguments):
    program = f"{prelude}\nfrom dask.__main__ import main\nmain()"
    options = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    with subprocess.Popen([sys.executable, "-c", program, *arguments, *options], cwd=folder) as process:
        try:
            yield
        finally:
            process.kill()


def test_a_cluster_names_its_unfit_workers_and_its_scheduler_needs_no_feeledger(book, cli, tmp_path):
    try:
        distributed = import_module("distributed")
    except ImportError:
        lacking("the cluster extra")
    position, file = fill(book), str(tmp_path / "scheduler.json")
    worker = "worker", "--scheduler-file", file, "--no-nanny", "--nthreads", "1", "--local-directory", str(tmp_path)
    with ExitStack() as stack:
        stack.enter_context(dask(NO_FEELEDGER, tmp_path, "scheduler", "--port", "0", "--scheduler-file", file))
        stack.enter_context(dask(installed(tmp_path / "same"), tmp_path, *worker))
        client = stack.enter_context(distributed.Client(scheduler_file=file, timeout=60, set_as_default=False))
        client.wait_for_workers(1, timeout=60)
        (sound,) = client.nthreads()
        bill = "bill", "--through", END, "--format", "json", "--scheduler", client.scheduler.address
        assert cli(*bill, "--dry-run").json()["total"] == f"{FEE}.00"

        for number, (release, _) in enumerate(UNFIT):
            stack.enter_context(dask(release(tmp_path / str(number)), tmp_path, *worker, "--name", f"w{number}"))
        client.wait_for_workers(1 + len(UNFIT), timeout=60)
        run = cli(*bill)
        assert run.status == 3 and f"{sound}:" not in run.err
        names = client.run_on_scheduler(lambda dask_scheduler: {a: w.name for a, w in dask_scheduler.workers.items()})
        for address, name in names.items():
            if address != sound:
                said = UNFIT[int(name[1])][1]
                assert any(f"{address}:" in line and said in line for line in run.err.splitlines())
                with pytest.raises(BookError, match=said):  # As one that joins after the first check.
                    Book(book.name, executor=client.get_executor(workers=[address], pure=False)).bill(through=END)
    assert book.position() == position
