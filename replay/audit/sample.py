"""A sample of fees that anyone can draw again: those with the lowest hashes of a seed and their own names."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from hashlib import sha256
from heapq import nsmallest

from ledger.phrases import coded
from replay.questions.beyond import Beyond, LeftOut
from replay.questions.fees import FeeRow

LARGEST = 10_000


@dataclass(frozen=True, slots=True)
class SampledFee(FeeRow):
    """A row of `fees`. `rank` is the hash that chose it, and `number` its place in the sample."""

    number: int = 0
    rank: str = ""


@dataclass(frozen=True, slots=True)
class Sample:
    """`fees` are the `size` lowest ranks of the `population`, or all of it, in order of rank.

    `accounts` are those that were named, and `root` is that of the log at `position`.
    """

    position: int
    root: str
    seed: str
    size: int
    accounts: tuple[str, ...]
    from_: dt.date | None
    through: dt.date
    population: int = 0
    fees: tuple[SampledFee, ...] = ()
    warnings: tuple[str, ...] = ()


def rank_of(seed: str, row: FeeRow) -> str:
    """Auditors' files cite it, so it must never change."""
    return sha256(f"{seed}\n{row.account}\n{row.fee}\n{row.date}\n".encode()).hexdigest()


def drawn(asked: Sample, rows: Iterable[FeeRow | Beyond], by_default: bool) -> Sample:
    """It holds only `size` rows at a time. `by_default` says that no one chose the last date."""
    population, blocked, left_out = 0, 0, LeftOut(asked.through)

    def ranked() -> Iterator[tuple[str, FeeRow]]:
        nonlocal population, blocked
        for row in rows:
            if isinstance(row, Beyond):
                left_out.add(row)
            elif row.due or row.charged:
                population += 1
                yield rank_of(asked.seed, row), row
            else:
                blocked += row.due is None

    lowest = nsmallest(asked.size, ranked(), key=lambda each: each[0])
    fees = tuple(
        SampledFee(**{each.name: getattr(row, each.name) for each in fields(row)}, number=number, rank=rank)
        for number, (rank, row) in enumerate(lowest, 1)
    )
    warnings = list(left_out.warnings()) if by_default else []
    if blocked:
        warnings.append(
            coded(
                "blocked_not_sampled",
                "blocked fees with nothing charged are not in the population ({count}); `feeledger verify` lists them",
                count=blocked,
            )
        )
    return replace(asked, population=population, fees=fees, warnings=tuple(warnings))
