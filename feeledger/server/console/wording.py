"""A table's headings and codes in a reader's words, on a page and in a download for people."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from feeledger.output import Flat
from ledger.phrases import Phrase, filled, phrase
from projections.locale import Language, capitalised
from projections.locale.columns import heading_of, in_words

#: Those that the console has beside, or in place of, the command line's.
HEADINGS: dict[str, str] = {
    "as_of": phrase("As of"),
    "balance": phrase("Balance, {currency}"),
    "blocked": phrase("Blocked"),
    "charged": phrase("Charged, {currency}"),
    "closed_on": phrase("Closed on"),
    "correction": phrase("Is a correction"),
    "count": phrase("Count"),
    "difference": phrase("Difference, {currency}"),
    "due": phrase("Due, {currency}"),
    "ending": phrase("How it was closed"),
    "entry": phrase("Kind of entry"),
    "fees": phrase("Fees"),
    "figures": phrase("Made of"),
    "findings": phrase("Findings"),
    "formula": phrase("Formula"),
    "hwm": "HWM",
    "inflow": phrase("Paid in"),
    "interest": phrase("Interest"),
    "inv": "INV",
    "invoiced": phrase("Paid by invoice"),
    "last_position": phrase("Last position"),
    "late": phrase("Why this goes into a closed period"),
    "ledger_account": phrase("Ledger account"),
    "name": phrase("Step"),
    "net": phrase("On balance, {currency}"),
    "notes": phrase("Notes"),
    "number": phrase("No."),
    "outflow": phrase("Paid out, tax included"),
    "outstanding": phrase("Outstanding, {currency}"),
    "pnl": "PnL",
    "profit": phrase("Profit"),
    "provisional": phrase("Provisional"),
    "rank": phrase("Rank"),
    "readings": phrase("Reading of the contract"),
    "revenue": phrase("Due less waived, {currency}"),
    "see": phrase("Derived in its own explanation"),
    "settlements": phrase("Settlements"),
    "settles": phrase("The success fee settles"),
    "source": phrase("Source"),
    "summary": phrase("In words"),
    "superseded_by": phrase("Superseded by"),
    "symbol": phrase("Symbol"),
    "unit": phrase("Unit"),
}
_FORMULAS = ("symbol", "formula", "figures")


class Wording(NamedTuple):
    """`currency` and `zone` are the book's."""

    language: Language
    currency: str
    zone: tzinfo

    def heading(self, column: str) -> str:
        if column.startswith("bound_"):
            return self.language.words("Bound {number}", number=column.removeprefix("bound_"))
        heading = HEADINGS.get(column) or heading_of(column)
        said = self.language.say(filled(heading, currency=self.currency) if isinstance(heading, Phrase) else heading)
        return capitalised(said)

    def code(self, column: str, value: object) -> str | None:
        """The name of a code, to begin a cell. None for any other value."""
        return None if (name := in_words(column, value)) is value else capitalised(self.language.say(name))

    def sheet(self, columns: Sequence[str], rows: Iterable[Flat]) -> tuple[list[str], Iterator[Flat]]:
        """The headings, and the rows under them. Sums and dates stay what they are."""
        headings: dict[str, str] = {}
        for column in columns:
            heading = self.heading(column) + (f", {self.zone}" if column.endswith("_at") else "")
            headings[column] = f"{heading} ({column})" if heading in headings.values() else heading
        told = ({heading: self._value(name, row.get(name)) for name, heading in headings.items()} for row in rows)
        return list(headings.values()), told

    def _value(self, column: str, value: object) -> object:
        language = self.language
        if isinstance(value, bool):
            return language.yes_or_no(value)
        if isinstance(value, datetime):
            return value.astimezone(self.zone).replace(tzinfo=None, microsecond=0)
        if isinstance(value, tuple):
            parts = (self._value("fee", value[0]), value[1]) if column == "see" else value
            return "; ".join(map(language.say, parts))
        if isinstance(value, Phrase):
            return language.say(value)
        if not isinstance(value, str) or not value:
            return value
        if column == "unit":
            return language.unit(value)
        return language.formula(value) if column in _FORMULAS else self.code(column, value) or value
