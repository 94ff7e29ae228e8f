"""The console's pages, in the order of the jobs that they serve."""

from collections.abc import Callable
from typing import NamedTuple

from ledger.phrases import phrase

#: The pages whose figures run through a date, and so have the control that sets it.
DATED = ("/", "/findings", "/account", "/audit", "/changes")

_RECORDS = {"/changes": phrase("Changes"), "/history": phrase("History"), "/log": phrase("Log")}
#: By the path that each leads to: its name, and the other pages that lie under it.
_JOBS: dict[str, tuple[str, tuple[str, ...]]] = {
    "/": (phrase("Book"), ("/account", "/fee", "/leaving", "/start")),
    "/upload": (phrase("Load"), ()),
    "/close": (phrase("Close a period"), ()),
    "/findings": (phrase("Findings"), ()),
    "/tariffs": (phrase("Tariffs"), ()),
    "/audit": (phrase("Audit"), ()),
    "/history": (phrase("Records"), (*_RECORDS, "/event")),
}


class Destination(NamedTuple):
    path: str
    name: str
    current: bool


def jobs(path: str, may: Callable[[str], bool]) -> list[Destination]:
    """Those that the caller `may` use, as seen from the page at `path`."""
    top = "/" + path.split("/")[1]
    return [Destination(own, name, top in (own, *under)) for own, (name, under) in _JOBS.items() if may(own)]


def records(path: str, may: Callable[[str], bool]) -> list[Destination]:
    """The pages under that one heading, if `path` is among them."""
    return [Destination(own, name, own == path) for own, name in _RECORDS.items() if path in _RECORDS and may(own)]
