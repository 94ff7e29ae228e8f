"""The documents drawn from replay: an auditor's workpaper, and a client's statement."""

import datetime as dt
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Report:
    """What a document was drawn from. `root` is the log's at `position`, in hexadecimal.

    `blocked` says, for each figure that the document could not give, which it is and why.
    """

    account: str
    kind: str
    from_: dt.date
    to: dt.date
    position: int
    root: str
    blocked: tuple[str, ...]
