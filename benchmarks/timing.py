"""Timing a whole command, and writing the results down as they come."""

import multiprocessing
import os
import shutil
import subprocess
import sys
import sysconfig
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from tempfile import TemporaryFile
from typing import NamedTuple, TypeVar

_T = TypeVar("_T")

ROOT = Path(__file__).parent.parent


class Timing(NamedTuple):
    """`megabytes` is the peak memory of the largest process."""

    seconds: float
    megabytes: float


def apart(function: Callable[..., _T], *arguments: object) -> _T:
    """In a process of its own: a child's peak memory counts its parent's, so the parent stays small."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def program(name: str) -> str | None:
    return shutil.which(name, path=os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")]))


def feeledger(book: object, *arguments: object) -> list[object]:
    return [program("feeledger"), *arguments, "--book", book]


def module(name: str, *arguments: object) -> list[object]:
    return [sys.executable, "-m", f"benchmarks.{name}", *arguments]


def timed(command: Sequence[object], limit: float = 7200, output: Path | None = None) -> Timing:
    """Exit status 1 is a finding, and so a finished run. Raises `TimeoutError` past the limit."""
    with open(output or os.devnull, "wb") as out, TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen([str(part) for part in command], stdout=out, stderr=errors, cwd=ROOT)
        alarm = threading.Timer(limit, process.kill)
        alarm.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        alarm.cancel()
        errors.seek(0)
        said = errors.read().decode(errors="replace")
    if seconds >= limit:
        raise TimeoutError
    if process.returncode not in (0, 1) or "Traceback" in said:
        raise RuntimeError(f"{' '.join(map(str, command))} exited {process.returncode}: {said[-2000:]}")
    return Timing(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


def typical(command: Sequence[object], runs: int) -> Timing:
    return middle([timed(command) for _ in range(runs)])


def middle(timings: Sequence[Timing]) -> Timing:
    return Timing(median(each.seconds for each in timings), max(each.megabytes for each in timings))


def table(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
