"""One refused opening is one problem, not another for each event of its account."""

from collections.abc import Mapping

from ledger.errors import Problem
from ledger.events import EVENT_TYPES

_NAMES_KEPT = 100_000
_LACKING = frozenset({"unknown_account", "unknown_tariff", "no_terms_yet", "unknown_event"})
_DEFINES = {"account_opening": "account", "tariff_terms": "tariff"}


class Unread:
    """The accounts, tariffs and ids that refused input would have brought. Tell it only of reported problems."""

    def __init__(self) -> None:
        self._names: set[tuple[str | None, str | None]] = set()
        self._anything = False

    def add_event(self, fields: Mapping[str, object]) -> None:
        kind = fields.get("type")
        known = isinstance(kind, str) and kind in EVENT_TYPES
        # A row of no known type may have been meant as an opening, or as a tariff.
        defined = [_DEFINES.get(str(kind), "")] if known else list(_DEFINES.values())
        for field, name in (*zip(defined, map(fields.get, defined), strict=True), ("reverses", fields.get("id"))):
            if isinstance(name, str) or (type(name) is int and name.bit_length() < 1000):
                self._names.add((field, str(name).strip()))
            elif field in _DEFINES.values() and known:
                self._anything = True
        if len(self._names) > _NAMES_KEPT:
            self._names.clear()
            self._anything = True

    def add_anything(self) -> None:
        """A file or a line could not be read at all."""
        self._anything = True

    def explains(self, problem: Problem) -> bool:
        return problem.code in _LACKING and (self._anything or (problem.field, problem.value) in self._names)
