"""What the audit commands answer with. Hashes are in hex."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from ledger.store.faults import Fault
from replay.questions.fees import FeeRow

FAULTS_SHOWN = 50

Projections = Literal["match", "differ", "absent", "outdated", "unchecked"]
Completeness = Literal["proved", "attested", "unproved"]


@dataclass(frozen=True, slots=True)
class Audit:
    """`root` is None unless the log held to its end. `checkpoints` are the positions of those that it matches,
    and `signer` is the name of the key that was shown to have signed them all.
    """

    ok: bool
    position: int
    first_bad_position: int | None
    root: str | None
    checkpoints: tuple[int, ...]
    signer: str | None
    projections: Projections
    faults: tuple[Fault, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class KeyPair:
    name: str
    public_key: str
    key_file: str
    public_key_file: str


@dataclass(frozen=True, slots=True)
class Checkpoint:
    """`text` is the whole signed note, as its file holds it."""

    origin: str
    position: int
    root: str
    text: str


@dataclass(frozen=True, slots=True)
class Proof:
    """`leaf` is the text that `leaf_hash` covers, and `path` its RFC 6962 audit path, from the leaf upwards."""

    id: str
    position: int
    leaf_index: int
    tree_size: int
    leaf: str
    leaf_hash: str
    path: tuple[str, ...]
    root: str


@dataclass(frozen=True, slots=True)
class Pack:
    """`accounts`, `events` and `fees` count what the file holds."""

    file: str
    position: int
    root: str
    through: dt.date
    accounts: int
    events: int
    fees: int
    signer: str | None


@dataclass(frozen=True, slots=True)
class OpenedPack:
    """`fees` are as recomputed, and empty unless the events were proved.

    `completeness` says how it is known that no event of these accounts was left out: `proved`, as the
    pack holds the whole log; `attested` by the holder of the public key; or it is not, `unproved`.
    """

    ok: bool
    position: int | None
    first_bad_position: int | None
    root: str | None
    signer: str | None
    completeness: Completeness
    through: dt.date | None
    accounts: tuple[str, ...]
    events: int
    faults: tuple[Fault, ...]
    warnings: tuple[str, ...]
    fees: tuple[FeeRow, ...]
    #: The version of the fee rules that the pack was made by.
    rules: int | None = None


def first_bad_position(faults: Iterable[Fault]) -> int | None:
    return min((each.position for each in faults if each.position is not None), default=None)


def in_order(faults: Iterable[Fault]) -> tuple[Fault, ...]:
    """Those in the log first, by position; and no more than a person will read."""
    return tuple(sorted(faults, key=lambda each: (each.position is None, each.position or 0))[:FAULTS_SHOWN])
