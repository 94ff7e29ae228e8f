"""A traced calculation in writing: once in symbols, and once with the figures put in."""

from collections.abc import Callable
from decimal import Decimal

from ledger.days import as_date
from ledger.events import FxRate, IndexValue, Takeover, TariffTerms, Valuation
from ledger.formula.tracing import Operand, Traced
from ledger.money import plain, rounded

#: The words of a formula that are no fee, term or type of event. A page says them in its own language.
WORDS = (
    *("debt", "reserved", "interest", "due", "fee", "day", "round", "if", "Σflow"),
    *("takeover", "hwm", "inv", "pnl", "old", "new", "earlier"),
)
_SHOWN_PLACES = Decimal("1e-6")
_SHARE_PLACES = Decimal("1e-14")  # It multiplies money, which must come out right to a hundredth.
_INFIX = {"+": (" + ", 1), "-": (" − ", 1), "*": (" × ", 2), "/": (" / ", 2)}
_ATOM = 3

Leaf = Callable[[Traced], str]


def shown(value: Decimal, money: bool = True) -> Decimal:
    """A figure to at most six places, and money to at least two."""
    short = Decimal(plain(rounded(value, _SHOWN_PLACES)))
    return rounded(short) if money and short == rounded(short) else short


def value_of(step: Traced) -> Decimal:
    unit = step.caption.label.unit
    return Decimal(plain(rounded(step, _SHARE_PLACES))) if unit == "share" else shown(step, unit.startswith("money"))


def unit_of(step: Traced) -> str:
    unit, currency = step.caption.label.unit, step.caption.currency
    return {"money": currency or "", "money-days": f"{currency}·days", "percent": "%", "share": ""}.get(unit, unit)


def symbol_of(step: Traced) -> str:
    label, day = step.caption.label, step.caption.day
    return label.symbol if day is None else f"{label.symbol}({as_date(day)})"


def in_symbols(node: Operand) -> str:
    return _written(node, _name, percent="")[0]


def in_figures(node: Operand, through: Callable[[Traced], bool] = lambda _: False) -> str:
    """`through` picks the steps to write out in place of their value."""

    def figure(leaf: Traced) -> str:
        if leaf.operation == "step" and through(leaf):
            text, binding = _written(leaf.operands[0], figure, percent="%")
            return text if binding > 1 or leaf is node else f"({text})"
        if leaf.operation == "step":
            text = f"{value_of(leaf):f}"
        elif isinstance(leaf.source.event, FxRate | IndexValue | TariffTerms) or leaf != rounded(leaf):
            text = plain(leaf)
        else:
            text = f"{rounded(leaf):f}"
        return f"(−{text[1:]})" if text.startswith("-") else text

    return _written(node, figure, percent="%")[0]


def _name(leaf: Traced) -> str:
    if leaf.operation == "step":
        return symbol_of(leaf)
    event, field = leaf.source.event, leaf.source.field
    if isinstance(event, TariffTerms):
        return field.removeprefix("terms.")
    if isinstance(event, FxRate):
        return f"{event.currency}({event.date})"
    if isinstance(event, IndexValue):
        return f"I({event.date})"  # The index's name is a user's text, and could be read as part of the formula.
    if isinstance(event, Takeover):
        return f"takeover.{field}({event.date})"
    portfolio = f"{event.portfolio}, " if isinstance(event, Valuation) and event.portfolio != "main" else ""
    return f"{event.type if field == 'amount' else field}({portfolio}{event.date})"


def _written(node: Operand, leaf: Leaf, percent: str) -> tuple[str, int]:
    """The text, and how tightly it binds."""

    def part(operand: Operand, at_least: int = 0) -> str:
        text, binding = _written(operand, leaf, percent)
        return text if binding >= at_least else f"({text})"

    if not isinstance(node, Traced):
        return f"{shown(Decimal(node), money=False):f}", _ATOM
    operands = node.operands
    match node.operation:
        case "given" | "step":
            return leaf(node), _ATOM
        case "+" | "-" | "*" | "/":
            sign, binding = _INFIX[node.operation]
            return part(operands[0], binding) + sign + part(operands[1], binding + (node.operation in "-/")), binding
        case "neg":
            return "−" + part(operands[0], 2), 1
        case "sum":
            terms = [part(operand) for operand in operands]
            return terms[0] + "".join(f" − {t[1:]}" if t[0] == "−" else f" + {t}" for t in terms[1:]), 1
        case "percent":
            return part(operands[0]) + percent, _ATOM
        case "if":
            return f"if({part(operands[0])} > 0, {part(operands[1])}, {part(operands[2])})", _ATOM
        case _:
            return f"{node.operation}({', '.join(map(part, operands))})", _ATOM
