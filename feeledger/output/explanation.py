"""An explanation as a page of text, to be followed with a calculator."""

import textwrap
from collections.abc import Iterator, Sequence
from datetime import date

from feeledger.output import wording
from feeledger.output.flat import flats
from feeledger.output.table import as_table
from feeledger.output.text import to_json
from feeledger.output.wording import grouped, line, say, sum_in
from ledger.errors import printable
from ledger.phrases import Phrase, filled, name_of, phrase
from replay.questions.explain import BY_INVOICE, Explanation, Step
from replay.questions.fees import ChargeRow

_WIDTH = 110
_IDS_SHOWN = 12
_READING, _EVENTS = phrase("Reading"), phrase("Events")


def as_page(explanation: Explanation) -> Iterator[str]:
    e = explanation
    title = phrase("Account {account}: {fee} fee of {date}, as known at position {position}")
    yield line(filled(title, account=e.account, fee=name_of(e.fee), date=e.date, position=e.position)) + "\n"
    yield _wrapped("", " ".join(map(say, e.summary))) + "\n"
    period = phrase("from {start}, method {method}, measured in {currency}")
    yield _titled(phrase("Period"), filled(period, start=e.period_start, method=name_of(e.method), currency=e.currency))
    why = phrase("because {why} ({ids})") if e.causes else phrase("because {why}")
    yield _titled(phrase("Settles"), filled(why, why=e.why, ids=_ids(e.causes)))
    for terms in e.terms:
        dated = phrase("{tariff} from {date} ({id}): {terms}")
        yield _titled(
            phrase("Terms"),
            filled(dated, **{**terms, "date": date.fromisoformat(terms["date"]), "terms": to_json(terms["terms"])}),
        )
    for reading in e.readings:
        yield _titled(_READING, reading)
    for number, step in enumerate(e.steps, 1):
        yield "\n"
        yield from _step(number, step)
    if e.days:
        yield "\n" + line(phrase("Day by day"))
        yield from as_table(("date", "value", "hwm", "inv", "pnl", "figures", "events"), flats(e.days))
    yield "\n"
    if e.reason:
        yield _titled(phrase("Reason"), e.reason)
    if e.invoiced:
        yield _titled(phrase("Paid"), BY_INVOICE)
    if e.vat is not None:
        yield _titled(phrase("VAT"), phrase("{sum}, included in the sum due", sum=sum_in(e.due_currency, e.vat)))
    charged = phrase("nothing on record") if e.charged is None else sum_in(e.due_currency, e.charged)
    yield _titled(phrase("Charged"), charged)
    for charge in e.charges:
        yield _wrapped(" " * 9, f"{say(charge.date)}  {grouped(charge.amount)}  {say(_record(charge))}")
    if e.due is None:
        yield _titled(phrase("Due"), name_of("blocked"))
    else:
        yield _titled(
            phrase("Due"), phrase("{sum}, {status}", sum=sum_in(e.due_currency, e.due), status=name_of(e.status))
        )


def _record(charge: ChargeRow) -> Phrase:
    if charge.type == "fee_refund":
        record = phrase("refund {id}", id=charge.id)
    else:
        record = filled(phrase("correction {id}") if charge.correction else phrase("charge {id}"), id=charge.id)
    if charge.interest:
        return phrase("{record}, and {interest} of interest", record=record, interest=grouped(charge.interest))
    return record


def _step(number: int, step: Step) -> Iterator[str]:
    yield f"{number:>3}. {say(step.name)}\n"
    local = wording.language.formula if wording.language else str
    head, value = f"     {local(step.symbol)} = ", f"{local(f'{step.value:f}')} {say(step.unit)}".rstrip()
    for text in dict.fromkeys(filter(None, (step.formula, step.figures))):
        if text != f"{step.value:f}":
            yield _wrapped(head, local(text))
            head = " " * (len(head) - 2) + "= "
    yield _wrapped(head, value)
    if step.see:
        derived = phrase("Derived in the explanation of the {fee} fee of {date}.")
        yield _wrapped("     ", filled(derived, fee=name_of(step.see[0]), date=step.see[1]))
    for note in step.notes:
        yield _wrapped("     ", note)
    for reading in step.readings:
        yield _wrapped(f"     {say(_READING)}: ", reading)
    if step.events:
        yield _wrapped(f"     {say(_EVENTS)}: ", _ids(step.events))


def _ids(ids: Sequence[str]) -> str:
    if len(ids) <= _IDS_SHOWN:
        return ", ".join(ids)
    some = f"{', '.join(ids[:3])} … {', '.join(ids[-2:])}"
    return phrase("{ids} ({count} in all: see --days, or --format json)", ids=some, count=len(ids))


def _titled(title: Phrase, text: str) -> str:
    return _wrapped(f"{say(title) + ':':<8} ", text)


def _wrapped(head: str, text: str) -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, head, " " * len(head), break_long_words=False, break_on_hyphens=False)
    return wrapper.fill(printable(say(text))) + "\n"
