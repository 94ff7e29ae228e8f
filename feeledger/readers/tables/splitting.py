"""Rows that hold more than one event."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from feeledger.readers.text.misread import Misfit
from ledger.phrases import coded, phrase


class Record(NamedTuple):
    """The fields of one event of a row."""

    fields: dict[str, Any]
    #: For a field that the header knows by another name, that name.
    columns: Mapping[str, str] = {}
    #: The currency that the row gives for sums which have no field for one.
    unit: str | None = None


_OF_THE_OPENING = {"date": "opened", "client": "client", "tariff": "tariff", "strategy": "strategy"}
_OF_THE_VALUE = {name: name for name in ("amount", "debt", "reserved", "after_fees")}
_OF_THE_EARLIER_VALUE = {"date": "earlier_date", "amount": "earlier_value"}


def opening_position(row: dict[str, Any]) -> list[Record]:
    """A takeover's row may also open its account, and value it on that day and on an earlier one."""
    unit = row.pop("currency", None)
    shared = {"account": row.get("account")} | ({"currency": unit} if unit else {})
    parts: list[tuple[str, dict[str, str], dict[str, Any]]] = [
        ("opening", _OF_THE_OPENING, {"type": "account_opening"}),
        ("earlier", _OF_THE_EARLIER_VALUE, {"type": "valuation", "after_fees": False}),
        ("value", _OF_THE_VALUE, {"type": "valuation", "date": row.get("date")}),
    ]
    records = []
    for name, columns, fixed in parts:
        own = {field: row.pop(column) for field, column in columns.items() if column in row}
        if own.keys() - {"after_fees"}:
            if "date" in columns and "date" not in own:  # The takeover's date must not stand in for it.
                raise Misfit(columns["date"], coded("missing", "is missing"), phrase("add it"))
            named = {"id": f"{row['id']}:{name}"} if "id" in row else {}
            records.append(Record(fixed | shared | own | named, columns))
    return [*records, Record(row, {}, unit)]
