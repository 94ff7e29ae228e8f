"""Commands over the whole book. Each run follows one of its baseline, so that both meet the machine in one mood."""

import filecmp
import subprocess
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.jobs import Inputs
from benchmarks.timing import ROOT, Timing, feeledger, middle, module, program, row, table, timed

COLUMNS = ("whole command", "seconds", "events a second", "peak MB", "baseline, events a second", "ratio")
OTHER_TOOLS_SECONDS = 150


class Baseline:
    """Events a second, on a sample of the accounts. Its start-up is left out, and the product's is not."""

    def __init__(self, inputs: Inputs) -> None:
        self._events, self._book = inputs.sample, inputs.folder / "baseline.db"

    def write(self) -> float:
        self._book.unlink(missing_ok=True)
        return self._rate("write", self._events, self._book)

    def replay(self) -> float:
        return self._rate("replay", self._book)

    def _rate(self, *arguments: object) -> float:
        return float(subprocess.check_output([str(part) for part in module("baselines", *arguments)], cwd=ROOT))


def compare(label: str, count: int, baseline: Callable[[], float], run: Callable[[], Timing], rounds: int) -> None:
    """The ratio is the median of each round's own."""
    pairs = [(baseline(), run()) for _ in range(rounds)]
    seconds, megabytes = middle([timing for _, timing in pairs])
    rates = (f"{round(rate, -2):,.0f}" for rate in (count / seconds, median(rate for rate, _ in pairs)))
    ratio = median(count / timing.seconds / rate for rate, timing in pairs)
    row(label, f"{seconds:.1f}", next(rates), f"{megabytes:.0f}", next(rates), f"{ratio:.2f}×")


def post(book: Path | str, file: Path, count: int, baseline: Baseline, rounds: int) -> None:
    """Into a new book, which is left there."""

    def run() -> Timing:
        if isinstance(book, Path):
            book.unlink(missing_ok=True)
        return timed(feeledger(book, "post", file))

    compare(f"`post`, {'CSV' if file.suffix == '.csv' else 'JSON Lines'}", count, baseline.write, run, rounds)


def replays(
    book: Path | str,
    inputs: Inputs,
    baseline: Baseline,
    rounds: int,
    commands: Sequence[str] = ("fees", "verify", "screen"),
) -> None:
    """The few days that the closes have added are read too, and not counted."""
    for command in commands:
        ways = {"one core": ["--jobs=1"]} if command == "screen" else {"one core": ["--jobs=1"], "all cores": []}
        outputs = [inputs.folder / f"{cores}.csv" for cores in ways]
        for (cores, flags), output in zip(ways.items(), outputs, strict=True):
            run = partial(timed, feeledger(book, command, "--replay", "--format", "csv", *flags), output=output)
            compare(f"`{command} --replay`, {cores}", inputs.events, baseline.replay, run, rounds)
        if not filecmp.cmp(outputs[0], outputs[-1], shallow=False):
            raise RuntimeError(f"{command} printed other bytes on several cores")


def log_check(book: Path, count: int, rounds: int) -> None:
    def floor() -> float:
        return count / timed(module("baselines", "floor", book)).seconds

    run = partial(timed, feeledger(book, "audit", "check", "--log-only"))
    compare("`audit check --log-only`, against the floor", count, floor, run, rounds)


def other_tools(inputs: Inputs) -> None:
    beans, journal = inputs.folder / "book.beancount", inputs.folder / "book.journal"
    timed(module("baselines", "journals", inputs.whole.history, beans, journal))
    table(f"Other tools, {inputs.events:,} transactions", "whole command", "seconds", "peak MB")
    for tool, *arguments in (
        ("bean-check", "--no-cache", beans),
        ("hledger", "roi", "-f", journal, "--investment", "Assets:A000000", "--pnl", "Income"),
    ):
        label = "`hledger roi`" if tool == "hledger" else f"`{tool}`"
        try:
            if found := program(str(tool)):
                seconds, megabytes = timed([found, *arguments], OTHER_TOOLS_SECONDS)
                row(label, f"{seconds:.1f}", f"{megabytes:.0f}")
            else:
                row(label, "not installed", "")
        except TimeoutError:
            row(label, f"over {OTHER_TOOLS_SECONDS}", "")
