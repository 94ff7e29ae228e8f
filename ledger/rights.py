"""The two callers who are refused whatever does not name them: a feeder, and a reader limited to some accounts."""

from typing import Literal

from ledger.errors import InputError

OpenTo = tuple[Literal["feeder", "limited"], ...]
#: A feeder may post it, and a limited reader's log shows it.
FED_AND_SHOWN: OpenTo = ("feeder", "limited")
SHOWN: OpenTo = ("limited",)


class ForbiddenError(InputError):
    """The caller's role does not allow it, whether or not it is right in itself."""
