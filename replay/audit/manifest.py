"""A pack's own statement of what it holds. Signed, it is the packer's word that no stream was cut short."""

import re
from datetime import date
from typing import NamedTuple, Self

from ledger.events.fields import read_date
from replay.audit.notes import base64
from replay.questions.fees import FeeRow

#: The first line of every pack has its format under this name and, from format 2 on, its `rules`.
MARK, VERSION = "feeledger_pack", 2

# Its second line is no number, so a signed manifest can never pass for a checkpoint.
_OPENING = re.compile(
    r"feeledger pack 1\nposition ([0-9]{1,18})\nroot (\S+)\nthrough (\S+)\n"
    r"contents ([0-9a-f]{64})\nbook ([0-9]{1,18})\n"
).match
_ACCOUNT = re.compile(r"account ([0-9]{1,18}) (.+)").fullmatch


class Manifest(NamedTuple):
    """`contents` is the SHA-256 of the pack's other lines. `lengths` counts the events of each account, and under
    None the book-wide ones. `root` is in base64, as in a checkpoint.
    """

    position: int
    root: str
    through: date
    contents: str
    lengths: dict[str | None, int]

    @classmethod
    def parse(cls, text: str) -> Self:
        opening = _OPENING(text)
        accounts = [_ACCOUNT(line) for line in text[opening.end() :].split("\n")[:-1]] if opening else []
        if not opening or not all(line and line[2].isprintable() for line in accounts):
            raise ValueError("the manifest is malformed")
        lengths: dict[str | None, int] = {None: int(opening[5])}
        lengths |= {line[2]: int(line[1]) for line in accounts if line}
        return cls(int(opening[1]), opening[2], read_date(opening[3]), opening[4], lengths)

    @property
    def accounts(self) -> list[str]:
        return sorted(code for code in self.lengths if code is not None)

    def is_of(self, position: int, root: bytes) -> bool:
        return (self.position, self.root) == (position, base64(root))

    def __str__(self) -> str:
        return (
            f"feeledger pack 1\nposition {self.position}\nroot {self.root}\nthrough {self.through}\n"
            f"contents {self.contents}\nbook {self.lengths.get(None, 0)}\n"
        ) + "".join(f"account {self.lengths[code]} {code}\n" for code in self.accounts)


def claim(row: FeeRow) -> dict[str, str | None]:
    """A fee as a pack states it. The `reason` is left out: its wording may change between versions."""
    sums = {name: None if (sum := getattr(row, name)) is None else f"{sum:f}" for name in ("due", "charged")}
    return {"fee": row.fee, "date": str(row.date), "period_start": str(row.period_start), **sums, "status": row.status}
