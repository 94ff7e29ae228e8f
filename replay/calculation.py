"""Which calculation this is: what the projections and the workers must have in common with us."""

from functools import cache
from hashlib import sha256
from pathlib import Path

_PACKAGES = ("ledger", "replay", "projections", "feeledger/writing")


def installed_version() -> str:
    """A digest of the code that makes the figures, as it now lies on disk, so that no one can forget to raise it."""
    digest, root = sha256(), Path(__file__).parent.parent
    names = (file.relative_to(root).as_posix() for package in _PACKAGES for file in (root / package).rglob("*.py"))
    for name in sorted(names):
        digest.update(name.encode() + b"\0" + (root / name).read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()[:16]


@cache
def calculation_version() -> str:
    """That of the code which this process runs."""
    return installed_version()


calculation_version()  # Now, for an upgrade would change the files under a process that keeps the old code.
