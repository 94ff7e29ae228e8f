"""An explanation as a page of text, to be followed with a calculator."""

import textwrap
from collections.abc import Iterator, Sequence

from feeledger.output.flat import flats
from feeledger.output.text import as_table, to_json
from ledger.errors import printable
from replay.questions.explain import Explanation, Step

_WIDTH = 110
_IDS_SHOWN = 12


def as_page(explanation: Explanation) -> Iterator[str]:
    e = explanation
    yield f"Account {e.account}: {e.fee} fee of {e.date}, as known at position {e.position}\n\n"
    yield _line("Period", f"from {e.period_start}, method {e.method}, measured in {e.currency}")
    yield _line("Settles", f"because {e.why}" + (f" ({_ids(e.causes)})" if e.causes else ""))
    for terms in e.terms:
        yield _line("Terms", f"{terms['tariff']} from {terms['date']} ({terms['id']}): {to_json(terms['terms'])}")
    for reading in e.readings:
        yield _line("Reading", reading)
    for number, step in enumerate(e.steps, 1):
        yield "\n"
        yield from _step(number, step)
    if e.days:
        yield "\nDay by day\n"
        yield from as_table(("date", "value", "hwm", "inv", "pnl", "figures", "events"), flats(e.days))
    yield "\n"
    if e.reason:
        yield _line("Reason", e.reason)
    yield _line("Charged", "nothing on record" if e.charged is None else f"{e.charged:,f} RUB")
    for charge in e.charges:
        what = "refund" if charge.type == "fee_refund" else "correction" if charge.correction else "charge"
        interest = f", and {charge.interest:,f} of interest" if charge.interest else ""
        yield _wrapped(" " * 9, f"{charge.date}  {charge.amount:,f}  {what} {charge.id}{interest}")
    yield _line("Due", "blocked" if e.due is None else f"{e.due:,f} RUB, {e.status}")


def _step(number: int, step: Step) -> Iterator[str]:
    yield f"{number:>3}. {step.name}\n"
    head, value = f"     {step.symbol} = ", f"{step.value:f} {step.unit}"
    for text in dict.fromkeys(filter(None, (step.formula, step.figures))):
        if text != f"{step.value:f}":
            yield _wrapped(head, text)
            head = " " * (len(head) - 2) + "= "
    yield _wrapped(head, value)
    if step.see:
        yield _wrapped("     ", f"Derived in the explanation of the {step.see[0]} fee of {step.see[1]}.")
    for note in step.notes:
        yield _wrapped("     ", note)
    for reading in step.readings:
        yield _wrapped("     Reading: ", reading)
    if step.events:
        yield _wrapped("     Events: ", _ids(step.events))


def _ids(ids: Sequence[str]) -> str:
    if len(ids) <= _IDS_SHOWN:
        return ", ".join(ids)
    return f"{', '.join(ids[:3])} … {', '.join(ids[-2:])} ({len(ids)} in all: see --days, or --format json)"


def _line(title: str, text: str) -> str:
    return _wrapped(f"{title + ':':<9}", text)


def _wrapped(head: str, text: str) -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, head, " " * len(head), break_long_words=False, break_on_hyphens=False)
    return wrapper.fill(printable(text)) + "\n"
