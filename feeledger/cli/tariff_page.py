"""Tariffs as a page of text, to be held against a contract."""

import textwrap
from collections.abc import Iterator

from feeledger.book.tariffs import TariffRow, TariffRows
from ledger.errors import printable
from projections.locale import Language

_WIDTH = 100


def as_page(rows: TariffRows) -> Iterator[str]:
    language = Language(rows.lang)
    for row in rows:
        if row.through:
            title = language.words(
                "{tariff}, from {first} through {last}", tariff=row.tariff, first=row.from_, last=row.through
            )
        else:
            title = language.words("{tariff}, from {first}", tariff=row.tariff, first=row.from_)
        yield f"\n== {printable(title)}\n\n"
        yield from map(_item, row.sentences)
        if row.fees:
            yield "\n" + language.words("A worked year") + "\n\n"
            yield from map(_item, row.assumptions)
            yield "\n"
            yield from _fees(row, language)


def _fees(row: TariffRow, language: Language) -> Iterator[str]:
    lines = []
    for fee in row.fees:
        due = language.name("blocked") if fee.due is None else language.say(fee.due)
        note = language.words("including {vat} of VAT", vat=fee.vat) if fee.vat else ""
        lines.append((language.say(fee.date), language.title(fee.fee), due, note))
    if row.total is not None:
        lines.append(("", language.words("In all"), language.say(row.total), row.currency))
    day_width, name_width, due_width = (max(len(line[column]) for line in lines) for column in range(3))
    for day, name, due, note in lines:
        yield f"  {day:>{day_width}}  {name:<{name_width}}  {due:>{due_width}} {note}".rstrip() + "\n"
    for reason in dict.fromkeys(fee.reason for fee in row.fees if fee.reason):
        yield _item(f"{language.title('blocked')}: {reason}")


def _item(text: str) -> str:
    # Russian groups its thousands with a no-break space, which is no control character.
    shown = "\N{NO-BREAK SPACE}".join(map(printable, text.split("\N{NO-BREAK SPACE}")))
    return textwrap.TextWrapper(_WIDTH, "- ", "  ", break_long_words=False, break_on_hyphens=False).fill(shown) + "\n"
