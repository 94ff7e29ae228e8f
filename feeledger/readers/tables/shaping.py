"""From the values of a table's row to an event's fields: signs, units, and columns that its type has no use for."""

from collections.abc import Container
from decimal import Decimal
from typing import Any

from feeledger.readers.options import ReadOptions
from feeledger.readers.text.field_kinds import EVENT_NUMBERS
from feeledger.readers.text.misread import MEND_ONE, Misfit, refusal_of
from feeledger.readers.text.vocabulary import FIELDS_OF, INFLOWS, OUTFLOWS, TYPE_WORDS, Presumed, word
from ledger.events import MAIN
from ledger.phrases import coded, phrase


def flow_types(options: ReadOptions) -> tuple[dict[str, object], dict[str, object]]:
    """The fields of an inflow and of an outflow that has no type of its own."""
    for name, text in (("inflow_type", options.inflow_type), ("outflow_type", options.outflow_type)):
        if word(text) not in TYPE_WORDS:
            remedy = phrase("give one such as deposit or tax_payment")
            raise refusal_of("", name, text, coded("unknown_type", "is no event type"), remedy)
    return TYPE_WORDS[word(options.inflow_type)], TYPE_WORDS[word(options.outflow_type)]


def spread_type(fields: dict[str, Any], implied: dict[str, object], given: Container[str] = ()) -> bool:
    """A type such as "Комиссия за успех" gives other fields too. Returns whether one of them is only presumed."""
    fields.pop("type", None)
    presumed = False
    for name, value in implied.items():
        if type(value) is Presumed:
            if name not in fields and name not in given:
                fields[name], presumed = value[:], True
        elif fields.setdefault(name, value) != value:
            raise Misfit(name, coded("disagrees_with_type", "disagrees with the row's type"), MEND_ONE)
    return presumed


def apply_direction(
    fields: dict[str, Any], kind: object, signed: bool, types: tuple[dict[str, object], dict[str, object]]
) -> None:
    """Turn a signed amount, or a pair of columns for money in and out, into a type and a plain amount."""
    sides: dict[str, Decimal] = {name: Decimal(fields.pop(name)) for name in ("inflow", "outflow") if name in fields}
    moved = [name for name, value in sides.items() if value]
    if len(moved) + ("amount" in fields) > 1:
        raise Misfit(
            moved[-1], coded("second_sum", "is a second sum in one row"), phrase("give each sum a row of its own")
        )
    if moved:
        name, amount, out = moved[0], sides[moved[0]], moved[0] == "outflow"
        if amount < 0 and not (out and signed):
            remedy = coded("signed_or_reverse", "pass --signed if outflows bear a minus; undo a flow with a reversal")
            raise Misfit(name, coded("negative", "is negative"), remedy)
    elif signed and "amount" in fields and kind not in ("valuation", "takeover", "index_value"):
        name, amount = "amount", Decimal(fields["amount"])
        out = amount < 0
    else:
        return
    if kind is None:
        spread_type(fields, types[out])
    elif amount and kind in (INFLOWS if out else OUTFLOWS):
        cause = (
            coded("wrong_direction", "moves money out, which a {type} does not", type=kind)
            if out
            else coded("wrong_direction", "moves money in, which a {type} does not", type=kind)
        )
        raise Misfit(
            name, cause, phrase("give the type that says which way the money really moved; undo a flow with a reversal")
        )
    fields["amount"] = format(amount.copy_abs(), "f")


def drop_unsaid(fields: dict[str, Any], kind: str, books: str) -> None:
    """A table has every column in every row. A usual value in one that the row's type lacks says nothing."""
    own = FIELDS_OF[kind]
    for name in fields.keys() - own:
        value = fields[name]
        zero = name in EVENT_NUMBERS and not Decimal(value)
        if zero or value is False or (name, value) in (("currency", books), ("portfolio", MAIN)):
            del fields[name]
