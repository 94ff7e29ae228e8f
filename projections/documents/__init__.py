"""The documents drawn from replay: an auditor's workpaper, and a client's statement."""

import datetime as dt
from dataclasses import dataclass

from replay.audit.results import OpenedPack

#: The kind of document that each format holds.
KINDS = {"pdf": "statement", "html": "statement", "xlsx": "workpaper"}


@dataclass(frozen=True, slots=True)
class Report:
    """What a document was drawn from. `root` is the log's at `position`, in hexadecimal.

    `blocked` says, for each figure that the document could not give, which it is and why. `warnings` are what
    its sender should know first, and a statement does not print them. `file` is its name among several.
    """

    account: str
    kind: str
    from_: dt.date
    to: dt.date
    position: int
    root: str
    blocked: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    file: str | None = None


@dataclass(frozen=True, slots=True)
class Reports:
    """The documents of many accounts. Those `left_out` have nothing in the range.

    `pack` is the audit pack that they were drawn from, if any. Unless it is `ok`, nothing was written.
    """

    written: tuple[Report, ...]
    left_out: tuple[str, ...]
    position: int | None
    pack: OpenedPack | None = None
