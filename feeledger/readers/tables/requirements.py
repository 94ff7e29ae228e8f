"""What a table must have, in a column or from elsewhere, for its rows to be events."""

from collections.abc import Set

from feeledger.readers.context import ReadContext
from feeledger.readers.tables.header import EXAMPLES, Header
from feeledger.readers.tables.titles import FLOWS
from feeledger.readers.text.units import units_in
from feeledger.readers.text.vocabulary import FIELDS_OF, TYPE_WORDS
from ledger.errors import InputError, Problem
from ledger.phrases import coded


def implied_type(name: str, header: Header, said: Set[str], context: ReadContext) -> str | None:
    """Refuse a table that lacks a field for every one of its rows, once and not for each.

    `said` are the fields that its captions give.
    """
    known = header.columns.keys() | context.given.keys() | header.fixed.keys() | said
    implied = header.kind or ("tariff_terms" if header.terms else None)
    implied = implied or ("fx_rate" if "rate" in known and not known & {"type", "account", "amount"} else None)
    typed = bool(implied or context.options.signed or known & {"type", *FLOWS})
    if not typed and "amount" in header.columns:  # As in "СЧА" or "Оценка".
        valued = TYPE_WORDS.get(units_in(header.parts[header.columns["amount"]][-1]).rest) == {"type": "valuation"}
        typed, implied = valued, "valuation" if valued else None
    needed = ["date", *([] if typed else ["type"])]
    kind = implied or (None if "type" in header.columns else context.given.get("type", "deposit"))
    if kind in ("fx_rate", "index_value"):
        needed.append("currency" if kind == "fx_rate" else "index")
    elif kind and "account" in FIELDS_OF[kind]:
        needed.append("account")
    problems = [_lacking(name, field) for field in needed if field not in known]
    if problems:
        raise InputError([] if header.problems else problems)  # A column that is not understood may be the one.
    return implied


def _lacking(name: str, field: str) -> Problem:
    remedy = coded(
        "add_column",
        "add one or, if all rows share it, pass --set {field}={example}",
        field=field,
        example=EXAMPLES[field],
    )
    return Problem(name, coded("missing_column", "has no column for `{field}`", field=field), remedy)
