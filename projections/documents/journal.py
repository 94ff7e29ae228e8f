"""The journal as the firm's general ledger takes it: under its own chart of accounts, and as hledger's text."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from ledger.errors import InputError, Problem, printable
from ledger.events import FEES
from ledger.events.fields import NAME_LENGTH
from ledger.events.parsing import suggestion
from ledger.phrases import Coded, Phrase, coded, phrase
from replay.accounting.entries import NAMES, JournalRow

#: A tariff and a fee, either of which may be None for any, and one of the journal's names.
_Scope = tuple[str | None, str | None, str]

# hledger would read these as a mark, a virtual posting, a comment or the end of the name.
_MISREAD = re.compile(r"^[ *!(\[]|;|  | $").search
# And these as the end of a description or of a tag, or as a date.
_SPECIAL = re.compile(r"[%,;|\[\]]")


@dataclass(frozen=True, slots=True)
class Chart:
    """The firm's own accounts. A name that it does not map stays as it is."""

    accounts: Mapping[_Scope, str] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Mapping[str, object], place: str = "chart") -> Self:
        """From a chart's TOML, as parsed. Raises `InputError` with every problem."""
        reader = _Reader(place)
        reader.read(table, (), None, None)
        if reader.problems:
            raise InputError(reader.problems)
        return cls(reader.accounts)

    def tariffs(self) -> set[str]:
        return {tariff for tariff, _, _ in self.accounts if tariff is not None}

    def names(self) -> list[str]:
        """Every account that a row may have."""
        unmapped = (name for name in NAMES if (None, None, name) not in self.accounts)
        return sorted({*unmapped, *self.accounts.values()})

    def applied(self, row: JournalRow) -> JournalRow:
        return replace(row, debit=self._own(row.debit, row), credit=self._own(row.credit, row))

    def _own(self, name: str, row: JournalRow) -> str:
        scopes = ((tariff, fee, name) for tariff in (row.tariff, None) for fee in (row.fee, None))
        return next((self.accounts[scope] for scope in scopes if scope in self.accounts), name)


class _Reader:
    def __init__(self, place: str) -> None:
        self._place = place
        self.accounts: dict[_Scope, str] = {}
        self.problems: list[Problem] = []

    def read(self, table: object, path: tuple[str, ...], tariff: str | None, fee: str | None) -> None:
        sections = ("tariff", "fee") if not path else () if fee else ("fee",)
        for key, value in self._items(table, path):
            if key in sections:
                for name, part in self._items(value, (*path, key)):
                    if key == "tariff":
                        self.read(part, (*path, key, name), name, None)
                    elif name in FEES:
                        self.read(part, (*path, key, name), tariff, name)
                    else:
                        self._refuse((*path, key, name), coded("unknown_fee", "is no fee"), suggestion(name, FEES))
            elif key not in NAMES:
                cause = coded("unknown_ledger_account", "is no account of the journal")
                self._refuse((*path, key), cause, suggestion(key, (*NAMES, *sections)))
            elif not isinstance(value, str):
                self._refuse((*path, key), coded("not_text", "is not text"), phrase("put it in quotes"))
            elif not (0 < len(value) <= NAME_LENGTH and value.isprintable()) or _MISREAD(value):
                remedy = phrase(
                    "give 1 to {most} characters, with no semicolon or double space, and no bracket, * or ! first",
                    most=NAME_LENGTH,
                )
                self._refuse((*path, key), coded("bad_ledger_account", "cannot name an account"), remedy, value)
            else:
                self.accounts[tariff, fee, key] = value

    def _items(self, table: object, path: tuple[str, ...]) -> list[tuple[str, object]]:
        if isinstance(table, Mapping):
            return [(str(key), value) for key, value in table.items()]
        remedy = phrase("write it as a section, such as [fee.success]")
        self._refuse(path, coded("not_a_table", "is not a section"), remedy)
        return []

    def _refuse(self, path: tuple[str, ...], cause: Coded, remedy: Phrase, value: str | None = None) -> None:
        self.problems.append(Problem(self._place, cause, remedy, printable(".".join(path)[:NAME_LENGTH]), value))


def as_hledger(rows: Iterable[JournalRow], chart: Chart, currency: str) -> Iterator[str]:
    """A transaction for each row, after the declarations that `hledger check --strict` wants."""
    yield f"commodity 1000.00 {currency}\n\n"
    yield from (f"account {name}\n" for name in chart.names())
    for row in rows:
        tags = [(name, getattr(row, name)) for name in ("entry", "account", "fee", "period_end")]
        tags += [(name, getattr(row, name)) for name in ("client", "tariff", "strategy")]
        tags += [("event", id) for id in row.events]
        yield f"\n{row.date} {row.entry} {row.fee} {_escaped(row.account)}\n"
        yield from (f"    ; {name}: {_escaped(str(value))}\n" for name, value in tags if value is not None)
        yield f"    {row.debit}  {row.amount:f} {currency}\n    {row.credit}  -{row.amount:f} {currency}\n"


def _escaped(text: str) -> str:
    """As in a URL, so that two codes stay two, and either can be had back."""
    return _SPECIAL.sub(lambda found: f"%{ord(found[0]):02X}", text)
